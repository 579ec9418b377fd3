//! Rust's rules for identifiers, and how capnpc spells a schema's names in Rust.

/// The keywords to which capnpc adds a `_` when it names a module or a method.
const ESCAPED_BY_CAPNPC: &[&str] = &[
    "abstract", "alignof", "as", "be", "become", "box", "break", "const", "continue", "crate",
    "do", "else", "enum", "extern", "false", "final", "fn", "for", "if", "impl", "in", "let",
    "loop", "macro", "match", "mod", "move", "mut", "offsetof", "once", "override", "priv", "proc",
    "pub", "pure", "ref", "return", "self", "sizeof", "static", "struct", "super", "trait", "true",
    "type", "typeof", "unsafe", "unsized", "use", "virtual", "where", "while", "yield",
];

/// The keywords of later Rust editions, which capnpc writes as they are.
pub(crate) const UNKNOWN_TO_CAPNPC: &[&str] = &["async", "await", "dyn", "gen", "try"];

/// Whether `word` is, or once was, a keyword of Rust.
pub(crate) fn is_keyword(word: &str) -> bool {
    word == "Self" || ESCAPED_BY_CAPNPC.contains(&word) || UNKNOWN_TO_CAPNPC.contains(&word)
}

pub(crate) fn is_identifier_character(character: char) -> bool {
    character == '_' || character.is_ascii_digit() || character.is_alphabetic()
}

/// `text` with a `_` for each character that an identifier cannot hold, and before a leading digit.
pub(crate) fn sanitize(text: &str) -> String {
    let mut identifier = text.replace("++", "xx").replace(|c| !is_identifier_character(c), "_");
    if identifier.starts_with(|c: char| c.is_ascii_digit()) {
        identifier.insert(0, '_');
    }
    identifier
}

/// Whether `text` has the form of an identifier. It may still be a keyword.
pub(crate) fn is_identifier(text: &str) -> bool {
    !matches!(text, "" | "_") && sanitize(text) == text
}

/// `FooBar` and `fooBar` become `foo_bar`.
pub(crate) fn snake_case(name: &str) -> String {
    let mut snake = String::new();
    for character in name.chars() {
        if character.is_uppercase() && !snake.is_empty() {
            snake.push('_');
        }
        snake.push(character.to_ascii_lowercase());
    }
    snake
}

/// The module that capnpc generates for a declaration called `name`.
pub(crate) fn module_name(name: &str) -> String {
    let snake = snake_case(name);
    if ESCAPED_BY_CAPNPC.contains(&snake.as_str()) { snake + "_" } else { snake }
}

/// The enum variant that capnpc generates for an enumerant or a union member called `name`.
pub(crate) fn variant_name(name: &str) -> String {
    let mut characters = name.chars();
    characters
        .next()
        .map(|first| first.to_ascii_uppercase())
        .into_iter()
        .chain(characters)
        .collect()
}

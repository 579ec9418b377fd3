//! Finds the `import` and `embed` expressions in the text of a schema file.

use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    Import,
    Embed,
}

/// An expression that names another file.
#[derive(Debug)]
pub(super) struct Reference {
    pub kind: Kind,
    /// The path as it is written. With a leading `/` it is looked up in the import paths.
    pub path: String,
    /// The bytes of the string literal, with its quotes.
    pub literal: Range<usize>,
}

impl Reference {
    /// The path within an import directory, or `None` if the path is relative.
    pub fn absolute_path(&self) -> Option<&str> {
        self.path.strip_prefix('/')
    }
}

/// Every reference in `text`, in order. Syntax errors are left for the compiler to report.
pub(super) fn scan(text: &str) -> Vec<Reference> {
    let mut references = Vec::new();
    let mut keyword = None;
    let mut position = 0;
    while let Some(first) = text[position..].chars().next() {
        let rest = &text[position..];
        let length = match first {
            // A backtick starts a text literal that runs to the end of the line, as a comment does.
            '#' | '`' => rest.find('\n').unwrap_or(rest.len()),
            '"' => {
                let (length, value) = string_literal(rest);
                if let (Some(kind), Some(path)) = (keyword.take(), value) {
                    references.push(Reference { kind, path, literal: position..position + length });
                }
                length
            }
            _ if first.is_whitespace() => first.len_utf8(),
            _ => {
                let word_end = rest.find(|c: char| !c.is_ascii_alphanumeric() && c != '_');
                let length = word_end.unwrap_or(rest.len()).max(first.len_utf8());
                keyword = match &rest[..length] {
                    "import" => Some(Kind::Import),
                    "embed" => Some(Kind::Embed),
                    _ => None,
                };
                length
            }
        };
        position += length;
    }
    references
}

/// The length of the literal that starts `text`, and its value unless it lacks the closing quote.
fn string_literal(text: &str) -> (usize, Option<String>) {
    let mut value = String::new();
    let mut is_escaped = false;
    for (offset, character) in text.char_indices().skip(1) {
        match character {
            '\n' => return (offset, None),
            '"' if !is_escaped => return (offset + 1, Some(value)),
            '\\' if !is_escaped => is_escaped = true,
            _ => {
                value.push(character);
                is_escaped = false;
            }
        }
    }
    (text.len(), None)
}

/// The string literal for `path`.
pub(super) fn quote(path: &str) -> String {
    format!("\"{}\"", path.replace('\\', "\\\\").replace('"', "\\\""))
}

/// The last part of a path.
pub(super) fn base_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

/// The name that `path` leads to from the file called `from`, in a tree whose root is also the
/// import path. Returns `None` if the path leaves the tree.
pub(super) fn resolve(from: &str, path: &str) -> Option<String> {
    let mut parts = Vec::new();
    if !path.starts_with('/') {
        parts.extend(from.split('/'));
        parts.pop();
    }
    for part in path.split('/') {
        match part {
            "" | "." => {}
            ".." => _ = parts.pop()?,
            _ => parts.push(part),
        }
    }
    Some(parts.join("/"))
}

#[cfg(test)]
mod tests {
    use super::{Kind, resolve, scan};

    #[test]
    fn comments_strings_and_longer_words_are_not_references() {
        let text = r#"
            # import "comment.capnp"
            const a :Text = "import \"string.capnp\" # é";
            const b :Text = `import "block.capnp"
            ;
            struct S { import @0 :Text = "default"; x @1 :Text $reimport "no"; }
            using A = import # why
               "a.capnp";
            const c :Data = embed"b \"2\".bin";
        "#;
        let found: Vec<_> = scan(text).into_iter().map(|found| (found.kind, found.path)).collect();
        assert_eq!(found, [(Kind::Import, "a.capnp".into()), (Kind::Embed, "b \"2\".bin".into())]);
    }

    #[test]
    fn a_path_resolves_from_its_file_or_from_the_root() {
        assert_eq!(resolve("a/b/main", "../c/./x").unwrap(), "a/c/x");
        assert_eq!(resolve("a/b/main", "/c/x").unwrap(), "c/x");
        assert_eq!(resolve("a/main", "../../x"), None);
    }
}

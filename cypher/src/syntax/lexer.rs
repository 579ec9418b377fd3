//! Splits text into tokens, and pairs its brackets.

use std::ops::Range;

use logos::{Lexer, Logos};
use unicode_ident::{is_xid_continue, is_xid_start};

use crate::error::{Class, Code, Error, Result, Span};
use crate::limits::{self, MAX_NAME_BYTES, MAX_NESTING, MAX_TEXT_BYTES};

/// Keywords are `Word`s, because any of them can also be a name. Long tokens are finished by
/// callbacks, which need no stack in an unoptimised build.
#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    #[regex(r"[ \t\r\n\x0B\x0C\x1C-\x1F]")]
    #[token("//", line_comment)]
    #[token("/*", block_comment)]
    #[regex(r"[^\x00-\x7F]", outside_ascii)]
    Space,
    #[regex("[A-Za-z_]", rest_of_word)]
    Word,
    #[token("`", rest_of_quoted_name)]
    QuotedName,
    #[regex(r"\.?[0-9]", rest_of_number)]
    Number,
    #[regex(r#"['"]"#, rest_of_text)]
    Text,
    #[token("$")]
    Dollar,
    #[token("(")]
    OpenParen,
    #[token(")")]
    CloseParen,
    #[token("[")]
    OpenBracket,
    #[token("]")]
    CloseBracket,
    #[token("{")]
    OpenBrace,
    #[token("}")]
    CloseBrace,
    #[token(",")]
    Comma,
    #[token(";")]
    Semicolon,
    #[token(".")]
    Dot,
    #[token("..")]
    DoubleDot,
    #[token(":")]
    Colon,
    #[token("::")]
    DoubleColon,
    #[token("|")]
    Pipe,
    #[token("||")]
    DoublePipe,
    #[token("&")]
    Ampersand,
    #[token("!")]
    Bang,
    #[token("+")]
    Plus,
    #[token("+=")]
    PlusEqual,
    #[token("-")]
    Minus,
    #[token("*")]
    Star,
    #[token("/")]
    Slash,
    #[token("%")]
    Percent,
    #[token("^")]
    Caret,
    #[token("=")]
    Equal,
    #[token("=~")]
    EqualTilde,
    #[token("<>")]
    NotEqual,
    #[token("<")]
    Less,
    #[token("<=")]
    LessEqual,
    #[token(">")]
    Greater,
    #[token(">=")]
    GreaterEqual,
    /// A text, quoted name or comment that runs to the end.
    Unclosed,
    /// A character that starts no token.
    Invalid,
    End,
}

/// Takes `length` more bytes as a token of this kind or, with no length, all that is left.
fn close(lexer: &mut Lexer<'_, Kind>, length: Option<usize>, kind: Kind) -> Kind {
    lexer.bump(length.unwrap_or(lexer.remainder().len()));
    length.map_or(Kind::Unclosed, |_| kind)
}

fn take_while(lexer: &mut Lexer<'_, Kind>, wanted: impl Fn(char) -> bool) {
    let rest = lexer.remainder();
    lexer.bump(rest.find(|c| !wanted(c)).unwrap_or(rest.len()));
}

fn line_comment(lexer: &mut Lexer<'_, Kind>) {
    take_while(lexer, |c| c != '\n' && c != '\r');
}

fn block_comment(lexer: &mut Lexer<'_, Kind>) -> Kind {
    close(lexer, lexer.remainder().find("*/").map(|at| at + 2), Kind::Space)
}

fn outside_ascii(lexer: &mut Lexer<'_, Kind>) -> Kind {
    if lexer.slice().starts_with(|c: char| c.is_whitespace() || c == '\u{feff}') {
        Kind::Space
    } else if lexer.slice().starts_with(is_xid_start) {
        rest_of_word(lexer);
        Kind::Word
    } else {
        Kind::Invalid
    }
}

fn rest_of_word(lexer: &mut Lexer<'_, Kind>) {
    take_while(lexer, is_xid_continue);
}

fn rest_of_quoted_name(lexer: &mut Lexer<'_, Kind>) -> Kind {
    loop {
        let kind = close(lexer, lexer.remainder().find('`').map(|at| at + 1), Kind::QuotedName);
        if !lexer.remainder().starts_with('`') {
            return kind;
        }
        lexer.bump(1);
    }
}

/// Takes any letters that touch the number too, so that `12ab` is one bad number.
fn rest_of_number(lexer: &mut Lexer<'_, Kind>) {
    let is_digit_after = |rest: &str, signs: &[char]| {
        rest.strip_prefix(signs).is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
    };
    rest_of_word(lexer);
    if !lexer.slice().starts_with('.') && is_digit_after(lexer.remainder(), &['.']) {
        lexer.bump(1);
        rest_of_word(lexer);
    }
    let so_far = lexer.slice();
    let is_in_exponent = so_far.ends_with(['e', 'E']) && !so_far.contains(['x', 'X']);
    if is_in_exponent && is_digit_after(lexer.remainder(), &['+', '-']) {
        lexer.bump(1);
        rest_of_word(lexer);
    }
}

fn rest_of_text(lexer: &mut Lexer<'_, Kind>) -> Kind {
    let quote = lexer.slice().as_bytes()[0];
    let rest = lexer.remainder().as_bytes();
    let mut at = 0;
    while let Some(&byte) = rest.get(at) {
        if byte == b'\\' || (byte == quote && rest.get(at + 1) == Some(&quote)) {
            at += 1;
        } else if byte == quote {
            return close(lexer, Some(at + 1), Kind::Text);
        }
        at += 1;
    }
    close(lexer, None, Kind::Text)
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token {
    pub kind: Kind,
    pub span: Span,
    /// For an opening bracket, the position of the token that closes it, or 0 if none does.
    pub close: u32,
    /// Whether this is an opening bracket or a `|`, and a `|` follows directly within the brackets.
    pub has_pipe: bool,
    /// Whether this is an opening bracket with a `,` directly within it.
    pub has_comma: bool,
}

/// Every token but spaces and comments, with its bytes.
fn scan(text: &str) -> impl Iterator<Item = (Kind, Range<usize>)> {
    let tokens = Kind::lexer(text).spanned();
    tokens
        .map(|(kind, bytes)| (kind.unwrap_or(Kind::Invalid), bytes))
        .filter(|(kind, _)| *kind != Kind::Space)
}

/// The tokens of a statement. The last is `End`.
pub(super) fn tokenize(text: &str) -> Result<Vec<Token>> {
    if text.len() > MAX_TEXT_BYTES {
        let message = format!(
            "the statement has {} bytes, and the limit is {} MiB; pass large values as parameters",
            text.len(),
            MAX_TEXT_BYTES >> 20
        );
        return Err(limits::exceeded(message, Span::default()));
    }
    let mut tokens: Vec<Token> = Vec::with_capacity((text.len() / 2).min(1024));
    // For each open bracket, its position, and that of itself or the last `|` within it.
    let mut open: Vec<(usize, usize)> = Vec::new();
    for (kind, bytes) in scan(text) {
        let span = Span { start: bytes.start as u32, end: bytes.end as u32 };
        let position = tokens.len();
        match kind {
            Kind::OpenParen | Kind::OpenBracket | Kind::OpenBrace => {
                // The brackets of a pattern are no level of their own, and so get some room.
                if open.len() > 3 * MAX_NESTING {
                    return Err(limits::too_deep(span));
                }
                open.push((position, position));
            }
            Kind::CloseParen | Kind::CloseBracket | Kind::CloseBrace => {
                if let Some((opening, _)) = open.pop() {
                    tokens[opening].close = position as u32;
                }
            }
            Kind::Pipe => {
                if let Some((_, previous)) = open.last_mut() {
                    tokens[std::mem::replace(previous, position)].has_pipe = true;
                }
            }
            Kind::Comma => {
                if let Some(&(opening, _)) = open.last() {
                    tokens[opening].has_comma = true;
                }
            }
            Kind::Word | Kind::QuotedName if bytes.len() > MAX_NAME_BYTES => {
                let message = format!("a name can have at most {MAX_NAME_BYTES} bytes");
                return Err(limits::exceeded(message, span));
            }
            _ => {}
        }
        tokens.push(Token { kind, span, close: 0, has_pipe: false, has_comma: false });
    }
    let end = tokens.last().map_or(0, |last| last.span.end);
    tokens.push(Token {
        kind: Kind::End,
        span: Span { start: end, end },
        close: 0,
        has_pipe: false,
        has_comma: false,
    });
    Ok(tokens)
}

/// The error for an `Unclosed` or `Invalid` token.
pub(super) fn bad_token(token: &str, span: Span) -> Error {
    let first = token.chars().next().unwrap_or_default();
    let message = match first {
        '\'' | '"' => format!("this string has no closing {first}"),
        '`' => "this name has no closing `".into(),
        '/' => "this comment has no closing */".into(),
        _ => format!("the character {first:?} (U+{:04X}) has no meaning here", first as u32),
    };
    let code =
        if first.is_ascii() { Code::UnexpectedSyntax } else { Code::InvalidUnicodeCharacter };
    Error::new(Class::SyntaxError, code, message, span)
}

/// The bytes of each statement of a script, without the `;` after it or the spaces and comments
/// around it. A `;` in a string, a quoted name or a comment separates nothing.
///
/// ```
/// let script = "RETURN ';' ; ; // one more\nRETURN 2";
/// let statements: Vec<_> = capngraph_cypher::split(script).into_iter().map(|at| &script[at]).collect();
/// assert_eq!(statements, ["RETURN ';'", "RETURN 2"]);
/// ```
pub fn split(text: &str) -> Vec<Range<usize>> {
    let mut statements = Vec::new();
    let mut current: Option<Range<usize>> = None;
    for (kind, bytes) in scan(text) {
        match (kind, &mut current) {
            (Kind::Semicolon, _) => statements.extend(current.take()),
            (_, Some(statement)) => statement.end = bytes.end,
            (_, None) => current = Some(bytes),
        }
    }
    statements.extend(current);
    statements
}

/// Whether the text ends with a `;` that is outside strings, quoted names and comments.
pub fn is_complete(text: &str) -> bool {
    scan(text).last().is_some_and(|(kind, _)| kind == Kind::Semicolon)
}

/// The bytes of each `//` comment, without the end of its line.
pub fn line_comments(text: &str) -> Vec<Range<usize>> {
    let spaces = Kind::lexer(text).spanned().filter(|(kind, _)| *kind == Ok(Kind::Space));
    spaces.map(|(_, bytes)| bytes).filter(|bytes| text[bytes.start..].starts_with("//")).collect()
}

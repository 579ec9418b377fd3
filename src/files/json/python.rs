//! Parses the literals that Python's `repr` prints, by rewriting them as JSON.

use super::{parse, write};
use crate::files::Dialect;
use crate::value::Value;

/// Parses dictionaries, lists, tuples, strings, numbers and constants. A call with one argument,
/// such as `np.float64(0.5)`, stands for that argument.
pub(crate) fn parse_python(text: &str, dialect: &Dialect) -> Result<Value<'static>, String> {
    let mut json = String::with_capacity(text.len());
    // What closes each open parenthesis in JSON: nothing for a call, and a bracket for a tuple.
    let mut closers = Vec::new();
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let is_word = |c: char| c.is_alphanumeric() || "_.+-".contains(c);
        if first == '\'' || first == '"' {
            let (string, after) = string_literal(&rest[1..], first)?;
            write(&string.into(), &mut json);
            rest = after;
        } else if is_word(first) {
            let (word, after) = rest.split_at(rest.find(|c| !is_word(c)).unwrap_or(rest.len()));
            rest = after;
            if let Some(arguments) = after.strip_prefix('(') {
                closers.push("");
                rest = arguments;
            } else if after.trim_start().starts_with(':') {
                write(&word.into(), &mut json);
            } else if !(word == "u" && after.starts_with(['\'', '"'])) {
                json += match word {
                    "nan" => "NaN",
                    "inf" => "Infinity",
                    "-inf" => "-Infinity",
                    "np.True_" => "true",
                    "np.False_" => "false",
                    _ => word,
                };
            }
        } else {
            match first {
                '(' => {
                    closers.push("]");
                    json.push('[');
                }
                ')' => json += closers.pop().unwrap_or(")"),
                _ => json.push(first),
            }
            rest = &rest[first.len_utf8()..];
        }
    }
    parse(&json, dialect)
}

/// The string whose opening quote stood before `text`, and what follows its closing quote.
fn string_literal(text: &str, quote: char) -> Result<(String, &str), String> {
    let mut string = String::new();
    let mut chars = text.chars();
    loop {
        match chars.next().ok_or("a quote is never closed")? {
            c if c == quote => return Ok((string, chars.as_str())),
            '\\' => {
                let letter = chars.next();
                let mut code_point = |digits: usize| {
                    let hex: String = chars.by_ref().take(digits).collect();
                    u32::from_str_radix(&hex, 16).ok().and_then(char::from_u32)
                };
                let escaped = match letter {
                    Some('n') => Some('\n'),
                    Some('r') => Some('\r'),
                    Some('t') => Some('\t'),
                    Some('x') => code_point(2),
                    Some('u') => code_point(4),
                    Some('U') => code_point(8),
                    other => other.filter(|c| "\\'\"/".contains(*c)),
                };
                string.push(escaped.ok_or("a backslash starts no known escape")?);
            }
            c => string.push(c),
        }
    }
}

//! Reads the values of numbers and strings.

use std::num::IntErrorKind;
use std::sync::Arc;

use super::tree::ExprKind;
use crate::error::{Code, Error, Result, Span};
use crate::report::quoted;

/// The value of a number token. The sign is needed because `i64::MIN` has no positive.
pub(super) fn number(source: &str, negative: bool, span: Span) -> Result<ExprKind<'static>> {
    let invalid = || {
        Error::syntax(
            Code::InvalidNumberLiteral,
            format!("{} is not a number", quoted(source)),
            span,
        )
    };
    let (radix, digits) = match source.get(..2) {
        Some("0x" | "0X") => (16, &source[2..]),
        Some("0o" | "0O") => (8, &source[2..]),
        _ => (10, source),
    };
    let without_separators;
    let digits = if digits.contains('_') {
        if !digits.split('_').skip(1).all(|rest| rest.starts_with(|c: char| c.is_digit(radix))) {
            return Err(invalid());
        }
        without_separators = digits.replace('_', "");
        &without_separators
    } else {
        digits
    };

    if radix == 10 && digits.contains(['.', 'e', 'E']) {
        let digits = digits.strip_suffix(['f', 'F', 'd', 'D']).unwrap_or(digits);
        let value: f64 = digits.parse().map_err(|_| invalid())?;
        if value.is_infinite() {
            let message = format!("{} is too large for a 64-bit float", quoted(source));
            return Err(Error::syntax(Code::FloatingPointOverflow, message, span));
        }
        return Ok(ExprKind::Float(if negative { -value } else { value }.to_bits()));
    }

    if !digits.chars().all(|c| c.is_digit(radix)) {
        return Err(invalid());
    }
    let overflow = || {
        let message = format!("{} is too large for a 64-bit integer", quoted(source));
        Error::syntax(Code::IntegerOverflow, message, span)
    };
    let magnitude = i128::from_str_radix(digits, radix).map_err(|error| match error.kind() {
        IntErrorKind::PosOverflow => overflow(),
        _ => invalid(),
    })?;
    // Older versions of the language read `010` as eight, so a guess either way could be wrong.
    if radix == 10 && digits.starts_with('0') && magnitude > 9 {
        let message = format!(
            "{} could be decimal or octal; drop the leading zero, or start it with `0o`",
            quoted(source)
        );
        return Err(Error::syntax(Code::InvalidNumberLiteral, message, span));
    }
    let value = if negative { -magnitude } else { magnitude };
    i64::try_from(value).map(ExprKind::Int).map_err(|_| overflow())
}

/// The value of a string token, which `source` gives with its quotes.
pub(super) fn text(source: &str, span: Span) -> Result<Arc<str>> {
    let quote = char::from(source.as_bytes()[0]);
    let mut rest = &source[1..source.len() - 1];
    if !rest.contains(['\\', quote]) {
        return Ok(rest.into());
    }
    let mut value = String::with_capacity(rest.len());
    while let Some(at) = rest.find(['\\', quote]) {
        value.push_str(&rest[..at]);
        rest = &rest[at..];
        let (character, length) = match rest.as_bytes().get(1) {
            Some(&literal @ (b'\\' | b'\'' | b'"' | b'`')) => (char::from(literal), 2),
            Some(b't') => ('\t', 2),
            Some(b'n') => ('\n', 2),
            Some(b'r') => ('\r', 2),
            Some(b'b') => ('\x08', 2),
            Some(b'f') => ('\x0C', 2),
            Some(b'u') => short_escape(rest).ok_or_else(|| {
                let start = span.end - 1 - rest.len() as u32;
                let message = "`\\u` needs four hexadecimal digits that name a character";
                Error::syntax(Code::InvalidUnicodeLiteral, message, Span { start, end: start + 2 })
            })?,
            // Any other backslash stands for itself, as in the regular expression '\d+'.
            _ => long_escape(rest).unwrap_or(('\\', 1)),
        };
        value.push(character);
        rest = &rest[length..];
    }
    value.push_str(rest);
    Ok(value.into())
}

fn hexadecimal(text: &str, prefix: &str, length: usize) -> Option<u32> {
    let digits = text.strip_prefix(prefix)?.get(..length)?;
    digits.chars().try_fold(0, |value, digit| Some(value << 4 | digit.to_digit(16)?))
}

/// The character and the length of `\uXXXX`, or of two of them that are a surrogate pair.
fn short_escape(text: &str) -> Option<(char, usize)> {
    let first = hexadecimal(text, "\\u", 4)?;
    if let Some(character) = char::from_u32(first) {
        return Some((character, 6));
    }
    let second = hexadecimal(&text[6..], "\\u", 4)?;
    Some((char::decode_utf16([first as u16, second as u16]).next()?.ok()?, 12))
}

/// The character and the length of `\U` with eight digits or with six.
fn long_escape(text: &str) -> Option<(char, usize)> {
    let with = |digits| Some((char::from_u32(hexadecimal(text, "\\U", digits)?)?, digits + 2));
    with(8).or_else(|| with(6))
}

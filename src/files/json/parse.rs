//! Parses JSON into values, within limits on depth and size.

use std::borrow::Cow;
use std::cell::Cell;

use serde_core::de::{DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};

use crate::files::Dialect;
use crate::files::number;
use crate::record::MAX_DEPTH;
use crate::value::Value;

/// Room for the deepest value that can be stored, with a tag at each level and a row around it.
const MAX_NESTING: usize = 2 * MAX_DEPTH + 8;

/// The least that a value counts towards a row's size. It takes far more memory than its spelling.
pub(crate) const VALUE_BYTES: usize = 16;

/// The most values in one row.
pub(crate) fn max_values(dialect: &Dialect) -> usize {
    dialect.max_row_bytes() / VALUE_BYTES
}

pub(crate) fn too_many_values(most: usize) -> String {
    format!("it has more than {most} values, which is the limit; raise it with --max-row-mib")
}

fn parse_at_most(text: &str, most: usize, rewritten: bool) -> serde_json::Result<Value<'static>> {
    let mut parser = serde_json::Deserializer::from_str(text);
    let seed = Seed { depth: 0, count: &Cell::new(0), most, rewritten };
    seed.deserialize(&mut parser).and_then(|value| parser.end().map(|()| value))
}

/// Parses what [`write`](super::write) wrote, of any size.
#[cfg(feature = "snapshots")]
pub(crate) fn parse_strictly(text: &str) -> Option<Value<'static>> {
    parse_at_most(text, usize::MAX, false).ok()
}

/// Parses one JSON value. An error says what is wrong and where in the text.
pub(crate) fn parse(text: &str, dialect: &Dialect) -> Result<Value<'static>, String> {
    let text = &*quote_long_numbers(text);
    let attempt = |text: &str, rewritten| parse_at_most(text, max_values(dialect), rewritten);
    attempt(text, false).or_else(|error| {
        let rewritten =
            error.is_syntax().then(|| attempt(&to_strict_json(text), true).ok()).flatten();
        rewritten.ok_or_else(|| error.to_string().replace(" at line 1 column ", " at character "))
    })
}

/// Puts quotes around each number that no integer or float would keep, so that it is read as text.
fn quote_long_numbers(text: &str) -> Cow<'_, str> {
    // No integer of 64 bits overflows with fewer digits, and no float is printed with as many.
    const LONG: usize = 19;
    let is_long = |run: &[u8]| run.len() >= LONG;
    if !text.as_bytes().split(|byte| !byte.is_ascii_digit() && *byte != b'.').any(is_long) {
        return text.into();
    }
    let is_lost = |token: &str| match token.contains(['.', 'e', 'E']) {
        true => {
            number::significant_digits(token).len() >= LONG - 1 && !number::survives_as_float(token)
        }
        false => token.parse::<i64>().is_err() && token.parse::<u64>().is_err(),
    };
    let mut out = String::with_capacity(text.len() + 2);
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let is_number = first == '-' || first.is_ascii_digit();
        let length = match first {
            '"' => string_length(rest.as_bytes()).unwrap_or(rest.len()),
            _ if is_number => {
                rest.bytes().take_while(|byte| b"0123456789+-.eE".contains(byte)).count()
            }
            _ => first.len_utf8(),
        };
        let (token, after) = rest.split_at(length);
        let needs_quotes =
            is_number && length >= LONG && is_lost(token) && token.parse::<f64>().is_ok();
        let quote = if needs_quotes { "\"" } else { "" };
        out.extend([quote, token, quote]);
        rest = after;
    }
    out.into()
}

/// Rewrites what Python prints and people type, but JSON forbids: `NaN`, `Infinity`, `None`, `True`,
/// `False` and a comma before a closing bracket. A float becomes a string that starts with U+FFFF.
fn to_strict_json(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let length = match first {
            '"' => string_length(rest.as_bytes()).unwrap_or(rest.len()),
            '-' | 'A'..='Z' => 1 + rest[1..].bytes().take_while(u8::is_ascii_alphabetic).count(),
            _ => first.len_utf8(),
        };
        let (token, after) = rest.split_at(length);
        match token {
            "NaN" | "Infinity" | "-Infinity" => out.extend(["\"\u{ffff}", token, "\""]),
            "True" | "False" => out += &token.to_ascii_lowercase(),
            "None" => out += "null",
            "," if after.trim_start().starts_with([']', '}']) => {}
            _ => out += token,
        }
        rest = after;
    }
    out
}

/// The length, with its quotes, of the string that starts the bytes, if its end is among them.
pub(crate) fn string_length(bytes: &[u8]) -> Option<usize> {
    let mut at = 0;
    loop {
        at += 1 + memchr::memchr2(b'"', b'\\', bytes.get(at + 1..)?)?;
        if bytes[at] == b'"' {
            return Some(at + 1);
        }
        at += 1;
    }
}

/// Like [`parse`], but also takes the single quotes with which Python prints a list.
pub(crate) fn parse_cell(text: &str, dialect: &Dialect) -> Result<Value<'static>, String> {
    match text.contains('\'') && !text.contains(['"', '\\']) {
        true => parse(&text.replace('\'', "\""), dialect),
        false => parse(text, dialect),
    }
}

#[derive(Clone, Copy)]
struct Seed<'c> {
    depth: usize,
    count: &'c Cell<usize>,
    most: usize,
    /// Whether the text has been through [`to_strict_json`].
    rewritten: bool,
}

impl<'de> DeserializeSeed<'de> for Seed<'_> {
    type Value = Value<'static>;

    fn deserialize<D: Deserializer<'de>>(self, input: D) -> Result<Value<'static>, D::Error> {
        if self.depth > MAX_NESTING {
            return Err(Error::custom(format_args!("values nest more than {MAX_DEPTH} deep")));
        }
        if self.count.replace(self.count.get() + 1) > self.most {
            return Err(Error::custom(too_many_values(self.most)));
        }
        input.deserialize_any(Self { depth: self.depth + 1, ..self })
    }
}

macro_rules! scalars {
    ($($method:ident: $type:ty),+) => {$(
        fn $method<E>(self, value: $type) -> Result<Value<'static>, E> {
            Ok(value.into())
        }
    )+};
}

impl<'de> Visitor<'de> for Seed<'_> {
    type Value = Value<'static>;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("a JSON value")
    }

    scalars!(visit_bool: bool, visit_i64: i64, visit_u64: u64, visit_f64: f64);

    fn visit_str<E>(self, text: &str) -> Result<Value<'static>, E> {
        let float = text.strip_prefix('\u{ffff}').filter(|_| self.rewritten);
        Ok(float
            .and_then(|word| word.parse().ok())
            .map_or_else(|| text.to_owned().into(), Value::Float))
    }

    fn visit_unit<E>(self) -> Result<Value<'static>, E> {
        Ok(Value::Null)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Value<'static>, A::Error> {
        let items = std::iter::from_fn(|| items.next_element_seed(self).transpose());
        items.collect::<Result<_, _>>().map(Value::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Value<'static>, A::Error> {
        let mut entries = Vec::new();
        while let Some(name) = map.next_key::<String>()? {
            entries.push((name.into(), map.next_value_seed(self)?));
        }
        // So a float arrives if any crate of the program turns on `arbitrary_precision`, without
        // which 1e999 is out of range.
        if let [(Cow::Owned(name), Value::Text(digits))] = &entries[..]
            && name == "$serde_json::private::Number"
            && "1e999".parse::<serde_json::Number>().is_ok()
            && let Ok(float) = digits.parse()
        {
            return Ok(Value::Float(float));
        }
        Ok(Value::Map(entries))
    }
}

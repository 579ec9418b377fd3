//! Writes values as JSON, and as the text of a cell.

use std::borrow::Cow;
use std::fmt::Write;

use base64::prelude::{BASE64_STANDARD, Engine};
use chrono::NaiveDate;

use crate::value::Value;

/// A value as a cell spells it. With the field's type, that is enough to read it back.
pub(crate) fn spelling<'v>(value: &'v Value<'_>) -> Cow<'v, str> {
    match value {
        Value::Text(text) => return Cow::Borrowed(text),
        Value::Bytes(bytes) => BASE64_STANDARD.encode(bytes),
        Value::Date(days)
            if i32::try_from(*days).ok().and_then(NaiveDate::from_epoch_days).is_none() =>
        {
            format!("{days} days")
        }
        Value::List(_) | Value::Map(_) => {
            let mut json = String::new();
            write(value, &mut json);
            json
        }
        _ => match value.as_f64() {
            Some(f64::INFINITY) => "Infinity".into(),
            Some(f64::NEG_INFINITY) => "-Infinity".into(),
            _ => value.to_string(),
        },
    }
    .into()
}

/// Reads the spelling of a date that lies beyond the calendar.
pub(crate) fn days_in(text: &str) -> Option<i64> {
    text.strip_suffix(" days")?.parse().ok()
}

/// Appends a value. What JSON has no type for becomes the string of its [`spelling`].
pub(crate) fn write(value: &Value<'_>, out: &mut String) {
    match value {
        Value::Null | Value::Bool(_) | Value::Int(_) => _ = write!(out, "{value}"),
        Value::Float(float) if float.is_finite() => _ = write!(out, "{value}"),
        Value::Float32(float) if float.is_finite() => {
            // Readers go through 64 bits, and rounding twice can miss by one.
            let short = value.to_string();
            match short.parse::<f64>().is_ok_and(|wide| wide as f32 == *float) {
                true => out.push_str(&short),
                false => write(&Value::Float((*float).into()), out),
            }
        }
        Value::List(items) => {
            out.push('[');
            for (at, item) in items.iter().enumerate() {
                out.push_str(if at == 0 { "" } else { "," });
                write(item, out);
            }
            out.push(']');
        }
        Value::Map(entries) => {
            out.push('{');
            for (at, (name, item)) in entries.iter().enumerate() {
                out.push_str(if at == 0 { "" } else { "," });
                write_text(name, out);
                out.push(':');
                write(item, out);
            }
            out.push('}');
        }
        _ => write_text(&spelling(value), out),
    }
}

/// Appends a string. It escapes every control character, so the result is safe on a terminal.
fn write_text(text: &str, out: &mut String) {
    out.push('"');
    for c in text.chars() {
        match c {
            '"' | '\\' | '\n' | '\r' | '\t' => out.extend(c.escape_default()),
            _ if c.is_control() => _ = write!(out, "\\u{:04x}", u32::from(c)),
            _ => out.push(c),
        }
    }
    out.push('"');
}

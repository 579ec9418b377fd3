//! A query's parameter from JSON.

use std::collections::BTreeMap;

use serde_json::value::RawValue;

use crate::error::{Error, Result};
use crate::query::Value;

/// How deep arrays and objects may nest. A query may set a lower limit.
const MAX_NESTING: usize = 128;

/// Reads one JSON value as a parameter of a query.
///
/// A number with a point or an exponent is a float, and any other is an integer. JSON has no temporal
/// values, so pass those as text and convert them in the query, as in `date($day)`.
///
/// ```
/// use capngraph::files::parameter_from_json;
///
/// assert_eq!(parameter_from_json(r#"[1, 1.0, "one"]"#)?.to_string(), "[1, 1.0, 'one']");
/// assert!(parameter_from_json("one").is_err());
/// # Ok::<(), capngraph::Error>(())
/// ```
///
/// # Errors
///
/// [`InvalidRequest`](Error::InvalidRequest) if the text is not JSON, or has a number that does not
/// fit 64 bits. [`Limit`](Error::Limit) if it nests more than 128 deep.
pub fn parameter_from_json(text: &str) -> Result<Value<'static>> {
    convert(parse(text)?, 0)
}

fn parse<'a, T: serde_core::Deserialize<'a>>(text: &'a str) -> Result<T> {
    serde_json::from_str(text)
        .map_err(|error| Error::InvalidRequest(format!("this is not JSON: {error}")))
}

/// Works on each value's own text, because serde_json would round a long integer to a float.
fn convert(raw: &RawValue, depth: usize) -> Result<Value<'static>> {
    if depth > MAX_NESTING {
        return Err(Error::Limit(format!("the JSON nests more than {MAX_NESTING} deep")));
    }
    let text = raw.get();
    Ok(match text.as_bytes().first() {
        Some(b'n') => Value::Null,
        Some(b't' | b'f') => Value::Bool(parse(text)?),
        Some(b'"') => Value::from(parse::<String>(text)?),
        Some(b'[') => {
            let mut items = Vec::new();
            for item in parse::<Vec<&RawValue>>(text)? {
                items.push(convert(item, depth + 1)?);
            }
            Value::list(items)
        }
        Some(b'{') => {
            let mut members = Vec::new();
            for (name, member) in parse::<BTreeMap<String, &RawValue>>(text)? {
                members.push((name, convert(member, depth + 1)?));
            }
            Value::map(members)
        }
        _ => number(text).ok_or_else(|| {
            Error::InvalidRequest(format!("the number {text:.40} does not fit 64 bits"))
        })?,
    })
}

fn number(text: &str) -> Option<Value<'static>> {
    if text.contains(['.', 'e', 'E']) {
        return text.parse().ok().filter(|float: &f64| float.is_finite()).map(Value::Float);
    }
    text.parse().map(Value::Int).or_else(|_| text.parse().map(Value::UInt)).ok()
}

//! Compares and measures decoded values.

use crate::value::Value;

/// Whether two values are identical. Unlike `==`, it takes NaN to equal NaN, and `0.0` to differ
/// from `-0.0`, so that a delta has exactly the rows that changed.
pub(in crate::snapshot) fn is_same(a: &Value<'_>, b: &Value<'_>) -> bool {
    let float = |a: f64, b: f64| a.to_bits() == b.to_bits() || (a.is_nan() && b.is_nan());
    match (a, b) {
        (Value::Float(a), Value::Float(b)) => float(*a, *b),
        (Value::Float32(a), Value::Float32(b)) => float((*a).into(), (*b).into()),
        (Value::Point(a), Value::Point(b)) => {
            let [p, q] = [a, b].map(|point| [point.x, point.y, point.z.unwrap_or_default()]);
            (a.srid, a.z.is_some()) == (b.srid, b.z.is_some())
                && p.into_iter().zip(q).all(|(a, b)| float(a, b))
        }
        (Value::List(a), Value::List(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| is_same(a, b))
        }
        (Value::Map(a), Value::Map(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.0 == b.0 && is_same(&a.1, &b.1))
        }
        _ => a == b,
    }
}

/// About how much memory a value takes once it is decoded.
pub(in crate::snapshot) fn memory_size(value: &Value<'_>) -> usize {
    size_of::<Value<'_>>()
        + match value {
            Value::Text(text) => text.len(),
            Value::Bytes(bytes) => bytes.len(),
            Value::List(items) => items.iter().map(memory_size).sum(),
            Value::Map(entries) => {
                entries.iter().map(|(name, item)| name.len() + memory_size(item)).sum()
            }
            _ => 0,
        }
}

//! Converts numbers to floats without changing them. serde's own conversions round in silence.

use super::error::{ConversionError, Converted};
use crate::value::Value;

/// Returns `None` if the value is not a number.
pub(super) fn to_f64(value: &Value<'_>) -> Converted<Option<f64>> {
    match (value, value.as_f64()) {
        (Value::Int(int), Some(float)) if float as i128 != *int => Err(inexact(value, 64)),
        (_, float) => Ok(float),
    }
}

/// Like [`to_f64`]. A 64-bit float such as 0.1 is accepted if the 32-bit one prints the same.
pub(super) fn to_f32(value: &Value<'_>) -> Converted<Option<f32>> {
    let Some(wide) = to_f64(value).map_err(|_| inexact(value, 32))? else { return Ok(None) };
    let narrow = wide as f32;
    let prints_the_same =
        || matches!(value, Value::Float(_)) && narrow.to_string().parse() == Ok(wide);
    if f64::from(narrow) == wide || wide.is_nan() || prints_the_same() {
        return Ok(Some(narrow));
    }
    Err(inexact(value, 32))
}

fn inexact(value: &Value<'_>, bits: u8) -> ConversionError {
    ConversionError::new(format_args!("{value} would be rounded in a {bits}-bit float"))
}

/// The floats that JSON has no number for, each with the text that stands for it.
const NON_FINITE: [(f64, &str); 3] =
    [(f64::INFINITY, "Infinity"), (f64::NEG_INFINITY, "-Infinity"), (f64::NAN, "NaN")];

pub(super) fn non_finite_text(float: f64) -> Option<&'static str> {
    let same = |other: f64| other == float || (other.is_nan() && float.is_nan());
    NON_FINITE.into_iter().find(|(other, _)| same(*other)).map(|(_, text)| text)
}

pub(super) fn parse_non_finite(text: &str) -> Option<f64> {
    NON_FINITE.into_iter().find(|(_, other)| *other == text).map(|(float, _)| float)
}

//! The decimal numbers of Parquet and Arrow.

use crate::value::Value;

pub(super) const TOO_PRECISE: &str = "holds a decimal of more than 38 digits, which is the limit";

/// An integer, a float if that keeps every digit, or else text.
pub(super) fn decimal(digits: i128, scale: i32) -> Result<Value<'static>, &'static str> {
    let scale = usize::try_from(scale).ok().filter(|scale| *scale <= 38).ok_or(TOO_PRECISE)?;
    if scale == 0 {
        return Ok(Value::Int(digits));
    }
    let mut text = format!("{:01$}", digits.unsigned_abs(), scale + 1);
    let exact = text.trim_matches('0').len() <= 15 && text.len() - scale <= 15;
    text.insert(text.len() - scale, '.');
    text.insert_str(0, if digits < 0 { "-" } else { "" });
    Ok(text.parse().ok().filter(|_| exact).map_or(text.into(), Value::Float))
}

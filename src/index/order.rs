//! The order of values, and an encoding whose bytes sort in that order.
//!
//! An encoded value starts with the tag of its class, and is never a prefix of another, so a tuple
//! is its values one after the other. Only values of one class compare.

use std::cmp::Ordering;

use crate::record::MAX_DEPTH;
use crate::value::{DateTime, Value};

/// Ends a list or a map.
const END: u8 = 0;
const ABSENT: u8 = 1;
pub(crate) const NAN: u8 = 2;
const BOOL: u8 = 0x08;
const NUMBER: u8 = 0x10;
pub(crate) const TEXT: u8 = 0x20;
const BYTES: u8 = 0x21;
const DATE: u8 = 0x30;
const TIME: u8 = 0x31;
const LOCAL: u8 = 0x32;
const INSTANT: u8 = 0x33;
const ZONED_TIME: u8 = 0x34;
// The classes from here on have equality but no order.
const DURATION: u8 = 0x40;
const POINT: u8 = 0x41;
const LIST: u8 = 0x50;
const MAP: u8 = 0x51;

#[inline]
pub(crate) fn class(value: &Value<'_>) -> u8 {
    match value {
        Value::Null => ABSENT,
        Value::Bool(_) => BOOL,
        Value::Float(float) if float.is_nan() => NAN,
        Value::Float32(float) if float.is_nan() => NAN,
        Value::Int(_) | Value::Float(_) | Value::Float32(_) => NUMBER,
        Value::Text(_) => TEXT,
        Value::Bytes(_) => BYTES,
        Value::Date(_) => DATE,
        Value::Time(_) => TIME,
        Value::LocalDateTime(_) => LOCAL,
        Value::Timestamp(_) | Value::ZonedDateTime(_) => INSTANT,
        Value::ZonedTime(_) => ZONED_TIME,
        Value::Duration(_) => DURATION,
        Value::Point(_) => POINT,
        Value::List(_) => LIST,
        Value::Map(_) => MAP,
    }
}

/// Absent values and NaN equal nothing, not even themselves.
#[inline]
pub(crate) fn has_equality(value: &Value<'_>) -> bool {
    class(value) > NAN
}

pub(crate) fn has_order(value: &Value<'_>) -> bool {
    class(value) < DURATION
}

/// A number as the nearest float and the rounding error. Integers and floats then sort together,
/// and integers above 2^53 stay distinct.
fn number(value: &Value<'_>) -> (f64, i16) {
    // Adding zero turns -0.0 into 0.0.
    let float = value.as_f64().unwrap_or_default() + 0.0;
    match value {
        Value::Int(int) if int.unsigned_abs() >> 53 != 0 => {
            (float, int.saturating_sub(float as i128).clamp(-0x8000, 0x7fff) as i16)
        }
        _ => (float, 0),
    }
}

fn instant(value: &Value<'_>) -> Option<DateTime> {
    match value {
        Value::LocalDateTime(local) => Some(*local),
        Value::ZonedDateTime(zoned) => Some(zoned.utc),
        Value::Timestamp(micros) => Some(DateTime {
            seconds: micros.div_euclid(1_000_000),
            nanos: micros.rem_euclid(1_000_000) as u32 * 1000,
        }),
        _ => None,
    }
}

/// `None` for values of different classes, for absent ones and NaN, and for unequal values of a
/// class that has no order.
#[inline]
pub(crate) fn compare(a: &Value<'_>, b: &Value<'_>) -> Option<Ordering> {
    match (a, b) {
        (Value::Int(a), Value::Int(b)) => Some(a.cmp(b)),
        (Value::Text(a), Value::Text(b)) => Some(a.cmp(b)),
        _ => compare_others(a, b),
    }
}

fn compare_others(a: &Value<'_>, b: &Value<'_>) -> Option<Ordering> {
    match (a, b) {
        _ if class(a) != class(b) || !has_equality(a) => None,
        (Value::Bool(a), Value::Bool(b)) => Some(a.cmp(b)),
        (Value::Bytes(a), Value::Bytes(b)) => Some(a.cmp(b)),
        (Value::Date(a), Value::Date(b)) => Some(a.cmp(b)),
        (Value::Time(a), Value::Time(b)) => Some(a.cmp(b)),
        (Value::ZonedTime(a), Value::ZonedTime(b)) => {
            Some((a.utc_nanos(), a.offset).cmp(&(b.utc_nanos(), b.offset)))
        }
        _ if class(a) == NUMBER => number(a).partial_cmp(&number(b)),
        _ if has_order(a) => Some(instant(a).cmp(&instant(b))),
        _ => (encoded(a) == encoded(b)).then_some(Ordering::Equal),
    }
}

/// The order of the values' encodings. Unlike [`compare`], it orders any two values.
pub(crate) fn total(a: &Value<'_>, b: &Value<'_>) -> Ordering {
    let within_class = || compare(a, b).unwrap_or_else(|| encoded(a).cmp(&encoded(b)));
    class(a).cmp(&class(b)).then_with(within_class)
}

pub(crate) fn encoded(value: &Value<'_>) -> Vec<u8> {
    let mut out = Vec::new();
    encode(value, &mut out);
    out
}

#[inline]
pub(crate) fn encode(value: &Value<'_>, out: &mut Vec<u8>) {
    encode_nested(value, out, 0);
}

fn encode_nested(value: &Value<'_>, out: &mut Vec<u8>, depth: usize) {
    let signed = |number: i64| (number ^ i64::MIN).to_be_bytes();
    out.push(class(value));
    match value {
        // A value this deep cannot be stored, so its class alone keeps it from matching one that is.
        _ if depth > MAX_DEPTH || !has_equality(value) => {}
        Value::Bool(truth) => out.push((*truth).into()),
        Value::Text(text) => put_terminated(text.as_bytes(), out),
        Value::Bytes(bytes) => put_terminated(bytes, out),
        Value::Date(days) => out.extend(signed(*days)),
        Value::Time(nanos) => out.extend(nanos.to_be_bytes()),
        Value::ZonedTime(time) => {
            out.extend([time.utc_nanos(), time.offset.into()].into_iter().flat_map(signed));
        }
        Value::Duration(span) => {
            let parts = [span.months.into(), span.days.into(), span.seconds, span.nanos.into()];
            out.extend(parts.into_iter().flat_map(signed));
        }
        Value::Point(point) => {
            for part in [point.srid.into(), point.x.into(), point.y.into(), point.z.into()] {
                encode_nested(&part, out, 0);
            }
        }
        Value::List(items) => {
            items.iter().for_each(|item| encode_nested(item, out, depth + 1));
            out.push(END);
        }
        Value::Map(entries) => {
            let mut entries: Vec<_> = entries.iter().collect();
            entries.sort_by_key(|(name, _)| name);
            for (name, item) in entries {
                encode_nested(&(&**name).into(), out, 0);
                encode_nested(item, out, depth + 1);
            }
            out.push(END);
        }
        _ => match instant(value) {
            Some(at) => out.extend(signed(at.seconds).into_iter().chain(at.nanos.to_be_bytes())),
            None => {
                let (float, error) = number(value);
                let bits = float.to_bits().cast_signed();
                out.extend(signed(bits ^ (bits >> 63 & i64::MAX)));
                out.extend((error ^ i16::MIN).to_be_bytes());
            }
        },
    }
}

/// The bytes that the encodings of all text or bytes with this prefix start with.
pub(crate) fn encode_prefix(value: &Value<'_>, out: &mut Vec<u8>) {
    encode(value, out);
    out.truncate(out.len() - 2);
}

/// A zero byte is written as `00 FF`, and the end as `00 00`.
#[inline]
fn put_terminated(bytes: &[u8], out: &mut Vec<u8>) {
    if has_no_zero(bytes) {
        out.extend_from_slice(bytes);
    } else {
        for piece in bytes.split_inclusive(|&byte| byte == 0) {
            out.extend_from_slice(piece);
            if piece.ends_with(&[0]) {
                out.push(0xff);
            }
        }
    }
    out.extend([0, 0]);
}

/// Encodes a text as [`encode`] does, but into `buffer`. Returns `None` if it does not fit, or has a
/// zero byte.
#[inline]
pub(crate) fn encode_plain_text<'b>(text: &[u8], buffer: &'b mut [u8]) -> Option<&'b [u8]> {
    let [class, body @ .., first_end, second_end] = buffer.get_mut(..text.len() + 3)? else {
        return None;
    };
    *class = TEXT;
    body.copy_from_slice(text);
    *first_end = 0;
    *second_end = 0;
    has_no_zero(text).then(|| &buffer[..text.len() + 3])
}

/// The bytes of the text that `encoded` is the encoding of, if it is that of one text with no zero.
#[inline]
pub(crate) fn decode_plain_text(encoded: &[u8]) -> Option<&[u8]> {
    let [TEXT, text @ .., 0, 0] = encoded else { return None };
    has_no_zero(text).then_some(text)
}

/// Most values have no zero, and this test of that has no branch for each byte.
#[inline]
fn has_no_zero(bytes: &[u8]) -> bool {
    bytes.iter().fold(true, |has_none, &byte| has_none & (byte != 0))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A value, and a key that sorts as it should by Rust's own comparisons.
    fn sample(rng: &mut fastrand::Rng, class: u8) -> (Value<'static>, (i128, Vec<u8>)) {
        let bytes: Vec<u8> =
            (0..rng.usize(0..4)).map(|_| [0, 1, b'a', 0x7f][rng.usize(0..4)]).collect();
        let wide = rng.i64(..) >> rng.u32(0..64);
        match class {
            // Numbers are keyed in quarters, so that floats with fractions meet integers.
            0 => match rng.u8(0..5) {
                0 => (wide.into(), (i128::from(wide) * 4, vec![])),
                1 => (wide.cast_unsigned().into(), (i128::from(wide.cast_unsigned()) * 4, vec![])),
                2 => ((wide as f64 / 4.0).into(), (wide as f64 as i128, vec![])),
                3 => ((wide as f32).into(), (wide as f32 as i128 * 4, vec![])),
                _ => [(-0.0, 0), (f64::INFINITY, i128::MAX), (f64::NEG_INFINITY, i128::MIN)]
                    .map(|(float, key)| (Value::Float(float), (key, vec![])))[rng.usize(0..3)]
                .clone(),
            },
            1 => (String::from_utf8(bytes.clone()).unwrap().into(), (0, bytes)),
            2 => {
                let bytes: Vec<u8> = bytes.iter().map(|byte| byte.wrapping_mul(0xff)).collect();
                (bytes.clone().into(), (0, bytes))
            }
            3 => ((wide < 0).into(), ((wide < 0).into(), vec![])),
            4 => (Value::Date(wide), (wide.into(), vec![])),
            _ => (Value::Timestamp(wide), (wide.into(), vec![])),
        }
    }

    #[test]
    fn byte_order_equals_value_order() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..100_000 {
            let classes = [rng.u8(0..6), rng.u8(0..6)];
            let [a, b] = [(); 2].map(|()| classes.map(|class| sample(&mut rng, class)));
            let bytes =
                |tuple: &[(Value<'_>, _); 2]| [encoded(&tuple[0].0), encoded(&tuple[1].0)].concat();
            let expected = (&a[0].1, &a[1].1).cmp(&(&b[0].1, &b[1].1));
            assert_eq!(bytes(&a).cmp(&bytes(&b)), expected, "{a:?} {b:?}");
            assert_eq!(compare(&a[0].0, &b[0].0), Some(a[0].1.cmp(&b[0].1)), "{a:?} {b:?}");
        }
    }

    #[test]
    fn plain_text_has_the_general_encoding() {
        for (text, is_plain) in [("", true), ("abcde", true), ("abcdef", false), ("a\0", false)] {
            let mut general = Vec::new();
            encode(&text.into(), &mut general);
            let mut buffer = [1; 8];
            let plain = encode_plain_text(text.as_bytes(), &mut buffer);
            assert_eq!(plain, is_plain.then_some(&general[..]));
            let has_zero = text.contains('\0');
            assert_eq!(decode_plain_text(&general), (!has_zero).then_some(text.as_bytes()));
        }
    }
}

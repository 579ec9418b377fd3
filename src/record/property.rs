//! The bytes of an open property's value: a varint of `length * 16 + tag`, then that many bytes.

use super::wire::Unwritable;
use super::{MAX_DEPTH, MAX_VALUE_BYTES};
use crate::storage::varint::{self, Input};
use crate::value::{DateTime, Duration, Point, Value, ValueKind, ZonedDateTime, ZonedTime};

/// The tag of null. Tags 1 to 14 are the numbers of [`ValueKind`]s.
const NULL: u8 = 0;
/// The tag of every kind from 15 on. The payload starts with a varint of the kind's number.
const EXTENDED: u8 = 15;
/// Stands in a record for a property whose value is in the `cold` table. It is the encoding of
/// null, which is free for this use because a null property is never stored.
pub(crate) const SPILLED: &[u8] = &[NULL];

const BILLION: u32 = 1_000_000_000;
const DAY_SECONDS: u32 = 86_400;
const DAY_NANOS: u64 = DAY_SECONDS as u64 * BILLION as u64;

/// Whether the value is, or holds, a [`ZonedTime`]. The value must have been [`encode`]d, which
/// bounds its depth.
pub(crate) fn has_zoned_time(value: &Value<'_>) -> bool {
    match value {
        Value::ZonedTime(_) => true,
        Value::List(items) => items.iter().any(has_zoned_time),
        Value::Map(entries) => entries.iter().any(|(_, item)| has_zoned_time(item)),
        _ => false,
    }
}

/// Appends the encoding of a value to `out`. The error says why the value cannot be stored.
pub(crate) fn encode(value: &Value<'_>, out: &mut Vec<u8>, depth: usize) -> Result<(), String> {
    let tag = value.kind().map_or(NULL, |kind| (kind as u8).min(EXTENDED));

    let mut nested = Vec::new();
    let payload = match value {
        _ if depth > MAX_DEPTH => return Err(Unwritable::TooDeep.to_string()),
        Value::Text(text) => text.as_bytes(),
        Value::Bytes(bytes) => bytes,
        Value::List(items) => {
            items.iter().try_for_each(|item| encode(item, &mut nested, depth + 1))?;
            &nested
        }
        Value::Map(entries) => {
            for (name, item) in entries {
                varint::put_text(&mut nested, name);
                encode(item, &mut nested, depth + 1)?;
            }
            &nested
        }
        _ => {
            encode_scalar(value, &mut nested)
                .ok_or_else(|| format!("{value:?} is out of range"))?;
            &nested
        }
    };
    if payload.len() > MAX_VALUE_BYTES {
        return Err(Unwritable::TooLarge.to_string());
    }
    varint::put(out, (payload.len() as u64) << 4 | u64::from(tag));
    out.extend_from_slice(payload);
    Ok(())
}

/// Appends the payload of any value but text, bytes, a list or a map. Returns `None` if the value
/// is out of range.
fn encode_scalar(value: &Value<'_>, out: &mut Vec<u8>) -> Option<()> {
    let time = |out: &mut Vec<u8>, seconds: i64, nanos: u32| {
        varint::put_signed(out, seconds);
        (nanos < BILLION).then(|| varint::put(out, nanos))
    };
    match value {
        Value::Bool(truth) => out.push((*truth).into()),
        Value::Int(number) => {
            if !(i64::MIN.into()..=u64::MAX.into()).contains(number) {
                return None;
            }
            varint::put_signed(out, *number);
        }
        Value::Float(float) => out.extend(float.to_le_bytes()),
        Value::Float32(float) => out.extend(float.to_le_bytes()),
        Value::Date(number) | Value::Timestamp(number) => varint::put_signed(out, *number),
        Value::Time(nanos) => {
            if *nanos >= DAY_NANOS {
                return None;
            }
            varint::put(out, *nanos);
        }
        Value::LocalDateTime(local) => time(out, local.seconds, local.nanos)?,
        Value::ZonedDateTime(zoned) => {
            time(out, zoned.utc.seconds, zoned.utc.nanos)?;
            if zoned.offset.unsigned_abs() >= DAY_SECONDS {
                return None;
            }
            varint::put_signed(out, zoned.offset);
            if let Some(zone) = &zoned.zone {
                varint::put_text(out, zone);
            }
        }
        Value::ZonedTime(time) => {
            if time.nanos >= DAY_NANOS || time.offset.unsigned_abs() >= DAY_SECONDS {
                return None;
            }
            varint::put(out, ValueKind::ZonedTime as u8);
            varint::put(out, time.nanos);
            varint::put_signed(out, time.offset);
        }
        Value::Duration(duration) => {
            varint::put_signed(out, duration.months);
            varint::put_signed(out, duration.days);
            time(out, duration.seconds, duration.nanos)?;
        }
        Value::Point(point) => {
            varint::put(out, point.srid);
            out.extend([point.x, point.y].into_iter().chain(point.z).flat_map(f64::to_le_bytes));
        }
        Value::Null | Value::Text(_) | Value::Bytes(_) | Value::List(_) | Value::Map(_) => {}
    }
    Some(())
}

/// Consumes one value, and returns its tag and its payload.
fn split<'a>(input: &mut Input<'a>) -> Option<(u8, Input<'a>)> {
    let head: usize = input.number()?;
    Some((head as u8 & 15, Input(input.bytes(head >> 4)?)))
}

/// Consumes one value, and returns its encoded bytes.
pub(crate) fn take<'a>(input: &mut Input<'a>) -> Option<&'a [u8]> {
    let all = input.0;
    split(input).map(|_| &all[..all.len() - input.0.len()])
}

/// Consumes and decodes one value, borrowing its text and bytes. Returns `None` if it is malformed.
pub(crate) fn decode<'a>(input: &mut Input<'a>, depth: usize) -> Option<Value<'a>> {
    let (tag, mut payload) = split(input).filter(|_| depth <= MAX_DEPTH)?;
    if tag == NULL {
        return payload.is_empty().then_some(Value::Null);
    }
    let input = &mut payload;
    let time =
        |input: &mut Input<'_>| Some(DateTime { seconds: input.signed()?, nanos: input.number()? });
    let float = |input: &mut Input<'_>| Some(f64::from_le_bytes(input.bytes(8)?.try_into().ok()?));
    let kind = match tag {
        EXTENDED => input.number().filter(|kind| *kind >= EXTENDED)?,
        _ => tag,
    };
    let value = match ValueKind::from_number(kind)? {
        ValueKind::Bool => Value::Bool(input.number::<u8>()? != 0),
        ValueKind::Int => Value::Int(input.signed()?),
        ValueKind::Float if input.0.len() == 4 => {
            Value::Float32(f32::from_le_bytes(input.bytes(4)?.try_into().ok()?))
        }
        ValueKind::Float => Value::Float(float(input)?),
        ValueKind::Text => str::from_utf8(input.bytes(input.0.len())?).ok()?.into(),
        ValueKind::Bytes => input.bytes(input.0.len())?.into(),
        ValueKind::Date => Value::Date(input.signed()?),
        ValueKind::Timestamp => Value::Timestamp(input.signed()?),
        ValueKind::Time => Value::Time(input.number()?),
        ValueKind::LocalDateTime => Value::LocalDateTime(time(input)?),
        ValueKind::ZonedDateTime => {
            let utc = time(input)?;
            let offset = input.signed()?;
            let zone = if input.is_empty() { None } else { Some(input.text()?.into()) };
            ZonedDateTime { utc, offset, zone }.into()
        }
        ValueKind::ZonedTime => {
            ZonedTime { nanos: input.number()?, offset: input.signed()? }.into()
        }
        ValueKind::Duration => {
            let months = input.signed()?;
            let days = input.signed()?;
            let DateTime { seconds, nanos } = time(input)?;
            Duration { months, days, seconds, nanos }.into()
        }
        ValueKind::Point => {
            Point { srid: input.number()?, x: float(input)?, y: float(input)?, z: float(input) }
                .into()
        }
        ValueKind::List => Value::List(decode_items(input, |input| decode(input, depth + 1))?),
        ValueKind::Map => Value::Map(decode_items(input, |input| {
            Some((input.text()?.into(), decode(input, depth + 1)?))
        })?),
    };
    input.is_empty().then_some(value)
}

/// Calls `item` until `input` is used up.
fn decode_items<'a, T>(
    input: &mut Input<'a>,
    item: impl Fn(&mut Input<'a>) -> Option<T>,
) -> Option<Vec<T>> {
    std::iter::from_fn(|| (!input.is_empty()).then(|| item(input))).collect()
}

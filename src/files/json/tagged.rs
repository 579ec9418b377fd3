//! Open properties in JSON. No schema gives their types, so a type that JSON lacks is written as an
//! object with one tag, like `{"$date":"2024-03-04"}`.

use std::borrow::Cow;

use base64::prelude::{BASE64_STANDARD, Engine};
use chrono::{NaiveDate, NaiveDateTime, NaiveTime, Timelike};

use crate::value::{DateTime, Duration, Point, Value, ZonedDateTime, ZonedTime};

type Entries<'v> = Vec<(Cow<'v, str>, Value<'v>)>;

fn map<'v, const N: usize>(entries: [(&'static str, Value<'v>); N]) -> Value<'v> {
    Value::Map(entries.into_iter().map(|(name, value)| (name.into(), value)).collect())
}

/// The value in terms that [`write`](super::write) keeps and [`untag`] undoes.
pub(crate) fn tag(value: Value<'_>) -> Value<'_> {
    // A time beyond the calendar stays in numbers.
    let clock = |time: DateTime| match chrono::DateTime::from_timestamp(time.seconds, time.nanos) {
        Some(_) => Value::LocalDateTime(time),
        None => [time.seconds, time.nanos.into()].into_iter().collect(),
    };
    let (name, inner) = match value {
        Value::Float(float) if !float.is_finite() => ("$float", value),
        Value::Float32(_) => ("$float32", value),
        Value::Bytes(_) => ("$bytes", value),
        Value::Date(_) => ("$date", value),
        Value::Timestamp(_) => ("$timestamp", value),
        Value::Time(_) => ("$time", value),
        Value::LocalDateTime(time) => ("$localDateTime", clock(time)),
        Value::ZonedDateTime(zoned) => {
            let ZonedDateTime { utc, offset, zone } = *zoned;
            let parts = [("utc", clock(utc)), ("offset", offset.into()), ("zone", zone.into())];
            ("$zonedDateTime", map(parts))
        }
        Value::ZonedTime(ZonedTime { nanos, offset }) => {
            ("$zonedTime", map([("time", Value::Time(nanos)), ("offset", offset.into())]))
        }
        Value::Duration(Duration { months, days, seconds, nanos }) => {
            let seconds = ("seconds", seconds.into());
            let nanos = ("nanos", nanos.into());
            ("$duration", map([("months", months.into()), ("days", days.into()), seconds, nanos]))
        }
        Value::Point(point) => {
            let Point { srid, x, y, z } = *point;
            (
                "$point",
                map([("srid", srid.into()), ("x", x.into()), ("y", y.into()), ("z", z.into())]),
            )
        }
        Value::List(items) => return items.into_iter().map(tag).collect(),
        Value::Map(entries) => {
            let like_a_tag = matches!(&entries[..], [(name, _)] if name.starts_with('$'));
            let inner = Value::Map(entries.into_iter().map(|(k, v)| (k, tag(v))).collect());
            return if like_a_tag { map([("$map", inner)]) } else { inner };
        }
        _ => return value,
    };
    map([(name, inner)])
}

/// Undoes [`tag`]. An object that is not a well-formed tag stays a map.
pub(crate) fn untag(value: Value<'_>) -> Value<'_> {
    fn each(entries: Entries<'_>) -> Value<'_> {
        Value::Map(entries.into_iter().map(|(name, value)| (name, untag(value))).collect())
    }
    match value {
        Value::List(items) => items.into_iter().map(untag).collect(),
        Value::Map(mut entries) => match &mut entries[..] {
            [(name, Value::Map(inner))] if name == "$map" => each(std::mem::take(inner)),
            [(name, inner)] => tagged(name, inner).unwrap_or_else(|| each(entries)),
            _ => each(entries),
        },
        _ => value,
    }
}

fn tagged(name: &str, inner: &Value<'_>) -> Option<Value<'static>> {
    fn int<T: TryFrom<i64>>(value: &Value<'_>) -> Option<T> {
        value.as_i64()?.try_into().ok()
    }
    let float = |value: &Value<'_>| value.as_f64().or_else(|| value.as_str()?.parse().ok());
    let clock = |value: &Value<'_>| match value {
        Value::List(parts) => {
            Some(DateTime { seconds: int(parts.first()?)?, nanos: int(parts.get(1)?)? })
        }
        _ => {
            let time = value.as_str()?.parse::<NaiveDateTime>().ok()?.and_utc();
            Some(DateTime { seconds: time.timestamp(), nanos: time.timestamp_subsec_nanos() })
        }
    };
    let nanos_of_day = |value: &Value<'_>| {
        let time: NaiveTime = value.as_str()?.parse().ok()?;
        let seconds = u64::from(time.num_seconds_from_midnight());
        Some(seconds * 1_000_000_000 + u64::from(time.nanosecond()))
    };
    let part = |wanted: &str| match inner {
        Value::Map(parts) => parts.iter().find(|(name, _)| name == wanted).map(|(_, part)| part),
        _ => None,
    };
    let text = inner.as_str();
    Some(match name {
        "$float" => float(inner)?.into(),
        "$float32" => (float(inner)? as f32).into(),
        "$bytes" => BASE64_STANDARD.decode(text?).ok()?.into(),
        "$date" => Value::Date(match text?.parse::<NaiveDate>() {
            Ok(date) => date.to_epoch_days().into(),
            Err(_) => super::days_in(text?)?,
        }),
        "$timestamp" => Value::Timestamp(match text?.parse::<chrono::DateTime<chrono::Utc>>() {
            Ok(time) => time.timestamp_micros(),
            Err(_) => text?.parse().ok()?,
        }),
        "$time" => Value::Time(nanos_of_day(inner)?),
        "$zonedTime" => {
            ZonedTime { nanos: nanos_of_day(part("time")?)?, offset: int(part("offset")?)? }.into()
        }
        "$localDateTime" => Value::LocalDateTime(clock(inner)?),
        "$zonedDateTime" => {
            let zone = part("zone").and_then(Value::as_str).map(String::from);
            ZonedDateTime { utc: clock(part("utc")?)?, offset: int(part("offset")?)?, zone }.into()
        }
        "$duration" => {
            let months = int(part("months")?)?;
            let days = int(part("days")?)?;
            let seconds = int(part("seconds")?)?;
            let nanos = int(part("nanos")?)?;
            Duration { months, days, seconds, nanos }.into()
        }
        "$point" => {
            let x = float(part("x")?)?;
            let y = float(part("y")?)?;
            let z = part("z").and_then(float);
            Point { srid: int(part("srid")?)?, x, y, z }.into()
        }
        _ => return None,
    })
}

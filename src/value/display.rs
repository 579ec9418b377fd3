//! How values are shown to people. Dates and times follow ISO 8601.

use std::fmt::{self, Display, Formatter, Write};

use chrono::{FixedOffset, NaiveDate, NaiveTime, SecondsFormat};

use super::{DateTime, Duration, Value};

/// Text is shown without quotes, except inside a list or map.
impl Display for Value<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Null => f.write_str("null"),
            Self::Bool(v) => write!(f, "{v}"),
            Self::Int(v) => write!(f, "{v}"),
            Self::Float(v) => write!(f, "{v:?}"),
            Self::Float32(v) => write!(f, "{v:?}"),
            Self::Text(v) => f.write_str(v),
            Self::Bytes(v) => {
                f.write_str("0x")?;
                v.iter().try_for_each(|byte| write!(f, "{byte:02x}"))
            }
            Self::Date(days) => {
                match i32::try_from(*days).ok().and_then(NaiveDate::from_epoch_days) {
                    Some(date) => write!(f, "{date}"),
                    None => write!(f, "{days}"),
                }
            }
            Self::Timestamp(micros) => match chrono::DateTime::from_timestamp_micros(*micros) {
                Some(time) => f.write_str(&time.to_rfc3339_opts(SecondsFormat::AutoSi, true)),
                None => write!(f, "{micros}"),
            },
            Self::Time(nanos) => {
                let seconds = u32::try_from(nanos / 1_000_000_000).unwrap_or(u32::MAX);
                let fraction = (nanos % 1_000_000_000) as u32;
                match NaiveTime::from_num_seconds_from_midnight_opt(seconds, fraction) {
                    Some(time) => write!(f, "{time}"),
                    None => write!(f, "{nanos}"),
                }
            }
            Self::LocalDateTime(v) => match calendar(*v) {
                Some(time) => write!(f, "{:?}", time.naive_utc()),
                None => write!(f, "{v:?}"),
            },
            Self::ZonedDateTime(v) => {
                match calendar(v.utc).zip(FixedOffset::east_opt(v.offset)) {
                    Some((time, offset)) => write!(f, "{:?}", time.with_timezone(&offset))?,
                    None => write!(f, "{:?}{:+}s", v.utc, v.offset)?,
                }
                v.zone.iter().try_for_each(|zone| write!(f, "[{zone}]"))
            }
            Self::ZonedTime(v) => match FixedOffset::east_opt(v.offset) {
                Some(offset) => write!(f, "{}{offset}", Value::Time(v.nanos)),
                None => write!(f, "{}{:+}s", Value::Time(v.nanos), v.offset),
            },
            Self::Duration(v) => duration(*v, f),
            Self::Point(v) => {
                write!(f, "SRID={};POINT({} {}", v.srid, v.x, v.y)?;
                v.z.iter().try_for_each(|z| write!(f, " {z}"))?;
                f.write_char(')')
            }
            Self::List(items) => f.debug_list().entries(items.iter().map(Quoted)).finish(),
            Self::Map(entries) => {
                f.debug_map().entries(entries.iter().map(|(k, v)| (k, Quoted(v)))).finish()
            }
        }
    }
}

fn calendar(time: DateTime) -> Option<chrono::DateTime<chrono::Utc>> {
    chrono::DateTime::from_timestamp(time.seconds, time.nanos)
}

fn duration(value: Duration, f: &mut Formatter<'_>) -> fmt::Result {
    let nanos = i128::from(value.seconds) * 1_000_000_000 + i128::from(value.nanos);
    let sign = if nanos < 0 { "-" } else { "" };
    let nanos = nanos.unsigned_abs();
    let seconds = format!("{}.{:09}", nanos / 1_000_000_000, nanos % 1_000_000_000);
    let seconds = seconds.trim_end_matches('0').trim_end_matches('.');
    write!(f, "P{}M{}DT{sign}{seconds}S", value.months, value.days)
}

struct Quoted<'v, 'a>(&'v Value<'a>);

impl fmt::Debug for Quoted<'_, '_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.0 {
            Value::Text(text) => write!(f, "{text:?}"),
            other => write!(f, "{other}"),
        }
    }
}

/// Keeps the first 80 bytes that are written, and then fails so that formatting stops early.
struct Clipped(String);

impl Write for Clipped {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for c in text.chars() {
            if self.0.len() >= 80 {
                self.0.push('…');
                return Err(fmt::Error);
            }
            self.0.push(c);
        }
        Ok(())
    }
}

impl Value<'_> {
    /// The value for an error message: quoted if it is text, and cut short if it is long.
    pub(crate) fn brief(&self) -> String {
        let mut out = Clipped(String::new());
        let _ = write!(out, "{:?}", Quoted(self));
        out.0
    }
}

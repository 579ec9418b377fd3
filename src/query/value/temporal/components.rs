//! The parts of temporal values, and their named components such as `year`.

use super::{Date, DateTime, Duration, LocalTime, Zone};
use crate::query::failure::{Failure, Outcome};
use crate::query::value::Value;

/// Whichever parts a date, time or datetime has.
#[derive(Clone, Copy, Default)]
pub(crate) struct Parts {
    pub date: Option<Date>,
    pub time: Option<LocalTime>,
    pub zone: Option<Zone>,
    /// The zone's offset at that date and time, if it is known.
    pub offset: Option<i32>,
}

impl Parts {
    /// Returns `None` for any other value.
    pub fn of(value: &Value<'_>) -> Option<Self> {
        let none = Self::default();
        Some(match *value {
            Value::Date(date) => Self { date: Some(date), ..none },
            Value::LocalTime(time) => Self { time: Some(time), ..none },
            Value::Time(time) => Self {
                date: None,
                time: Some(time.local()),
                zone: Some(Zone::fixed(time.offset_seconds())),
                offset: Some(time.offset_seconds()),
            },
            Value::LocalDateTime(local) => {
                Self { date: Some(local.date()), time: Some(local.time()), ..none }
            }
            Value::DateTime(instant) => instant.into(),
            _ => return None,
        })
    }
}

impl From<DateTime> for Parts {
    fn from(instant: DateTime) -> Self {
        let local = instant.local();
        Self {
            date: Some(local.date()),
            time: Some(local.time()),
            zone: Some(instant.zone()),
            offset: Some(instant.offset_seconds()),
        }
    }
}

/// A component of a date, time or datetime, by its name in any case.
pub(crate) fn component(value: &Value<'_>, name: &str) -> Outcome<Value<'static>> {
    let parts = Parts::of(value).unwrap_or_default();
    let lower = name.to_ascii_lowercase();
    let found = match (value, lower.as_str()) {
        (Value::DateTime(instant), "epochseconds") => Some(instant.utc().epoch_seconds().into()),
        (Value::DateTime(instant), "epochmillis") => {
            Some(integer(instant.utc().epoch_nanos().div_euclid(1_000_000), name)?)
        }
        (_, "timezone") => parts.zone.map(|zone| zone.to_string().into()),
        (_, "offset") => parts.offset.map(|offset| Zone::fixed(offset).to_string().into()),
        (_, "offsetminutes") => parts.offset.map(|offset| (offset / 60).into()),
        (_, "offsetseconds") => parts.offset.map(Value::from),
        (_, name) => (parts.date.and_then(|date| date_component(date, name)))
            .or_else(|| time_component(parts.time?, name).map(i64::from))
            .map(Value::Int),
    };
    found.ok_or_else(|| Failure::invalid(format!("a {} has no `{name}`", value.type_name())))
}

fn date_component(date: Date, name: &str) -> Option<i64> {
    Some(match name {
        "year" => date.year(),
        "quarter" => date.quarter().into(),
        "month" => date.month().into(),
        "week" => date.week().into(),
        "weekyear" => date.week_year(),
        "day" => date.day().into(),
        "ordinalday" => date.ordinal_day().into(),
        "weekday" | "dayofweek" => date.day_of_week().into(),
        "quarterday" | "dayofquarter" => date.day_of_quarter().into(),
        _ => return None,
    })
}

fn time_component(time: LocalTime, name: &str) -> Option<u32> {
    Some(match name {
        "hour" => time.hour(),
        "minute" => time.minute(),
        "second" => time.second(),
        "millisecond" => time.nanosecond() / 1_000_000,
        "microsecond" => time.nanosecond() / 1000,
        "nanosecond" => time.nanosecond(),
        _ => return None,
    })
}

pub(crate) fn duration_component(duration: &Duration, name: &str) -> Outcome<Value<'static>> {
    let months = i128::from(duration.months);
    let days = i128::from(duration.days);
    let seconds = i128::from(duration.seconds);
    let nanos = i128::from(duration.nanos);
    let count = match name.to_ascii_lowercase().as_str() {
        "years" => months / 12,
        "quarters" => months / 3,
        "months" => months,
        "quartersofyear" => months / 3 % 4,
        "monthsofquarter" => months % 3,
        "monthsofyear" => months % 12,
        "weeks" => days / 7,
        "days" => days,
        "daysofweek" => days % 7,
        "hours" => seconds / 3600,
        "minutes" => seconds / 60,
        "seconds" => seconds,
        "milliseconds" => duration.time_nanos().div_euclid(1_000_000),
        "microseconds" => duration.time_nanos().div_euclid(1000),
        "nanoseconds" => duration.time_nanos(),
        "minutesofhour" => seconds / 60 % 60,
        "secondsofminute" => seconds % 60,
        "millisecondsofsecond" => nanos / 1_000_000,
        "microsecondsofsecond" => nanos / 1000,
        "nanosecondsofsecond" => nanos,
        _ => return Err(Failure::invalid(format!("a DURATION has no `{name}`"))),
    };
    integer(count, name)
}

fn integer(count: i128, name: &str) -> Outcome<Value<'static>> {
    i64::try_from(count).map(Value::Int).map_err(|_| Failure::overflow(format_args!("`{name}`")))
}

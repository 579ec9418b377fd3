//! Dates, times and durations.

mod components;
mod date;
mod datetime;
mod duration;
pub(crate) mod parse;
mod time;
mod zone;

use capngraph_cypher::ir::Operator;

pub(crate) use self::components::{Parts, component, duration_component};
pub use self::date::Date;
pub use self::datetime::{DateTime, LocalDateTime};
pub use self::duration::Duration;
pub(crate) use self::duration::{DurationSum, Unit};
pub use self::time::{LocalTime, Time};
pub(crate) use self::zone::Zone;
use super::Value;
use crate::query::failure::Outcome;

pub(crate) const BILLION: i128 = 1_000_000_000;
pub(crate) const DAY_SECONDS: i64 = 86_400;
pub(crate) const DAY_NANOS: i128 = DAY_SECONDS as i128 * BILLION;

/// Returns `None` if the operator does not take these types.
pub(super) fn arithmetic(
    operator: Operator,
    a: &Value<'_>,
    b: &Value<'_>,
) -> Outcome<Option<Value<'static>>> {
    match (operator, a, b) {
        (Operator::Add, other, Value::Duration(duration))
        | (Operator::Add, Value::Duration(duration), other) => add(other, duration),
        (Operator::Subtract, other, Value::Duration(duration)) => add(other, &duration.negated()?),
        (Operator::Multiply, Value::Duration(duration), number)
        | (Operator::Multiply, number, Value::Duration(duration))
            if number.as_f64().is_some() =>
        {
            Ok(Some(duration.times(number)?.into()))
        }
        (Operator::Divide, Value::Duration(duration), number) if number.as_f64().is_some() => {
            Ok(Some(duration.divided_by(number)?.into()))
        }
        _ => Ok(None),
    }
}

fn add(value: &Value<'_>, duration: &Duration) -> Outcome<Option<Value<'static>>> {
    let months = duration.months;
    let days = i128::from(duration.days);
    let nanos = duration.time_nanos();
    Ok(Some(match value {
        Value::Date(date) => date.plus_months(months)?.plus_days(days + nanos / DAY_NANOS)?.into(),
        Value::LocalTime(time) => time.plus_nanos(nanos).into(),
        Value::Time(time) => {
            Time::new(time.local().plus_nanos(nanos), time.offset_seconds()).into()
        }
        Value::LocalDateTime(local) => local.plus_calendar(months, days)?.plus_nanos(nanos)?.into(),
        Value::DateTime(instant) => instant.plus_calendar(months, days)?.plus_nanos(nanos)?.into(),
        Value::Duration(other) => other.plus(duration)?.into(),
        _ => return Ok(None),
    }))
}

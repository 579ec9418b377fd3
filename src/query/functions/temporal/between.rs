//! `duration.between` and its kin.

use std::cmp::Ordering;

use crate::query::failure::Outcome;
use crate::query::functions::arguments::Arguments;
use crate::query::value::temporal::{Parts, Zone};
use crate::query::value::{Date, DateTime, Duration, LocalDateTime, Value};

/// The units in which to give the result.
#[derive(Clone, Copy)]
pub(in crate::query::functions) enum Measure {
    All,
    Months,
    Days,
    Seconds,
}

pub(in crate::query::functions) fn between<'t>(
    measure: Measure,
    args: Arguments<'_, '_>,
) -> Outcome<Value<'t>> {
    let first = args.temporal(0)?;
    let second = args.temporal(1)?;
    let start = complete(first, second);
    let end = complete(second, first).in_zone(start.zone());
    let nanos_from = |start: DateTime| end.utc().epoch_nanos() - start.utc().epoch_nanos();
    let (months, days, nanos) = match measure {
        // Two times of day are never days apart, whatever their offsets.
        Measure::Months | Measure::Days if first.date.and(second.date).is_none() => (0, 0, 0),
        Measure::Months => (whole_months(start, end), 0, 0),
        Measure::Days => (0, whole_days(start, end), 0),
        Measure::All if first.date.and(second.date).is_some() => {
            let months = whole_months(start, end);
            let days = whole_days(start.plus_calendar(months, 0)?, end);
            (months, days, nanos_from(start.plus_calendar(months, days.into())?))
        }
        Measure::All | Measure::Seconds => (0, 0, nanos_from(start)),
    };
    Ok(Duration::checked(months.into(), days.into(), nanos)?.into())
}

/// A missing time is midnight. A missing date or zone is that of the other value.
fn complete(parts: Parts, other: Parts) -> DateTime {
    let date = parts.date.or(other.date).unwrap_or(Date::from_epoch_days(0));
    let local = LocalDateTime::new(date, parts.time.unwrap_or_default());
    DateTime::from_local(local, parts.zone.or(other.zone).unwrap_or(Zone::UTC), parts.offset)
}

/// The two dates, with the end moved towards the start if its last day is not a whole one.
fn whole_dates(start: DateTime, end: DateTime) -> (Date, Date) {
    let start = start.local();
    let end = end.local();
    let correction = match (end.date().cmp(&start.date()), end.time().cmp(&start.time())) {
        (Ordering::Greater, Ordering::Less) => -1,
        (Ordering::Less, Ordering::Greater) => 1,
        _ => 0,
    };
    (start.date(), Date::from_epoch_days(end.date().epoch_days() + correction))
}

fn whole_days(start: DateTime, end: DateTime) -> i64 {
    let (start, end) = whole_dates(start, end);
    end.epoch_days() - start.epoch_days()
}

fn whole_months(start: DateTime, end: DateTime) -> i64 {
    let (start, end) = whole_dates(start, end);
    // With 32 days to every month, dividing drops a month that is not complete.
    let position =
        |date: Date| (date.year() * 12 + i64::from(date.month())) * 32 + i64::from(date.day());
    (position(end) - position(start)) / 32
}

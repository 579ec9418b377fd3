//! `date.truncate` and its kin.

use super::fields::Fields;
use super::{Clock, Kind, look_up};
use crate::query::failure::{Failure, Outcome};
use crate::query::functions::arguments::Arguments;
use crate::query::value::temporal::{BILLION, DAY_NANOS, Parts, Zone};
use crate::query::value::{Date, LocalTime, Value};

#[derive(Clone, Copy, PartialEq)]
enum Period {
    Years(i64),
    WeekYear,
    Quarter,
    Month,
    Week,
    /// A day, or a whole fraction of one.
    Nanos(i128),
}

const PERIODS: [(&str, Period); 14] = [
    ("millennium", Period::Years(1000)),
    ("century", Period::Years(100)),
    ("decade", Period::Years(10)),
    ("year", Period::Years(1)),
    ("weekYear", Period::WeekYear),
    ("quarter", Period::Quarter),
    ("month", Period::Month),
    ("week", Period::Week),
    ("day", Period::Nanos(DAY_NANOS)),
    ("hour", Period::Nanos(3600 * BILLION)),
    ("minute", Period::Nanos(60 * BILLION)),
    ("second", Period::Nanos(BILLION)),
    ("millisecond", Period::Nanos(1_000_000)),
    ("microsecond", Period::Nanos(1000)),
];

impl Period {
    fn applies_to(self, kind: Kind) -> bool {
        match self {
            Self::Nanos(nanos) => nanos == DAY_NANOS || kind.has_time(),
            _ => kind.has_date(),
        }
    }

    fn first_day(self, date: Date) -> Outcome<Date> {
        let first = match self {
            Self::Years(years) => Date::from_ymd(date.year().div_euclid(years) * years, 1, 1),
            Self::WeekYear => Date::from_week(date.week_year(), 1, 1),
            Self::Quarter => Date::from_quarter(date.year(), date.quarter(), 1),
            Self::Month => Date::from_ymd(date.year(), date.month(), 1),
            Self::Week => Date::from_week(date.week_year(), date.week(), 1),
            Self::Nanos(_) => Some(date),
        };
        first.ok_or_else(Date::out_of_range)
    }
}

/// The arguments are the period, the value (or else the present), and components to set afterwards.
pub(in crate::query::functions) fn truncate<'t>(
    kind: Kind,
    args: Arguments<'_, '_>,
    clock: &Clock,
) -> Outcome<Value<'t>> {
    let periods = PERIODS.into_iter().filter(|(_, period)| period.applies_to(kind));
    let period = look_up(periods, args.text(0)?, format_args!("a unit of a {}", kind.name()))?;
    let whole = if args.has(1) { args.temporal(1)? } else { clock.parts_in(Zone::UTC) };
    let fields = match args.has(2) {
        true => Fields::read(kind, args.map(2)?)?,
        false => Fields::empty(kind),
    };
    if fields.selects_from_another_value() {
        return Err(Failure::invalid("a truncation cannot take components from another value"));
    }

    let step = if let Period::Nanos(nanos) = period { nanos } else { DAY_NANOS };
    let time = match whole.time {
        Some(time) => LocalTime::wrapping(i128::from(time.nanos_of_day()) / step * step),
        None if kind.has_date() => LocalTime::default(),
        None => return Err(kind.missing("time of day")),
    };
    let date = whole.date.map(|date| period.first_day(date)).transpose()?;
    let start = Parts { date, time: Some(time), ..whole };
    let mut parts = fields.apply(start, step.min(BILLION) as u32)?;
    // Unlike a constructor's, this zone replaces the old one and leaves the clock as it is.
    if let Some(zone) = fields.zone()? {
        parts = Parts { zone: Some(zone), offset: None, ..parts };
    }
    kind.assemble(parts, clock)
}

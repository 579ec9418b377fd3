//! Functions that make dates, times and durations.

mod between;
mod fields;
mod truncate;

use std::sync::OnceLock;
use std::time::{SystemTime, UNIX_EPOCH};

pub(super) use self::between::{Measure, between};
use self::fields::Fields;
pub(super) use self::truncate::truncate;
use super::arguments::{Arguments, wrong_argument};
use crate::query::failure::{Failure, Outcome};
use crate::query::value::temporal::{BILLION, DurationSum, Parts, Unit, Zone, parse};
use crate::query::value::{DateTime, LocalDateTime, Map, Time, Value};

/// The time of a statement. It is read when it is first needed, and then stays the same.
#[derive(Clone, Debug, Default)]
pub(crate) struct Clock(OnceLock<LocalDateTime>);

impl Clock {
    /// The time in UTC. It is in whole microseconds, so that a timestamp field can hold it.
    fn now(&self) -> LocalDateTime {
        *self.0.get_or_init(|| {
            let elapsed = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
            LocalDateTime::from_epoch(elapsed.as_secs() as i64, elapsed.subsec_micros() * 1000)
        })
    }

    /// A clock for another thread, which shows the same time.
    pub(crate) fn fork(&self) -> Self {
        Self(self.now().into())
    }

    fn parts_in(&self, zone: Zone) -> Parts {
        DateTime::new(self.now(), zone).into()
    }

    /// A time without a date takes the offset that its zone has now.
    fn offset_of(&self, zone: Zone) -> i32 {
        zone.offset_at(if zone.name().is_some() { self.now().epoch_seconds() } else { 0 })
    }

    pub(super) fn epoch_millis(&self) -> i64 {
        (self.now().epoch_nanos() / 1_000_000) as i64
    }
}

/// A temporal type other than the duration.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Date,
    LocalTime,
    Time,
    LocalDateTime,
    DateTime,
}

impl Kind {
    /// The name of the function that makes it.
    fn name(self) -> &'static str {
        match self {
            Self::Date => "date",
            Self::LocalTime => "localtime",
            Self::Time => "time",
            Self::LocalDateTime => "localdatetime",
            Self::DateTime => "datetime",
        }
    }

    fn has_date(self) -> bool {
        !matches!(self, Self::LocalTime | Self::Time)
    }

    fn has_time(self) -> bool {
        self != Self::Date
    }

    fn has_zone(self) -> bool {
        matches!(self, Self::Time | Self::DateTime)
    }

    /// `date()` and the like, of nothing, text, a map or another temporal value.
    pub fn construct<'t>(self, args: Arguments<'_, '_>, clock: &Clock) -> Outcome<Value<'t>> {
        let parts = match args.get(0) {
            Value::Null => clock.parts_in(Zone::UTC),
            Value::Text(text) => self.parse(text)?,
            Value::Map(map) => return Fields::read(self, map)?.build(clock),
            other => Parts::of(other)
                .ok_or_else(|| args.wrong(0, "a string, a map or a temporal value"))?,
        };
        self.assemble(parts, clock)
    }

    /// The clock's time in the zone that the argument names, alone or in a map.
    pub fn now<'t>(self, args: Arguments<'_, '_>, clock: &Clock) -> Outcome<Value<'t>> {
        let zone = match args.get(0) {
            Value::Null => Zone::UTC,
            Value::Map(map) => Fields::read(self, map)?
                .only_zone()
                .ok_or_else(|| args.wrong(0, "a map of just a `timezone`"))?,
            name => zone_named(self, name)?,
        };
        self.assemble(clock.parts_in(zone), clock)
    }

    fn parse(self, text: &str) -> Outcome<Parts> {
        let none = Parts::default();
        let (parts, example) = match self {
            Self::Date => {
                (parse::date(text).map(|date| Parts { date: Some(date), ..none }), "2015-07-21")
            }
            Self::LocalTime => (parse::time(text), "21:40:32.142"),
            Self::Time => (parse::time(text), "21:40:32+01:00"),
            Self::LocalDateTime => (parse::datetime(text), "2015-07-21T21:40:32"),
            Self::DateTime => (parse::datetime(text), "2015-07-21T21:40:32+01:00[Europe/London]"),
        };
        let parts = parts.filter(|parts| self.has_zone() || parts.zone.is_none());
        parts.ok_or_else(|| unreadable(text, self.name(), example))
    }

    /// Makes a value of this kind from the parts that it needs. The zone is UTC unless one is given,
    /// and a datetime is at midnight unless a time is given.
    fn assemble<'t>(self, parts: Parts, clock: &Clock) -> Outcome<Value<'t>> {
        let date = || parts.date.ok_or_else(|| self.missing("date"));
        let time = || parts.time.ok_or_else(|| self.missing("time of day"));
        let local = || date().map(|date| LocalDateTime::new(date, parts.time.unwrap_or_default()));
        let zone = parts.zone.unwrap_or(Zone::UTC);
        Ok(match self {
            Self::Date => date()?.into(),
            Self::LocalTime => time()?.into(),
            Self::Time => {
                Time::new(time()?, parts.offset.unwrap_or_else(|| clock.offset_of(zone))).into()
            }
            Self::LocalDateTime => local()?.into(),
            Self::DateTime => DateTime::from_local(local()?, zone, parts.offset).into(),
        })
    }

    #[cold]
    fn missing(self, part: &str) -> Failure {
        Failure::invalid(format!("{}() needs a {part}, and was not given one", self.name()))
    }
}

#[cold]
fn unreadable(text: &str, what: &str, example: &str) -> Failure {
    let text = Value::from(text).brief();
    Failure::invalid(format!("{text} is not a valid {what}; expected one like '{example}'"))
}

fn zone_named(kind: Kind, name: &Value<'_>) -> Outcome<Zone> {
    let wrong = || wrong_argument(kind.name(), "a string as the time zone", name);
    let name = name.as_str().ok_or_else(wrong)?;
    parse::zone(name).ok_or_else(|| unreadable(name, "time zone", "+01:00' or 'Europe/London"))
}

/// Finds a name in any case. The error lists the names that there are.
fn look_up<T: Copy>(
    table: impl Iterator<Item = (&'static str, T)> + Clone,
    name: &str,
    what: std::fmt::Arguments<'_>,
) -> Outcome<T> {
    let found = table.clone().find(|(known, _)| known.eq_ignore_ascii_case(name));
    found.map(|(_, meaning)| meaning).ok_or_else(|| {
        let name = Value::from(name).brief();
        let known = table.map(|(known, _)| known).collect::<Vec<_>>().join(", ");
        Failure::invalid(format!("{name} is not {what}; expected one of {known}"))
    })
}

pub(super) fn from_epoch<'t>(seconds: i128, nanos: i128) -> Outcome<Value<'t>> {
    Ok(DateTime::from_utc(LocalDateTime::from_epoch_nanos(seconds * BILLION + nanos)?).into())
}

pub(super) fn from_epoch_millis<'t>(millis: i128) -> Outcome<Value<'t>> {
    from_epoch(0, millis * 1_000_000)
}

pub(super) fn duration<'t>(args: Arguments<'_, 't>) -> Outcome<Value<'t>> {
    match args.get(0) {
        same @ Value::Duration(_) => Ok(same.clone()),
        Value::Text(text) => parse::duration(text)
            .map(Value::from)
            .ok_or_else(|| unreadable(text, "duration", "P1Y2M3DT4H5M6.5S")),
        Value::Map(map) => duration_of_amounts(map),
        _ => Err(args.wrong(0, "a string or a map")),
    }
}

fn duration_of_amounts<'t>(amounts: &Map<'_>) -> Outcome<Value<'t>> {
    const UNITS: [(&str, Unit); 11] = [
        ("years", Unit::YEAR),
        ("quarters", Unit::QUARTER),
        ("months", Unit::MONTH),
        ("weeks", Unit::WEEK),
        ("days", Unit::DAY),
        ("hours", Unit::HOUR),
        ("minutes", Unit::MINUTE),
        ("seconds", Unit::SECOND),
        ("milliseconds", Unit::MILLISECOND),
        ("microseconds", Unit::MICROSECOND),
        ("nanoseconds", Unit::NANOSECOND),
    ];
    let mut sum = DurationSum::default();
    for (name, amount) in amounts.iter() {
        let unit = look_up(UNITS.into_iter(), name, format_args!("a unit of a duration"))?;
        match (amount.as_i128(), amount) {
            (Some(count), _) => sum.add_whole(unit, count)?,
            (_, Value::Float(count)) => sum.add_float(unit, *count)?,
            _ => return Err(wrong_argument("duration", &format!("a number of {name}"), amount)),
        }
    }
    Ok(sum.finish()?.into())
}

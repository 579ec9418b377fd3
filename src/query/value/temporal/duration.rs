//! Lengths of time, and arithmetic on them.

use std::fmt;

use super::{BILLION, DAY_NANOS};
use crate::query::failure::{Failure, Outcome};
use crate::query::value::Value;

/// A twelfth of the average Gregorian year.
const MONTH_NANOS: i128 = 2_629_746 * BILLION;

/// A length of time. Months and days are counted separately because their lengths vary. It is shown
/// as `P1Y2M3DT4H5M6.5S`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Duration {
    pub(crate) months: i64,
    pub(crate) days: i64,
    pub(crate) seconds: i64,
    /// Under a billion.
    pub(crate) nanos: u32,
}

impl Duration {
    /// Returns `None` if there are a billion nanoseconds or more.
    pub fn new(months: i64, days: i64, seconds: i64, subsecond_nanos: u32) -> Option<Self> {
        let nanos = subsecond_nanos;
        (i128::from(nanos) < BILLION).then_some(Self { months, days, seconds, nanos })
    }

    /// Calendar months.
    pub fn months(&self) -> i64 {
        self.months
    }

    /// Calendar days.
    pub fn days(&self) -> i64 {
        self.days
    }

    /// Whole seconds, rounded down.
    pub fn seconds(&self) -> i64 {
        self.seconds
    }

    /// The nanoseconds after [`seconds`](Self::seconds).
    pub fn subsecond_nanos(&self) -> u32 {
        self.nanos
    }

    pub(crate) fn checked(months: i128, days: i128, nanos: i128) -> Outcome<Self> {
        let narrow = |count: i128| i64::try_from(count).map_err(|_| too_long());
        Ok(Self {
            months: narrow(months)?,
            days: narrow(days)?,
            seconds: narrow(nanos.div_euclid(BILLION))?,
            nanos: nanos.rem_euclid(BILLION) as u32,
        })
    }

    /// The part that is not months or days.
    pub(super) fn time_nanos(&self) -> i128 {
        i128::from(self.seconds) * BILLION + i128::from(self.nanos)
    }

    /// Durations are ordered by their average length.
    pub(crate) fn sort_key(&self) -> (i128, i64, i64) {
        (self.to_sum().0.iter().sum(), self.months, self.days)
    }

    pub(crate) fn negated(&self) -> Outcome<Self> {
        Self::checked(-i128::from(self.months), -i128::from(self.days), -self.time_nanos())
    }

    pub(crate) fn plus(&self, other: &Self) -> Outcome<Self> {
        Self::checked(
            i128::from(self.months) + i128::from(other.months),
            i128::from(self.days) + i128::from(other.days),
            self.time_nanos() + other.time_nanos(),
        )
    }

    pub(crate) fn times(&self, number: &Value<'_>) -> Outcome<Self> {
        match (number.as_i128(), number.as_f64().unwrap_or(f64::NAN)) {
            (Some(factor), _) => self.scaled_exactly(|nanos| nanos.checked_mul(factor)),
            (None, factor) => self.scaled(|count| count * factor),
        }
    }

    pub(crate) fn divided_by(&self, number: &Value<'_>) -> Outcome<Self> {
        match (number.as_i128(), number.as_f64().unwrap_or(f64::NAN)) {
            (_, 0.0) => Err(Failure::division_by_zero()),
            (Some(divisor), _) => self.scaled_exactly(|nanos| nanos.checked_div(divisor)),
            (None, divisor) => self.scaled(|count| count / divisor),
        }
    }

    fn to_sum(self) -> DurationSum {
        let months = i128::from(self.months) * MONTH_NANOS;
        DurationSum([months, i128::from(self.days) * DAY_NANOS, self.time_nanos()])
    }

    fn scaled_exactly(&self, scale: impl Fn(i128) -> Option<i128>) -> Outcome<Self> {
        let mut sum = self.to_sum();
        for nanos in &mut sum.0 {
            *nanos = scale(*nanos).ok_or_else(too_long)?;
        }
        sum.finish()
    }

    fn scaled(&self, scale: impl Fn(f64) -> f64) -> Outcome<Self> {
        let nanos = self.time_nanos();
        let mut sum = DurationSum::default();
        sum.add_float(Unit::MONTH, scale(self.months as f64))?;
        sum.add_float(Unit::DAY, scale(self.days as f64))?;
        sum.add_float(Unit::SECOND, scale((nanos / BILLION) as f64))?;
        sum.add_float(Unit::NANOSECOND, scale((nanos % BILLION) as f64).trunc())?;
        sum.finish()
    }
}

fn too_long() -> Failure {
    Failure::overflow("the number of months, days or seconds in the duration")
}

/// A unit in which durations are given.
#[derive(Clone, Copy)]
pub(crate) struct Unit {
    /// Whether it counts towards months (0), days (1) or seconds (2).
    group: usize,
    nanos: i128,
}

impl Unit {
    pub const YEAR: Self = Self { group: 0, nanos: 12 * MONTH_NANOS };
    pub const QUARTER: Self = Self { group: 0, nanos: 3 * MONTH_NANOS };
    pub const MONTH: Self = Self { group: 0, nanos: MONTH_NANOS };
    pub const WEEK: Self = Self { group: 1, nanos: 7 * DAY_NANOS };
    pub const DAY: Self = Self { group: 1, nanos: DAY_NANOS };
    pub const HOUR: Self = Self { group: 2, nanos: 3600 * BILLION };
    pub const MINUTE: Self = Self { group: 2, nanos: 60 * BILLION };
    pub const SECOND: Self = Self { group: 2, nanos: BILLION };
    pub const MILLISECOND: Self = Self { group: 2, nanos: 1_000_000 };
    pub const MICROSECOND: Self = Self { group: 2, nanos: 1000 };
    pub const NANOSECOND: Self = Self { group: 2, nanos: 1 };
}

/// Adds up amounts that may have fractions. The months, the days and the seconds are each held as
/// their average length in nanoseconds.
#[derive(Default)]
pub(crate) struct DurationSum([i128; 3]);

impl DurationSum {
    pub fn add_whole(&mut self, unit: Unit, count: i128) -> Outcome<()> {
        self.add_nanos(unit, count.checked_mul(unit.nanos).ok_or_else(too_long)?)
    }

    /// Adds less than one of the unit. The denominator must be from 1 to 10^18.
    pub fn add_fraction(&mut self, unit: Unit, numerator: i128, denominator: i128) -> Outcome<()> {
        self.add_nanos(unit, numerator * unit.nanos / denominator)
    }

    pub fn add_float(&mut self, unit: Unit, count: f64) -> Outcome<()> {
        if !count.is_finite() {
            return Err(Failure::out_of_range("a duration must be finite"));
        }
        self.add_whole(unit, count as i128)?;
        self.add_nanos(unit, (count.fract() * unit.nanos as f64).round() as i128)
    }

    fn add_nanos(&mut self, unit: Unit, nanos: i128) -> Outcome<()> {
        self.0[unit.group] = self.0[unit.group].checked_add(nanos).ok_or_else(too_long)?;
        Ok(())
    }

    /// A fraction of a month becomes days, and a fraction of a day becomes seconds.
    pub fn finish(mut self) -> Outcome<Duration> {
        self.add_nanos(Unit::DAY, self.0[0] % MONTH_NANOS)?;
        self.add_nanos(Unit::SECOND, self.0[1] % DAY_NANOS)?;
        Duration::checked(self.0[0] / MONTH_NANOS, self.0[1] / DAY_NANOS, self.0[2])
    }
}

impl fmt::Display for Duration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let part = |f: &mut fmt::Formatter<'_>, count: i128, letter: char| {
            if count == 0 { Ok(()) } else { write!(f, "{count}{letter}") }
        };
        if *self == Self::default() {
            return f.write_str("PT0S");
        }
        f.write_str("P")?;
        part(f, (self.months / 12).into(), 'Y')?;
        part(f, (self.months % 12).into(), 'M')?;
        part(f, self.days.into(), 'D')?;

        let nanos = self.time_nanos();
        if nanos == 0 {
            return Ok(());
        }
        f.write_str("T")?;
        part(f, nanos / Unit::HOUR.nanos, 'H')?;
        part(f, nanos / Unit::MINUTE.nanos % 60, 'M')?;
        let rest = nanos % Unit::MINUTE.nanos;
        if rest % BILLION == 0 {
            return part(f, rest / BILLION, 'S');
        }
        let sign = if rest < 0 { "-" } else { "" };
        let fraction = format!("{:09}", rest.abs() % BILLION);
        write!(f, "{sign}{}.{}S", rest.abs() / BILLION, fraction.trim_end_matches('0'))
    }
}

//! Days of the Gregorian calendar, over a wider range of years than chrono has.
//!
//! The calendar repeats every 400 years, weekdays included. So each date is a number of those
//! cycles and a day of the first one, for which chrono does the work.

use std::fmt;
use std::ops::RangeInclusive;

use chrono::{Datelike, Months, NaiveDate, Weekday};

use crate::query::failure::{Failure, Outcome};

const CYCLE_YEARS: i64 = 400;
const CYCLE_DAYS: i64 = 146_097;
const YEARS: RangeInclusive<i64> = -999_999_999..=999_999_999;
/// The first and last days of [`YEARS`], counted from 1970-01-01.
const DAYS: RangeInclusive<i128> = -365_243_219_162..=365_241_780_471;

/// A day of the proleptic Gregorian calendar. It is shown as `2015-07-21`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Date(i64);

impl Date {
    /// The date that is this many days after 1970-01-01.
    pub fn from_epoch_days(days: i64) -> Self {
        Self(days)
    }

    /// Returns `None` if there is no such day, or the year has more than nine digits.
    ///
    /// ```
    /// use capngraph::query::Date;
    ///
    /// assert_eq!(Date::from_ymd(2024, 2, 29).unwrap().to_string(), "2024-02-29");
    /// assert_eq!(Date::from_ymd(2023, 2, 29), None);
    /// ```
    pub fn from_ymd(year: i64, month: u32, day: u32) -> Option<Self> {
        Self::in_year(year, |year| NaiveDate::from_ymd_opt(year, month, day))
    }

    /// Days since 1970-01-01.
    pub fn epoch_days(self) -> i64 {
        self.0
    }

    /// The year, where 0 is 1 BC.
    pub fn year(self) -> i64 {
        self.years_to_cycle() + i64::from(self.in_cycle().year())
    }

    /// The month, from 1.
    pub fn month(self) -> u32 {
        self.in_cycle().month()
    }

    /// The day of the month, from 1.
    pub fn day(self) -> u32 {
        self.in_cycle().day()
    }

    pub(crate) fn from_ordinal(year: i64, day: u32) -> Option<Self> {
        Self::in_year(year, |year| NaiveDate::from_yo_opt(year, day))
    }

    /// The day of an ISO week, where Monday is 1.
    pub(crate) fn from_week(year: i64, week: u32, day: u32) -> Option<Self> {
        let weekday = Weekday::try_from(u8::try_from(day.checked_sub(1)?).ok()?).ok()?;
        Self::in_year(year, |year| NaiveDate::from_isoywd_opt(year, week, weekday))
    }

    pub(crate) fn from_quarter(year: i64, quarter: u32, day: u32) -> Option<Self> {
        if !(1..=4).contains(&quarter) || !(1..=92).contains(&day) {
            return None;
        }
        let date = Self(Self::from_ymd(year, quarter * 3 - 2, 1)?.0 + i64::from(day) - 1);
        (date.quarter() == quarter).then_some(date)
    }

    /// Fails if the date is outside the range of years that queries compute with.
    pub(super) fn checked(days: i128) -> Outcome<Self> {
        if DAYS.contains(&days) { Ok(Self(days as i64)) } else { Err(Self::out_of_range()) }
    }

    /// `find` picks a day in a year of chrono's that has the same calendar as `year`.
    fn in_year(year: i64, find: impl FnOnce(i32) -> Option<NaiveDate>) -> Option<Self> {
        if !YEARS.contains(&year) {
            return None;
        }
        let day = find(year.rem_euclid(CYCLE_YEARS) as i32)?.to_epoch_days();
        Self::checked((year.div_euclid(CYCLE_YEARS) * CYCLE_DAYS + i64::from(day)).into()).ok()
    }

    /// The same day of the cycle that starts in 1970.
    fn in_cycle(self) -> NaiveDate {
        NaiveDate::from_epoch_days(self.0.rem_euclid(CYCLE_DAYS) as i32).unwrap_or_default()
    }

    fn years_to_cycle(self) -> i64 {
        self.0.div_euclid(CYCLE_DAYS) * CYCLE_YEARS
    }

    pub(crate) fn quarter(self) -> u32 {
        self.month().div_ceil(3)
    }

    pub(crate) fn day_of_quarter(self) -> u32 {
        let day = self.in_cycle();
        let first = NaiveDate::from_ymd_opt(day.year(), self.quarter() * 3 - 2, 1).unwrap_or(day);
        day.ordinal() - first.ordinal() + 1
    }

    pub(crate) fn ordinal_day(self) -> u32 {
        self.in_cycle().ordinal()
    }

    pub(crate) fn week(self) -> u32 {
        self.in_cycle().iso_week().week()
    }

    /// The year to which the date's ISO week belongs.
    pub(crate) fn week_year(self) -> i64 {
        self.years_to_cycle() + i64::from(self.in_cycle().iso_week().year())
    }

    pub(crate) fn day_of_week(self) -> u32 {
        self.in_cycle().weekday().number_from_monday()
    }

    pub(crate) fn plus_days(self, days: i128) -> Outcome<Self> {
        Self::checked(i128::from(self.0) + days)
    }

    /// A day that the resulting month lacks becomes that month's last.
    pub(crate) fn plus_months(self, months: i64) -> Outcome<Self> {
        let cycles = months.div_euclid(CYCLE_YEARS * 12);
        let rest = Months::new(months.rem_euclid(CYCLE_YEARS * 12) as u32);
        let start = self.in_cycle();
        let end = start.checked_add_months(rest).ok_or_else(Self::out_of_range)?;
        self.plus_days(
            i128::from(cycles) * i128::from(CYCLE_DAYS) + i128::from((end - start).num_days()),
        )
    }

    pub(crate) fn check_year(year: i64) -> Outcome<()> {
        if YEARS.contains(&year) { Ok(()) } else { Err(Self::out_of_range()) }
    }

    #[cold]
    pub(crate) fn out_of_range() -> Failure {
        Failure::out_of_range("a year must be from -999,999,999 to 999,999,999")
    }
}

impl fmt::Display for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.year() {
            year @ 0..=9999 => write!(f, "{year:04}")?,
            year => write!(f, "{year:+05}")?,
        }
        write!(f, "-{:02}-{:02}", self.month(), self.day())
    }
}

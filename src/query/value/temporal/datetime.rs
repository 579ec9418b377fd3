//! A date and a time together, with a zone or without.

use std::fmt;

use super::{BILLION, DAY_NANOS, DAY_SECONDS, Date, LocalTime, Zone};
use crate::query::failure::Outcome;

/// A date and time in no particular zone. It is shown as `2015-07-21T21:40:32`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LocalDateTime {
    seconds: i64,
    nanos: u32,
}

impl LocalDateTime {
    /// That time on that date.
    pub fn new(date: Date, time: LocalTime) -> Self {
        let midnight = date.epoch_days().saturating_mul(DAY_SECONDS);
        Self::from_epoch(midnight.saturating_add(time.seconds_of_day().into()), time.nanosecond())
    }

    /// The date.
    pub fn date(self) -> Date {
        Date::from_epoch_days(self.seconds.div_euclid(DAY_SECONDS))
    }

    /// The time of day.
    pub fn time(self) -> LocalTime {
        let seconds = self.seconds.rem_euclid(DAY_SECONDS);
        LocalTime::wrapping(i128::from(seconds) * BILLION + i128::from(self.nanos))
    }

    /// Whole seconds since 1970-01-01T00:00.
    pub fn epoch_seconds(self) -> i64 {
        self.seconds
    }

    /// The nanoseconds after [`epoch_seconds`](Self::epoch_seconds).
    pub fn subsecond_nanos(self) -> u32 {
        self.nanos
    }

    #[inline]
    pub(crate) fn from_epoch(seconds: i64, nanos: u32) -> Self {
        Self { seconds, nanos: nanos.min(BILLION as u32 - 1) }
    }

    pub(crate) fn from_epoch_nanos(nanos: i128) -> Outcome<Self> {
        Ok(Self::new(Date::checked(nanos.div_euclid(DAY_NANOS))?, LocalTime::wrapping(nanos)))
    }

    pub(crate) fn epoch_nanos(self) -> i128 {
        i128::from(self.seconds) * BILLION + i128::from(self.nanos)
    }

    pub(super) fn plus_calendar(self, months: i64, days: i128) -> Outcome<Self> {
        Ok(Self::new(self.date().plus_months(months)?.plus_days(days)?, self.time()))
    }

    pub(super) fn plus_nanos(self, nanos: i128) -> Outcome<Self> {
        Self::from_epoch_nanos(self.epoch_nanos() + nanos)
    }

    fn shifted(self, seconds: i64) -> Self {
        Self { seconds: self.seconds.saturating_add(seconds), ..self }
    }
}

impl fmt::Display for LocalDateTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}T{}", self.date(), self.time())
    }
}

/// An instant, and the zone in which to show it. It is shown as `2015-07-21T21:40Z` or
/// `2015-07-21T21:40+02:00[Europe/Stockholm]`.
// The instant is not a `LocalDateTime` field, whose padding would leave no room for the zone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DateTime {
    seconds: i64,
    nanos: u32,
    zone: Zone,
}

impl DateTime {
    /// The instant at which a clock in UTC shows `utc`.
    pub fn from_utc(utc: LocalDateTime) -> Self {
        Self::new(utc, Zone::UTC)
    }

    /// What a clock in UTC shows at this instant.
    #[inline]
    pub fn utc(self) -> LocalDateTime {
        LocalDateTime { seconds: self.seconds, nanos: self.nanos }
    }

    /// What a clock in its zone shows.
    pub fn local(self) -> LocalDateTime {
        self.utc().shifted(self.offset_seconds().into())
    }

    /// Seconds east of UTC.
    pub fn offset_seconds(self) -> i32 {
        self.zone.offset_at(self.seconds)
    }

    /// The name of its zone, such as `Europe/London`, unless it has only an offset.
    pub fn zone_name(self) -> Option<&'static str> {
        self.zone.name()
    }

    #[inline]
    pub(crate) fn new(utc: LocalDateTime, zone: Zone) -> Self {
        Self { seconds: utc.seconds, nanos: utc.nanos, zone }
    }

    /// The instant at which a clock in the zone shows `local`. See [`Zone::offset_for_local`].
    pub(crate) fn from_local(local: LocalDateTime, zone: Zone, preferred: Option<i32>) -> Self {
        let offset = zone.offset_for_local(local.seconds, preferred);
        Self::new(local.shifted(-i64::from(offset)), zone)
    }

    pub(crate) fn zone(self) -> Zone {
        self.zone
    }

    pub(crate) fn in_zone(self, zone: Zone) -> Self {
        Self { zone, ..self }
    }

    /// Moves the date and keeps the time on the zone's clocks.
    pub(crate) fn plus_calendar(self, months: i64, days: i128) -> Outcome<Self> {
        let local = self.local().plus_calendar(months, days)?;
        Ok(Self::from_local(local, self.zone, Some(self.offset_seconds())))
    }

    pub(super) fn plus_nanos(self, nanos: i128) -> Outcome<Self> {
        // It is the local date that must be in range.
        let utc = self.local().plus_nanos(nanos)?.shifted(-i64::from(self.offset_seconds()));
        Ok(Self::new(utc, self.zone))
    }
}

impl fmt::Display for DateTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.local(), Zone::fixed(self.offset_seconds()))?;
        self.zone_name().map_or(Ok(()), |name| write!(f, "[{name}]"))
    }
}

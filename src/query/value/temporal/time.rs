//! Times of day.

use std::fmt;

use super::{BILLION, DAY_NANOS, Zone};

/// A time of day in no particular zone. It is shown as `21:40`, `21:40:32` or `21:40:32.142`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LocalTime(u64);

impl LocalTime {
    /// Returns `None` if there is no such time.
    pub fn from_hms_nano(hour: u32, minute: u32, second: u32, nanosecond: u32) -> Option<Self> {
        if hour >= 24 || minute >= 60 || second >= 60 || i128::from(nanosecond) >= BILLION {
            return None;
        }
        let seconds = u64::from(hour * 3600 + minute * 60 + second);
        Some(Self(seconds * BILLION as u64 + u64::from(nanosecond)))
    }

    /// Nanoseconds since midnight.
    pub fn nanos_of_day(self) -> u64 {
        self.0
    }

    /// The hour, from 0 to 23.
    pub fn hour(self) -> u32 {
        self.seconds_of_day() / 3600
    }

    /// The minute of the hour.
    pub fn minute(self) -> u32 {
        self.seconds_of_day() / 60 % 60
    }

    /// The second of the minute.
    pub fn second(self) -> u32 {
        self.seconds_of_day() % 60
    }

    /// The nanosecond of the second.
    pub fn nanosecond(self) -> u32 {
        (self.0 % BILLION as u64) as u32
    }

    /// The time that a clock shows this long after a midnight.
    pub(crate) fn wrapping(nanos: i128) -> Self {
        Self(nanos.rem_euclid(DAY_NANOS) as u64)
    }

    pub(super) fn seconds_of_day(self) -> u32 {
        (self.0 / BILLION as u64) as u32
    }

    pub(crate) fn plus_nanos(self, nanos: i128) -> Self {
        Self::wrapping(i128::from(self.0) + nanos)
    }
}

impl fmt::Display for LocalTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:02}:{:02}", self.hour(), self.minute())?;
        match (self.second(), self.nanosecond()) {
            (0, 0) => Ok(()),
            (second, 0) => write!(f, ":{second:02}"),
            (second, nanos) if nanos % 1_000_000 == 0 => {
                write!(f, ":{second:02}.{:03}", nanos / 1_000_000)
            }
            (second, nanos) if nanos % 1000 == 0 => write!(f, ":{second:02}.{:06}", nanos / 1000),
            (second, nanos) => write!(f, ":{second:02}.{nanos:09}"),
        }
    }
}

/// A time of day with an offset from UTC. It is shown as `21:40+01:00` or `21:40Z`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Time {
    local: LocalTime,
    offset: i32,
}

impl Time {
    /// The time on a clock that is this many seconds ahead of UTC.
    pub fn new(local: LocalTime, offset_seconds: i32) -> Self {
        Self { local, offset: offset_seconds }
    }

    /// What the clock shows.
    pub fn local(self) -> LocalTime {
        self.local
    }

    /// Seconds east of UTC.
    pub fn offset_seconds(self) -> i32 {
        self.offset
    }

    /// The same moment on another clock.
    pub(crate) fn at_offset(self, offset: i32) -> Self {
        let ahead = i128::from(offset) - i128::from(self.offset);
        Self { local: self.local.plus_nanos(ahead * BILLION), offset }
    }

    /// Times are ordered by their times in UTC, and then from west to east.
    pub(crate) fn sort_key(self) -> (i128, i32) {
        (i128::from(self.local.0) - i128::from(self.offset) * BILLION, self.offset)
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.local, Zone::fixed(self.offset))
    }
}

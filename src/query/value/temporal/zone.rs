//! Time zones: fixed offsets, and the named zones of the IANA database.

use std::fmt;

use chrono::{Offset, TimeZone};
use chrono_tz::{TZ_VARIANTS, Tz};

use super::{DAY_SECONDS, Date};

/// The last year for which chrono-tz lists changes of offset.
const LAST_LISTED_YEAR: i64 = 2099;
/// The start of that year, in seconds since 1970.
const LAST_LISTED_YEAR_START: i64 = 4_070_908_800;
/// The start of the year 1, which is before every change of offset.
const EARLIEST: i64 = -62_135_596_800;

/// It takes four bytes, so that a datetime fits in a [`Value`](crate::query::Value).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Zone {
    Fixed { minutes: i16, seconds: i8 },
    Named(Tz),
}

impl Zone {
    pub const UTC: Self = Self::Fixed { minutes: 0, seconds: 0 };

    /// The offset is in seconds, and is cut to less than a day.
    pub fn fixed(offset: i32) -> Self {
        let offset = i64::from(offset).clamp(1 - DAY_SECONDS, DAY_SECONDS - 1);
        Self::Fixed { minutes: (offset / 60) as i16, seconds: (offset % 60) as i8 }
    }

    /// Finds a zone by its name in any case. A space may stand for an underscore.
    pub fn named(name: &str) -> Option<Self> {
        let loosely = || {
            let name = name.replace(' ', "_");
            TZ_VARIANTS.iter().copied().find(|zone| zone.name().eq_ignore_ascii_case(&name))
        };
        name.parse().ok().or_else(loosely).map(Self::Named)
    }

    pub fn name(self) -> Option<&'static str> {
        if let Self::Named(zone) = self { Some(zone.name()) } else { None }
    }

    /// The offset in force at an instant, which is in seconds since 1970.
    #[inline]
    pub fn offset_at(self, instant: i64) -> i32 {
        match self {
            Self::Fixed { minutes, seconds } => i32::from(minutes) * 60 + i32::from(seconds),
            Self::Named(zone) => {
                let utc = chrono::DateTime::from_timestamp(listed(instant), 0).unwrap_or_default();
                zone.offset_from_utc_datetime(&utc.naive_utc()).fix().local_minus_utc()
            }
        }
    }

    /// The offset with which to read a wall clock, which is in seconds since 1970.
    ///
    /// A time that occurs twice takes `preferred` if that is one of its offsets, and is otherwise the
    /// earlier. A time that was skipped takes the offset from before the gap, and so moves forward.
    pub fn offset_for_local(self, local: i64, preferred: Option<i32>) -> i32 {
        let before = self.offset_at(local.saturating_sub(DAY_SECONDS));
        let after = self.offset_at(local.saturating_add(DAY_SECONDS));
        let holds =
            |offset: &i32| self.offset_at(local.saturating_sub((*offset).into())) == *offset;
        preferred.into_iter().chain([before, after]).find(holds).unwrap_or(before)
    }
}

/// An instant that chrono-tz covers, at which every zone has the same offset as at `instant`. A late
/// year takes the rules of the last listed year that has the same calendar.
fn listed(instant: i64) -> i64 {
    if instant < LAST_LISTED_YEAR_START {
        return instant.max(EARLIEST);
    }
    let date = Date::from_epoch_days(instant / DAY_SECONDS);
    let twin = (LAST_LISTED_YEAR - 40..=LAST_LISTED_YEAR)
        .rev()
        .filter_map(|year| Date::from_ymd(year, date.month(), date.day()))
        .find(|twin| twin.day_of_week() == date.day_of_week());
    twin.map_or(LAST_LISTED_YEAR_START, |twin| {
        twin.epoch_days() * DAY_SECONDS + instant % DAY_SECONDS
    })
}

impl fmt::Display for Zone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Named(zone) => f.write_str(zone.name()),
            Self::UTC => f.write_str("Z"),
            Self::Fixed { minutes, seconds } => {
                let sign = if minutes < 0 || seconds < 0 { '-' } else { '+' };
                write!(f, "{sign}{:02}:{:02}", minutes.abs() / 60, minutes.abs() % 60)?;
                if seconds == 0 { Ok(()) } else { write!(f, ":{:02}", seconds.abs()) }
            }
        }
    }
}

//! Values of fields and open properties, as the by-name interface sees them.

mod convert;
mod display;

use std::borrow::Cow;

/// A value of a field or an open property. Text and bytes borrow from the map.
///
/// A Cap'n Proto enum is the [`Text`](Self::Text) of its name. A struct, group or union is a
/// [`Map`](Self::Map), in which a union shows only its active member, and an active `Void` is
/// `true`. A generated enum converts into its number instead, which a field takes too and a rename
/// does not change. An `AnyPointer` is the [`Bytes`](Self::Bytes) of a one-segment message.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Value<'a> {
    /// No value.
    #[default]
    Null,
    /// True or false.
    Bool(bool),
    /// An integer. Those from `i64::MIN` to `u64::MAX` can be stored.
    Int(i128),
    /// A 64-bit float.
    Float(f64),
    /// A 32-bit float.
    Float32(f32),
    /// UTF-8 text.
    Text(Cow<'a, str>),
    /// Bytes.
    Bytes(Cow<'a, [u8]>),
    /// Days since 1970-01-01.
    Date(i64),
    /// Microseconds since 1970-01-01 00:00 UTC.
    Timestamp(i64),
    /// Nanoseconds since midnight.
    Time(u64),
    /// A date and time on a wall clock, in no particular zone.
    LocalDateTime(DateTime),
    /// An instant, and the zone in which to show it.
    ZonedDateTime(Box<ZonedDateTime>),
    /// A length of time.
    Duration(Duration),
    /// A place in a coordinate system.
    Point(Box<Point>),
    /// Values in order.
    List(Vec<Value<'a>>),
    /// Named values, in the order in which they were given.
    Map(Vec<(Cow<'a, str>, Value<'a>)>),
    /// A time of day, and its offset from UTC.
    ZonedTime(ZonedTime),
}

/// A time of day with an offset from UTC. Two are ordered by their times in UTC, and then by their
/// offsets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ZonedTime {
    /// Nanoseconds since local midnight.
    pub nanos: u64,
    /// Seconds east of UTC.
    pub offset: i32,
}

impl ZonedTime {
    /// Nanoseconds since midnight in UTC. The offset may take it into the day before or after.
    pub(crate) fn utc_nanos(self) -> i64 {
        let local = i64::try_from(self.nanos).unwrap_or(i64::MAX);
        local.saturating_sub(i64::from(self.offset) * 1_000_000_000)
    }
}

/// A point in time, counted from 1970-01-01 00:00.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct DateTime {
    /// Whole seconds.
    pub seconds: i64,
    /// Nanoseconds after them, under a billion.
    pub nanos: u32,
}

/// An instant with a time zone. Two are equal in a condition if their instants are.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ZonedDateTime {
    /// The instant, in UTC.
    pub utc: DateTime,
    /// Seconds east of UTC.
    pub offset: i32,
    /// The zone's name, such as `Europe/London`. It is kept, not interpreted.
    pub zone: Option<String>,
}

/// A length of time. Months and days are counted separately because their lengths vary.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Duration {
    /// Calendar months.
    pub months: i32,
    /// Calendar days.
    pub days: i32,
    /// Seconds.
    pub seconds: i64,
    /// Nanoseconds after those seconds, under a billion.
    pub nanos: u32,
}

/// A point in two or three dimensions.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    /// The coordinate system's number, such as 4326 for WGS 84.
    pub srid: u32,
    /// The first coordinate, or the longitude.
    pub x: f64,
    /// The second coordinate, or the latitude.
    pub y: f64,
    /// The third coordinate, or the height.
    pub z: Option<f64>,
}

/// The type of a [`Value`] that is not null. Floats of both widths are one kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum ValueKind {
    Bool = 1,
    Int,
    Float,
    Text,
    Bytes,
    Date,
    Timestamp,
    Time,
    LocalDateTime,
    ZonedDateTime,
    Duration,
    Point,
    List,
    Map,
    ZonedTime,
}

impl ValueKind {
    pub(crate) fn from_number(number: u8) -> Option<Self> {
        use ValueKind::*;
        let all = [
            Bool,
            Int,
            Float,
            Text,
            Bytes,
            Date,
            Timestamp,
            Time,
            LocalDateTime,
            ZonedDateTime,
            Duration,
            Point,
            List,
            Map,
            ZonedTime,
        ];
        all.into_iter().find(|kind| *kind as u8 == number)
    }
}

impl Value<'_> {
    /// Its type, or `None` for null.
    pub fn kind(&self) -> Option<ValueKind> {
        Some(match self {
            Self::Null => return None,
            Self::Bool(_) => ValueKind::Bool,
            Self::Int(_) => ValueKind::Int,
            Self::Float(_) | Self::Float32(_) => ValueKind::Float,
            Self::Text(_) => ValueKind::Text,
            Self::Bytes(_) => ValueKind::Bytes,
            Self::Date(_) => ValueKind::Date,
            Self::Timestamp(_) => ValueKind::Timestamp,
            Self::Time(_) => ValueKind::Time,
            Self::LocalDateTime(_) => ValueKind::LocalDateTime,
            Self::ZonedDateTime(_) => ValueKind::ZonedDateTime,
            Self::Duration(_) => ValueKind::Duration,
            Self::Point(_) => ValueKind::Point,
            Self::List(_) => ValueKind::List,
            Self::Map(_) => ValueKind::Map,
            Self::ZonedTime(_) => ValueKind::ZonedTime,
        })
    }

    /// Whether it is [`Null`](Self::Null).
    #[inline]
    pub fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }

    /// The text, if it is text.
    pub fn as_str(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }

    /// The integer, if it is one that fits.
    pub fn as_i64(&self) -> Option<i64> {
        if let Self::Int(int) = self { (*int).try_into().ok() } else { None }
    }

    /// The number, if it is an integer or a float. A large integer is rounded.
    #[inline]
    pub fn as_f64(&self) -> Option<f64> {
        match *self {
            Self::Int(int) => {
                Some(i64::try_from(int).map_or_else(|_| int as f64, |int| int as f64))
            }
            Self::Float(float) => Some(float),
            Self::Float32(float) => Some(float.into()),
            _ => None,
        }
    }

    /// A copy that borrows nothing, and so can outlive its transaction.
    pub fn into_owned(self) -> Value<'static> {
        match self {
            Self::Null => Value::Null,
            Self::Bool(v) => Value::Bool(v),
            Self::Int(v) => Value::Int(v),
            Self::Float(v) => Value::Float(v),
            Self::Float32(v) => Value::Float32(v),
            Self::Text(v) => Value::Text(v.into_owned().into()),
            Self::Bytes(v) => Value::Bytes(v.into_owned().into()),
            Self::Date(v) => Value::Date(v),
            Self::Timestamp(v) => Value::Timestamp(v),
            Self::Time(v) => Value::Time(v),
            Self::LocalDateTime(v) => Value::LocalDateTime(v),
            Self::ZonedDateTime(v) => Value::ZonedDateTime(v),
            Self::ZonedTime(v) => Value::ZonedTime(v),
            Self::Duration(v) => Value::Duration(v),
            Self::Point(v) => Value::Point(v),
            Self::List(items) => Value::List(items.into_iter().map(Self::into_owned).collect()),
            Self::Map(entries) => Value::Map(
                entries.into_iter().map(|(k, v)| (k.into_owned().into(), v.into_owned())).collect(),
            ),
        }
    }
}

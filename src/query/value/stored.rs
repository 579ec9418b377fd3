//! Conversions between the values of queries and those of fields and properties.

use std::borrow::Cow;

use capngraph_cypher::{Class, Code};

use super::temporal::{BILLION, Zone};
use super::{Date, DateTime, Duration, LocalDateTime, LocalTime, Time, Value};
use crate::error::{Error, Result};
use crate::query::failure::{Cause, Failure, Outcome};
use crate::value::{self as stored, Value as Stored};

impl<'t> Value<'t> {
    /// The value of a declared field. A 32-bit float becomes the shortest decimal that rounds to it,
    /// so that a field that was set to 0.1 equals 0.1.
    #[inline]
    pub(crate) fn from_field(value: Stored<'t>) -> Self {
        match value {
            Stored::Float32(float) => {
                Self::Float(float.to_string().parse().unwrap_or(float.into()))
            }
            other => Self::from_stored(other),
        }
    }

    #[inline]
    pub(crate) fn from_stored(value: Stored<'t>) -> Self {
        match value {
            Stored::Null => Self::Null,
            Stored::Bool(truth) => Self::Bool(truth),
            Stored::Int(int) => int.into(),
            Stored::Float(float) => Self::Float(float),
            Stored::Text(text) => Self::Text(text.into()),
            other => Self::from_rarely_stored(other),
        }
    }

    fn from_rarely_stored(value: Stored<'t>) -> Self {
        match value {
            Stored::Float32(float) => float.into(),
            Stored::Bytes(bytes) => Self::Bytes(bytes.into()),
            Stored::Date(days) => Date::from_epoch_days(days).into(),
            Stored::Timestamp(micros) => {
                let seconds = micros.div_euclid(1_000_000);
                let nanos = micros.rem_euclid(1_000_000) as u32 * 1000;
                DateTime::new(LocalDateTime::from_epoch(seconds, nanos), Zone::UTC).into()
            }
            Stored::Time(nanos) => LocalTime::wrapping(nanos.into()).into(),
            Stored::ZonedTime(time) => {
                Time::new(LocalTime::wrapping(time.nanos.into()), time.offset).into()
            }
            Stored::LocalDateTime(local) => {
                LocalDateTime::from_epoch(local.seconds, local.nanos).into()
            }
            Stored::ZonedDateTime(zoned) => {
                // The store takes any name. One that is unknown here leaves just the offset.
                let named = zoned.zone.as_deref().and_then(Zone::named);
                let utc = LocalDateTime::from_epoch(zoned.utc.seconds, zoned.utc.nanos);
                DateTime::new(utc, named.unwrap_or(Zone::fixed(zoned.offset))).into()
            }
            Stored::Duration(stored::Duration { months, days, seconds, nanos }) => {
                let nanos = nanos.min(BILLION as u32 - 1);
                Duration { months: months.into(), days: days.into(), seconds, nanos }.into()
            }
            Stored::Point(point) => (*point).into(),
            Stored::List(items) => items.into_iter().collect(),
            Stored::Map(entries) => {
                Self::Map(entries.into_iter().map(|(key, value)| (key, value.into())).collect())
            }
            Stored::Null
            | Stored::Bool(_)
            | Stored::Int(_)
            | Stored::Float(_)
            | Stored::Text(_) => Self::from_stored(value),
        }
    }

    /// The value to store as an open property, or to seek in an index. It reads back as the same value.
    pub(crate) fn to_stored(&self) -> Outcome<Stored<'_>> {
        self.stored_with(zoned)
    }

    /// Like [`to_stored`](Self::to_stored), for a declared field. A field has no room for a zone, so
    /// a datetime in any zone becomes the timestamp of its instant.
    pub(crate) fn to_field(&self) -> Outcome<Stored<'_>> {
        self.stored_with(|instant| timestamp(instant).unwrap_or_else(|| zoned(instant)))
    }

    /// The same value as typed calls and imports take it. A datetime in UTC is a timestamp.
    ///
    /// # Errors
    ///
    /// [`InvalidRequest`](Error::InvalidRequest) if no property can hold it, as with a node.
    pub fn to_property(&self) -> Result<Stored<'static>> {
        let stored = self.stored_with(|instant| {
            let timestamp = timestamp(instant).filter(|_| instant.zone() == Zone::UTC);
            timestamp.unwrap_or_else(|| zoned(instant))
        });
        stored.map(Stored::into_owned).map_err(|failure| match failure.into_parts() {
            (Cause::Query { message, .. }, _) => Error::InvalidRequest(message),
            (Cause::Store(error), _) => error,
        })
    }

    fn stored_with(&self, instant: fn(DateTime) -> Stored<'static>) -> Outcome<Stored<'_>> {
        Ok(match self {
            Self::Null => Stored::Null,
            Self::Bool(truth) => (*truth).into(),
            Self::Int(int) => (*int).into(),
            Self::UInt(int) => (*int).into(),
            Self::Float(float) => (*float).into(),
            Self::Text(text) => Stored::Text(Cow::Borrowed(text)),
            Self::Bytes(bytes) => Stored::Bytes(Cow::Borrowed(bytes)),
            Self::List(items) => {
                items.iter().map(|item| item.stored_with(instant)).collect::<Outcome<_>>()?
            }
            Self::Map(map) => {
                let entries = map
                    .iter()
                    .map(|(key, value)| Ok((Cow::Borrowed(key), value.stored_with(instant)?)));
                Stored::Map(entries.collect::<Outcome<_>>()?)
            }
            Self::Date(date) => Stored::Date(date.epoch_days()),
            Self::LocalTime(time) => Stored::Time(time.nanos_of_day()),
            Self::Time(time) => {
                let nanos = time.local().nanos_of_day();
                stored::ZonedTime { nanos, offset: time.offset_seconds() }.into()
            }
            Self::LocalDateTime(local) => Stored::LocalDateTime(since_epoch(*local)),
            Self::DateTime(value) => instant(*value),
            Self::Duration(duration) => {
                let Duration { months, days, seconds, nanos } = **duration;
                let (Ok(months), Ok(days)) = (months.try_into(), days.try_into()) else {
                    return Err(Failure::out_of_range(format!(
                        "{duration} is too long to store: its months and days must each fit in 32 bits"
                    )));
                };
                stored::Duration { months, days, seconds, nanos }.into()
            }
            Self::Point(point) => (**point).into(),
            Self::Node(_) | Self::Edge(_) | Self::Path(_) => {
                let message = format!("a property cannot hold a {}", self.type_name());
                return Err(Failure::new(Class::TypeError, Code::InvalidPropertyType, message));
            }
        })
    }
}

fn since_epoch(local: LocalDateTime) -> stored::DateTime {
    stored::DateTime { seconds: local.epoch_seconds(), nanos: local.subsecond_nanos() }
}

/// Returns `None` if a timestamp cannot hold the instant exactly.
fn timestamp(instant: DateTime) -> Option<Stored<'static>> {
    let nanos = instant.utc().epoch_nanos();
    i64::try_from(nanos / 1000).ok().filter(|_| nanos % 1000 == 0).map(Stored::Timestamp)
}

fn zoned(instant: DateTime) -> Stored<'static> {
    let zone = instant.zone_name().map(str::to_owned);
    let offset = instant.offset_seconds();
    stored::ZonedDateTime { utc: since_epoch(instant.utc()), offset, zone }.into()
}

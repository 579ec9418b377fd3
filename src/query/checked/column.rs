//! The types that the fields of a checked query's rows can have.

use std::borrow::Cow;

use crate::error::Result;
use crate::graph::ReadTxn;
use crate::id::Id;
use crate::marker::Element;
use crate::query::row::FromValue;
use crate::query::value::{self, Value};
use crate::record::Record;
use crate::value::Point;

/// Unlike [`FromValue`], this borrows from the transaction and not from the row.
pub trait FromColumn<'t>: Sized {
    /// Returns `None` if the value does not fit the type.
    fn from_column(value: &Value<'t>, txn: &'t ReadTxn<'t>) -> Result<Option<Self>>;

    /// What an item of a stored list reads as if it was never set. Cap'n Proto's readers agree.
    fn unset() -> Option<Self> {
        None
    }
}

/// An enum of the schema.
pub trait Enumeration: Into<u16> + TryFrom<u16> {
    /// The names of the enumerants, in the order of their numbers.
    const NAMES: &'static [&'static str];
}

impl<E: Enumeration> FromColumn<'_> for E {
    fn from_column(value: &Value<'_>, _: &ReadTxn<'_>) -> Result<Option<Self>> {
        let number = E::NAMES.iter().position(|name| Some(*name) == value.as_str());
        Ok(number.and_then(|number| E::try_from(number as u16).ok()))
    }
}

macro_rules! like_from_value {
    ($($type:ty),*) => {$(
        impl FromColumn<'_> for $type {
            #[inline]
            fn from_column(value: &Value<'_>, _: &ReadTxn<'_>) -> Result<Option<Self>> {
                Ok(Self::from_value(value))
            }
        }
    )*};
}

like_from_value!(bool, i8, i16, i32, i64, u8, u16, u32, u64, f32, f64);
like_from_value!(value::Date, value::LocalTime, value::Time, value::LocalDateTime);
like_from_value!(value::DateTime, value::Duration, value::Path);

macro_rules! text_or_bytes {
    ($variant:ident, $target:ty, $copy:ident) => {
        impl<'t> FromColumn<'t> for &'t $target {
            #[inline]
            fn from_column(value: &Value<'t>, txn: &'t ReadTxn<'t>) -> Result<Option<Self>> {
                let Value::$variant(contents) = value else { return Ok(None) };
                // Rows that came through a write or from another thread no longer point into the map.
                Ok(Some(contents.borrowed().unwrap_or_else(|| txn.copies.$copy(contents))))
            }

            fn unset() -> Option<Self> {
                Some(Default::default())
            }
        }

        impl<'t> FromColumn<'t> for Cow<'t, $target> {
            #[inline]
            fn from_column(value: &Value<'t>, _: &'t ReadTxn<'t>) -> Result<Option<Self>> {
                let Value::$variant(contents) = value else { return Ok(None) };
                let copy = || Cow::Owned((**contents).to_owned());
                Ok(Some(contents.borrowed().map_or_else(copy, Cow::Borrowed)))
            }
        }
    };
}

text_or_bytes!(Text, str, alloc_str);
text_or_bytes!(Bytes, [u8], alloc_slice_copy);

impl FromColumn<'_> for Point {
    fn from_column(value: &Value<'_>, _: &ReadTxn<'_>) -> Result<Option<Self>> {
        Ok(if let Value::Point(point) = value { Some(**point) } else { None })
    }
}

impl<'t> FromColumn<'t> for value::Map<'t> {
    fn from_column(value: &Value<'t>, _: &ReadTxn<'_>) -> Result<Option<Self>> {
        Ok(value.as_map().cloned())
    }

    fn unset() -> Option<Self> {
        Some(std::iter::empty::<(&str, _)>().collect())
    }
}

impl<'t> FromColumn<'t> for Value<'t> {
    fn from_column(value: &Value<'t>, _: &ReadTxn<'_>) -> Result<Option<Self>> {
        Ok(Some(value.clone()))
    }
}

impl<T> FromColumn<'_> for Id<T> {
    #[inline]
    fn from_column(value: &Value<'_>, _: &ReadTxn<'_>) -> Result<Option<Self>> {
        Ok(match value {
            Value::Node(id) => Some(Id::from_raw(id.raw())),
            Value::Edge(id) => Some(Id::from_raw(id.raw())),
            _ => None,
        })
    }
}

impl<'t, T: Element> FromColumn<'t> for Record<'t, T> {
    #[inline]
    fn from_column(value: &Value<'t>, txn: &'t ReadTxn<'t>) -> Result<Option<Self>> {
        Id::<T>::from_column(value, txn)?.map_or(Ok(None), |id| txn.get(id))
    }
}

impl<'t, T: FromColumn<'t>> FromColumn<'t> for Option<T> {
    #[inline]
    fn from_column(value: &Value<'t>, txn: &'t ReadTxn<'t>) -> Result<Option<Self>> {
        Ok(if value.is_null() { Some(None) } else { T::from_column(value, txn)?.map(Some) })
    }
}

impl<'t, T: FromColumn<'t>> FromColumn<'t> for Vec<T> {
    fn from_column(value: &Value<'t>, txn: &'t ReadTxn<'t>) -> Result<Option<Self>> {
        let Some(items) = value.as_list() else { return Ok(None) };
        let convert = |item: &Value<'t>| {
            let converted = T::from_column(item, txn)?;
            Ok(converted.or_else(|| T::unset().filter(|_| item.is_null())))
        };
        items.iter().map(convert).collect()
    }

    fn unset() -> Option<Self> {
        Some(Vec::new())
    }
}

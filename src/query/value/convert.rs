//! Conversions from Rust's types into [`Value`].

use std::borrow::Cow;
use std::sync::Arc;

use super::{
    Bytes, Date, DateTime, Duration, List, LocalDateTime, LocalTime, Map, Path, Text, Time, Value,
};
use crate::id::{EdgeId, NodeId};
use crate::value::Point;

macro_rules! into_value {
    ($variant:ident: $($source:ty),+) => {$(
        impl<'t> From<$source> for Value<'t> {
            #[inline]
            fn from(value: $source) -> Self {
                Self::$variant(value.into())
            }
        }
    )+};
}

into_value!(Bool: bool);
into_value!(Int: i8, i16, i32, i64, u8, u16, u32);
into_value!(Float: f32, f64);
into_value!(Text: &'t str, String, Arc<str>, Cow<'t, str>, Text<'t>);
into_value!(Bytes: &'t [u8], Bytes<'t>);
into_value!(List: List<'t>);
into_value!(Map: Map<'t>);
into_value!(Node: NodeId);
into_value!(Edge: EdgeId);
into_value!(Path: Path);
into_value!(Date: Date);
into_value!(LocalTime: LocalTime);
into_value!(Time: Time);
into_value!(LocalDateTime: LocalDateTime);
into_value!(DateTime: DateTime);
into_value!(Duration: Duration);
into_value!(Point: Point);

impl From<u64> for Value<'_> {
    #[inline]
    fn from(int: u64) -> Self {
        i64::try_from(int).map_or(Self::UInt(int), Self::Int)
    }
}

impl From<usize> for Value<'_> {
    #[inline]
    fn from(int: usize) -> Self {
        (int as u64).into()
    }
}

impl From<isize> for Value<'_> {
    #[inline]
    fn from(int: isize) -> Self {
        Self::Int(int as i64)
    }
}

/// An integer that needs more than 64 bits becomes the nearest float.
impl From<i128> for Value<'_> {
    #[inline]
    fn from(int: i128) -> Self {
        match i64::try_from(int) {
            Ok(int) => Self::Int(int),
            Err(_) => u64::try_from(int).map_or_else(|_| Self::Float(int as f64), Self::UInt),
        }
    }
}

impl<'t> From<&'t String> for Value<'t> {
    #[inline]
    fn from(text: &'t String) -> Self {
        text.as_str().into()
    }
}

impl<'t> From<&Value<'t>> for Value<'t> {
    #[inline]
    fn from(value: &Value<'t>) -> Self {
        value.clone()
    }
}

impl<'t, T: Into<Value<'t>>> From<Option<T>> for Value<'t> {
    #[inline]
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

/// A `Vec<u8>` is a list of integers too. Only a `&[u8]` or a [`Bytes`] is bytes.
impl<'t, T: Into<Value<'t>>> From<Vec<T>> for Value<'t> {
    fn from(items: Vec<T>) -> Self {
        items.into_iter().collect()
    }
}

impl<'t, T: Into<Value<'t>>, const N: usize> From<[T; N]> for Value<'t> {
    fn from(items: [T; N]) -> Self {
        items.into_iter().collect()
    }
}

impl From<&[f32]> for Value<'_> {
    fn from(vector: &[f32]) -> Self {
        vector.iter().copied().collect()
    }
}

impl<'t, T: Into<Value<'t>>> FromIterator<T> for Value<'t> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Self::list(items.into_iter().map(Into::into))
    }
}

impl<'t> From<crate::Value<'t>> for Value<'t> {
    #[inline]
    fn from(value: crate::Value<'t>) -> Self {
        Self::from_stored(value)
    }
}

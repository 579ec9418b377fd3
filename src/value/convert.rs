//! Conversions from Rust's types into [`Value`].

use super::{Duration, Point, Value, ZonedDateTime, ZonedTime};

macro_rules! into_value {
    ($variant:ident: $($source:ty),+) => {$(
        impl<'a> From<$source> for Value<'a> {
            #[inline]
            fn from(value: $source) -> Self {
                Self::$variant(value.into())
            }
        }
    )+};
}

into_value!(Bool: bool);
into_value!(Int: i8, i16, i32, i64, i128, u8, u16, u32, u64);
into_value!(Float: f64);
into_value!(Float32: f32);
into_value!(Text: &'a str, &'a String, String);
into_value!(Bytes: &'a [u8], Vec<u8>);
into_value!(ZonedDateTime: ZonedDateTime);
into_value!(ZonedTime: ZonedTime);
into_value!(Duration: Duration);
into_value!(Point: Point);
into_value!(List: Vec<Value<'a>>);

macro_rules! into_list {
    ($($source:ty => $items:expr;)+) => {$(
        impl From<$source> for Value<'_> {
            fn from(list: $source) -> Self {
                list.iter().map($items).collect()
            }
        }
    )+};
}

into_list! {
    &[f32] => |number| *number;
    Vec<f32> => |number| *number;
    &[&[f32]] => |vector| *vector;
    Vec<Vec<f32>> => Vec::as_slice;
}

impl<'a, T: Into<Value<'a>>> From<Option<T>> for Value<'a> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

impl<'a, T: Into<Value<'a>>> FromIterator<T> for Value<'a> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Self::List(items.into_iter().map(Into::into).collect())
    }
}

//! One row of a result, and the Rust types that its values convert to.

use std::fmt;
use std::sync::Arc;

use smallvec::SmallVec;

use super::value::{self, Value};
use crate::error::{Error, Result};
use crate::id::{EdgeId, NodeId};

/// One row of a query's result. Its text and bytes may borrow from the transaction.
#[derive(Clone)]
pub struct Row<'t> {
    pub(super) columns: Arc<[String]>,
    pub(super) values: SmallVec<[Value<'t>; 4]>,
}

/// A column of a result: its position from zero, or its name. Only `usize` and `&str` implement it.
pub trait ColumnIndex: fmt::Display + sealed::Sealed {
    /// The position among these columns.
    #[doc(hidden)]
    fn position(&self, columns: &[String]) -> Option<usize>;
}

mod sealed {
    pub trait Sealed {}
    impl Sealed for usize {}
    impl Sealed for &str {}
}

impl ColumnIndex for usize {
    #[inline]
    fn position(&self, columns: &[String]) -> Option<usize> {
        Some(*self).filter(|position| *position < columns.len())
    }
}

impl ColumnIndex for &str {
    #[inline]
    fn position(&self, columns: &[String]) -> Option<usize> {
        columns.iter().position(|name| name == self)
    }
}

impl<'t> Row<'t> {
    /// The names of the columns.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// The value in each column.
    #[inline]
    pub fn values(&self) -> &[Value<'t>] {
        &self.values
    }

    /// The value in each column.
    pub fn into_values(self) -> Vec<Value<'t>> {
        self.values.into_vec()
    }

    /// The value in a column, or `None` if there is no such column.
    #[inline]
    pub fn value(&self, column: impl ColumnIndex) -> Option<&Value<'t>> {
        column.position(&self.columns).map(|position| &self.values[position])
    }

    /// The value in a column, as a Rust type. Use an `Option` where it may be null.
    ///
    /// ```
    /// # let graph = flights::sample()?;
    /// let txn = graph.read()?;
    /// let row = txn.query("MATCH (a:Airport {code: 'AUS'}) RETURN a.city AS city, null", ())?.single()?;
    /// assert_eq!(row.get::<&str>("city")?, "Austin");
    /// assert_eq!(row.get::<Option<i64>>(1)?, None);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`UnknownName`](Error::UnknownName) if there is no such column, and
    /// [`InvalidValue`](Error::InvalidValue) if the value does not fit the type.
    #[inline]
    pub fn get<'r, T: FromValue<'r>>(&'r self, column: impl ColumnIndex) -> Result<T> {
        let Some(position) = column.position(&self.columns) else {
            let names = self.columns.iter().map(String::as_str);
            return Err(Error::unknown(
                format!("the result has no column `{column}`"),
                &column.to_string(),
                names,
            ));
        };
        let value = &self.values[position];
        T::from_value(value).ok_or_else(|| Error::InvalidValue {
            place: format!("column `{}`", self.columns[position]),
            problem: format!(
                "a value of type {} does not fit `{}`",
                value.type_name(),
                std::any::type_name::<T>()
            ),
        })
    }
}

impl fmt::Debug for Row<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.columns.iter().zip(&self.values)).finish()
    }
}

/// A Rust type that a value of a query can be read as.
pub trait FromValue<'r>: Sized {
    /// `None` if the value is of another type, or out of range.
    fn from_value(value: &'r Value<'r>) -> Option<Self>;
}

macro_rules! from_value {
    ($($type:ty: $pattern:pat => $result:expr;)*) => {$(
        impl<'r> FromValue<'r> for $type {
            #[inline]
            fn from_value(value: &'r Value<'r>) -> Option<Self> {
                if let $pattern = value { Some($result) } else { None }
            }
        }
    )*};
}

from_value! {
    bool: Value::Bool(truth) => *truth;
    &'r str: Value::Text(text) => text;
    String: Value::Text(text) => String::from(&**text);
    &'r [u8]: Value::Bytes(bytes) => bytes;
    NodeId: Value::Node(id) => *id;
    EdgeId: Value::Edge(id) => *id;
    value::List<'r>: Value::List(list) => list.clone();
    value::Map<'r>: Value::Map(map) => map.clone();
    value::Path: Value::Path(path) => path.clone();
    value::Date: Value::Date(date) => *date;
    value::LocalTime: Value::LocalTime(time) => *time;
    value::Time: Value::Time(time) => *time;
    value::LocalDateTime: Value::LocalDateTime(instant) => *instant;
    value::DateTime: Value::DateTime(instant) => *instant;
}

macro_rules! integers_from_value {
    ($($type:ty),*) => {$(
        impl FromValue<'_> for $type {
            #[inline]
            fn from_value(value: &Value<'_>) -> Option<Self> {
                value.as_i128()?.try_into().ok()
            }
        }
    )*};
}

integers_from_value!(i8, i16, i32, i64, u8, u16, u32, u64, usize);

impl FromValue<'_> for f64 {
    #[inline]
    fn from_value(value: &Value<'_>) -> Option<Self> {
        value.as_f64()
    }
}

impl FromValue<'_> for f32 {
    fn from_value(value: &Value<'_>) -> Option<Self> {
        value.as_f64().map(|float| float as f32)
    }
}

impl FromValue<'_> for value::Duration {
    fn from_value(value: &Value<'_>) -> Option<Self> {
        if let Value::Duration(duration) = value { Some(Self::clone(duration)) } else { None }
    }
}

impl<'r> FromValue<'r> for Value<'r> {
    fn from_value(value: &'r Value<'r>) -> Option<Self> {
        Some(value.clone())
    }
}

impl<'r, T: FromValue<'r>> FromValue<'r> for Option<T> {
    #[inline]
    fn from_value(value: &'r Value<'r>) -> Option<Self> {
        if value.is_null() { Some(None) } else { T::from_value(value).map(Some) }
    }
}

impl<'r, T: FromValue<'r>> FromValue<'r> for Vec<T> {
    fn from_value(value: &'r Value<'r>) -> Option<Self> {
        value.as_list()?.iter().map(T::from_value).collect()
    }
}

//! The values that queries take, compute and return.

mod collections;
mod compare;
mod convert;
mod display;
pub(crate) mod element;
pub(crate) mod operators;
mod patterns;
pub(crate) mod point;
mod stored;
pub(crate) mod temporal;
mod text;

use std::sync::Arc;

use capngraph_cypher::types::{Type, TypeSet};
use capngraph_cypher::{Class, Code};

pub use self::collections::{List, Map, Path};
pub use self::element::{labels, properties};
pub use self::temporal::{Date, DateTime, Duration, LocalDateTime, LocalTime, Time};
pub use self::text::{Bytes, Text};
use super::failure::{Failure, Outcome};
use crate::id::{EdgeId, NodeId, type_of};
use crate::value::Point;

/// How deeply lists and maps may nest. Comparing, showing and dropping a value all recurse.
pub(crate) const MAX_DEPTH: usize = 128;
/// The largest size of one value, with shared parts counted each time they occur. Without it, a few
/// doublings would make a small value that takes years to compare.
const MAX_BYTES: usize = u32::MAX as usize;

/// A value in a query: a parameter, or a column of a row.
///
/// Text and bytes may borrow from the transaction. Cloning takes constant time. `==` is the
/// sameness of `DISTINCT`: null equals null, NaN equals NaN, and `1` equals `1.0`.
///
/// ```
/// use capngraph::query::Value;
///
/// let person = Value::map([("name", Value::from("Ann")), ("scores", Value::from([1, 2]))]);
/// assert_eq!(person.to_string(), "{name: 'Ann', scores: [1, 2]}");
/// assert_eq!(person.as_map().unwrap().get("name"), Some(&"Ann".into()));
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub enum Value<'t> {
    /// No value.
    #[default]
    Null,
    /// True or false.
    Bool(bool),
    /// An integer.
    Int(i64),
    /// An integer above `i64::MAX`, such as a `UInt64` field can hold.
    UInt(u64),
    /// A 64-bit float.
    Float(f64),
    /// UTF-8 text.
    Text(Text<'t>),
    /// Bytes.
    Bytes(Bytes<'t>),
    /// Values in order.
    List(List<'t>),
    /// Named values.
    Map(Map<'t>),
    /// A node. [`ReadTxn::get`](crate::ReadTxn::get) reads its record.
    Node(NodeId),
    /// An edge. [`ReadTxn::get`](crate::ReadTxn::get) reads its record.
    Edge(EdgeId),
    /// Nodes, and the edges between them.
    Path(Path),
    /// A day of the calendar.
    Date(Date),
    /// A time of day in no particular zone.
    LocalTime(LocalTime),
    /// A time of day with an offset from UTC.
    Time(Time),
    /// A date and time in no particular zone.
    LocalDateTime(LocalDateTime),
    /// An instant, and the zone in which to show it.
    DateTime(DateTime),
    /// A length of time.
    Duration(Arc<Duration>),
    /// A place in a coordinate system.
    Point(Arc<Point>),
}

impl<'t> Value<'t> {
    /// A list of these items.
    pub fn list(items: impl IntoIterator<Item = Value<'t>>) -> Self {
        Self::List(items.into_iter().collect())
    }

    /// A map of these entries. Of entries with the same key, the last is kept.
    pub fn map(entries: impl IntoIterator<Item = (impl Into<Arc<str>>, Value<'t>)>) -> Self {
        let shared = |(key, value)| (Text::from(Into::<Arc<str>>::into(key)), value);
        Self::Map(entries.into_iter().map(shared).collect())
    }

    /// Whether it is [`Null`](Self::Null).
    #[inline]
    pub fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }

    /// The boolean, if it is one.
    #[inline]
    pub fn as_bool(&self) -> Option<bool> {
        if let Self::Bool(truth) = self { Some(*truth) } else { None }
    }

    /// The integer, if it is one that fits.
    #[inline]
    pub fn as_i64(&self) -> Option<i64> {
        if let Self::Int(int) = self { Some(*int) } else { None }
    }

    /// The number, if it is an integer or a float. A large integer is rounded.
    #[inline]
    pub fn as_f64(&self) -> Option<f64> {
        match *self {
            Self::Int(int) => Some(int as f64),
            Self::UInt(int) => Some(int as f64),
            Self::Float(float) => Some(float),
            _ => None,
        }
    }

    /// The text, if it is text.
    #[inline]
    pub fn as_str(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }

    /// The items, if it is a list.
    #[inline]
    pub fn as_list(&self) -> Option<&List<'t>> {
        if let Self::List(list) = self { Some(list) } else { None }
    }

    /// The entries, if it is a map.
    #[inline]
    pub fn as_map(&self) -> Option<&Map<'t>> {
        if let Self::Map(map) = self { Some(map) } else { None }
    }

    /// The id, if it is a node.
    #[inline]
    pub fn as_node(&self) -> Option<NodeId> {
        if let Self::Node(id) = self { Some(*id) } else { None }
    }

    /// The id, if it is an edge.
    #[inline]
    pub fn as_edge(&self) -> Option<EdgeId> {
        if let Self::Edge(id) = self { Some(*id) } else { None }
    }

    /// The path, if it is one.
    #[inline]
    pub fn as_path(&self) -> Option<&Path> {
        if let Self::Path(path) = self { Some(path) } else { None }
    }

    /// A copy that borrows nothing, and so can outlive its transaction.
    pub fn into_owned(self) -> Value<'static> {
        match self {
            Self::Null => Value::Null,
            Self::Bool(v) => Value::Bool(v),
            Self::Int(v) => Value::Int(v),
            Self::UInt(v) => Value::UInt(v),
            Self::Float(v) => Value::Float(v),
            Self::Text(v) => Value::Text(v.into_owned()),
            Self::Bytes(v) => Value::Bytes(v.into_owned()),
            Self::List(v) => Value::list(v.iter().cloned().map(Self::into_owned)),
            Self::Map(v) => Value::Map(v.into_owned()),
            Self::Node(v) => Value::Node(v),
            Self::Edge(v) => Value::Edge(v),
            Self::Path(v) => Value::Path(v),
            Self::Date(v) => Value::Date(v),
            Self::LocalTime(v) => Value::LocalTime(v),
            Self::Time(v) => Value::Time(v),
            Self::LocalDateTime(v) => Value::LocalDateTime(v),
            Self::DateTime(v) => Value::DateTime(v),
            Self::Duration(v) => Value::Duration(v),
            Self::Point(v) => Value::Point(v),
        }
    }

    /// The name of its type in a query, such as `INTEGER` or `ZONED DATETIME`.
    pub fn type_name(&self) -> &'static str {
        match self {
            Self::Null => "NULL",
            Self::Bool(_) => "BOOLEAN",
            Self::Int(_) | Self::UInt(_) => "INTEGER",
            Self::Float(_) => "FLOAT",
            Self::Text(_) => "STRING",
            Self::Bytes(_) => "BYTES",
            Self::List(_) => "LIST",
            Self::Map(_) => "MAP",
            Self::Node(_) => "NODE",
            Self::Edge(_) => "RELATIONSHIP",
            Self::Path(_) => "PATH",
            Self::Date(_) => "DATE",
            Self::LocalTime(_) => "LOCAL TIME",
            Self::Time(_) => "ZONED TIME",
            Self::LocalDateTime(_) => "LOCAL DATETIME",
            Self::DateTime(_) => "ZONED DATETIME",
            Self::Duration(_) => "DURATION",
            Self::Point(_) => "POINT",
        }
    }

    /// The integer, whichever variant holds it.
    #[inline]
    pub(crate) fn as_i128(&self) -> Option<i128> {
        match *self {
            Self::Int(int) => Some(int.into()),
            Self::UInt(int) => Some(int.into()),
            _ => None,
        }
    }

    /// Null has every type.
    pub(crate) fn has_type(&self, expected: &Type) -> bool {
        let among = |types: &Option<TypeSet>, id| {
            types.as_ref().is_none_or(|types| types.contains(&type_of(id)))
        };
        match (self, expected) {
            (Self::List(items), Type::List(item)) => {
                **item == Type::Any || items.iter().all(|value| value.has_type(item))
            }
            (Self::Node(id), Type::Node(types)) => among(types, id.raw()),
            (Self::Edge(id), Type::Edge(types)) => among(types, id.raw()),
            (Self::Null, _)
            | (_, Type::Any)
            | (Self::Bool(_), Type::Bool)
            | (Self::Int(_) | Self::UInt(_), Type::Int | Type::Number)
            | (Self::Float(_), Type::Float | Type::Number)
            | (Self::Text(_), Type::Text)
            | (Self::Bytes(_), Type::Bytes)
            | (Self::Map(_), Type::Map)
            | (Self::Path(_), Type::Path)
            | (Self::Date(_), Type::Date)
            | (Self::LocalTime(_), Type::LocalTime)
            | (Self::Time(_), Type::Time)
            | (Self::LocalDateTime(_), Type::LocalDateTime)
            | (Self::DateTime(_), Type::DateTime)
            | (Self::Duration(_), Type::Duration)
            | (Self::Point(_), Type::Point) => true,
            _ => false,
        }
    }

    /// The memory that the value keeps alive, in constant time. Shared parts count each time they
    /// occur, and borrowed ones not at all.
    #[inline]
    pub(crate) fn heap_bytes(&self) -> usize {
        match self {
            Self::Text(text) => text.heap_bytes(),
            Self::Bytes(bytes) => bytes.heap_bytes(),
            Self::List(list) => list.heap_bytes(),
            Self::Map(map) => map.heap_bytes(),
            Self::Path(path) => path.heap_bytes(),
            Self::Duration(_) => ARC_BYTES + size_of::<Duration>(),
            Self::Point(_) => ARC_BYTES + size_of::<Point>(),
            _ => 0,
        }
    }

    /// How many lists and maps enclose the value's innermost part.
    #[inline]
    fn depth(&self) -> usize {
        match self {
            Self::List(list) => list.depth(),
            Self::Map(map) => map.depth(),
            _ => 0,
        }
    }

    /// Checks the depth and the size, in constant time. Whatever nests a value in another calls this.
    #[inline]
    pub(crate) fn check_limits(&self) -> Outcome<()> {
        if self.depth() > MAX_DEPTH {
            let message = format!("lists and maps may be nested at most {MAX_DEPTH} deep");
            return Err(Failure::new(Class::ResourceError, Code::LimitExceeded, message));
        }
        Self::check_size(self.heap_bytes())
    }

    /// Fails if no value may be this large, whatever the budget.
    #[inline]
    pub(crate) fn check_size(bytes: usize) -> Outcome<()> {
        if bytes >= MAX_BYTES {
            let message = "a value must be smaller than 4 GiB";
            return Err(Failure::new(Class::ResourceError, Code::LimitExceeded, message));
        }
        Ok(())
    }
}

/// The two counts at the start of an [`Arc`]'s allocation.
const ARC_BYTES: usize = 2 * size_of::<usize>();

/// The memory of a list of this many values, apart from what they point to.
pub(crate) fn list_bytes(items: usize) -> usize {
    items.saturating_mul(size_of::<Value<'_>>())
}

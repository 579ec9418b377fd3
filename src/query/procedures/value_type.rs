//! The types that a procedure's signature can name.

use capngraph_cypher::types::Type as Inferred;

/// The type of an input or an output of a [`Procedure`](super::Procedure). Null is of every type.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Type {
    /// Any value.
    Any,
    /// True or false.
    Bool,
    /// An integer.
    Int,
    /// A 64-bit float. An integer is converted to one.
    Float,
    /// An integer or a float.
    Number,
    /// A string.
    Text,
    /// A string of bytes.
    Bytes,
    /// A list whose items have this type.
    List(Box<Type>),
    /// Values by name.
    Map,
    /// A node of any type.
    Node,
    /// An edge of any type.
    Edge,
    /// Nodes and the edges between them.
    Path,
    /// A day of the calendar.
    Date,
    /// A time of day, in no zone.
    LocalTime,
    /// A time of day, with an offset from UTC.
    Time,
    /// A date and a time, in no zone.
    LocalDateTime,
    /// An instant, with a zone.
    DateTime,
    /// A length of time.
    Duration,
    /// A place in a coordinate system.
    Point,
}

impl Type {
    /// The checker's form of this type. That form is not public, since it may change in any release.
    pub(super) fn inferred(self) -> Inferred {
        match self {
            Self::Any => Inferred::Any,
            Self::Bool => Inferred::Bool,
            Self::Int => Inferred::Int,
            Self::Float => Inferred::Float,
            Self::Number => Inferred::Number,
            Self::Text => Inferred::Text,
            Self::Bytes => Inferred::Bytes,
            Self::List(item) => Inferred::List(Box::new(item.inferred())),
            Self::Map => Inferred::Map,
            Self::Node => Inferred::Node(None),
            Self::Edge => Inferred::Edge(None),
            Self::Path => Inferred::Path,
            Self::Date => Inferred::Date,
            Self::LocalTime => Inferred::LocalTime,
            Self::Time => Inferred::Time,
            Self::LocalDateTime => Inferred::LocalDateTime,
            Self::DateTime => Inferred::DateTime,
            Self::Duration => Inferred::Duration,
            Self::Point => Inferred::Point,
        }
    }
}

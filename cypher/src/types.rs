//! What the checker knows about the values of an expression.

/// The id of a node or edge type in a [`GraphSchema`](crate::schema::GraphSchema).
pub type TypeId = u16;

/// Node or edge types, in ascending order.
pub type TypeSet = Vec<TypeId>;

/// The type of the values of an expression, apart from null.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub enum Type {
    /// Any value.
    #[default]
    Any,
    /// The expression is always null.
    Null,
    /// True or false.
    Bool,
    /// An integer.
    Int,
    /// A 64-bit float.
    Float,
    /// An integer or a float.
    Number,
    /// A string.
    Text,
    /// A string of bytes.
    Bytes,
    /// A list whose items have this type, or are null.
    List(Box<Type>),
    /// Values by name.
    Map,
    /// A node of one of these types, or with `None` of any type.
    Node(Option<TypeSet>),
    /// An edge of one of these types, or with `None` of any type.
    Edge(Option<TypeSet>),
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

impl std::fmt::Display for Type {
    /// Writes the name that `IS ::` takes.
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Any => "ANY",
            Self::Null => "NULL",
            Self::Bool => "BOOLEAN",
            Self::Int => "INTEGER",
            Self::Float => "FLOAT",
            Self::Number => "NUMBER",
            Self::Text => "STRING",
            Self::Bytes => "BYTES",
            Self::List(item) => return write!(f, "LIST<{item}>"),
            Self::Map => "MAP",
            Self::Node(_) => "NODE",
            Self::Edge(_) => "RELATIONSHIP",
            Self::Path => "PATH",
            Self::Date => "DATE",
            Self::LocalTime => "LOCAL TIME",
            Self::Time => "ZONED TIME",
            Self::LocalDateTime => "LOCAL DATETIME",
            Self::DateTime => "ZONED DATETIME",
            Self::Duration => "DURATION",
            Self::Point => "POINT",
        })
    }
}

//! What the checker knows about the values of an expression.

/// The id of a node or edge type in a [`GraphSchema`](crate::schema::GraphSchema).
pub type TypeId = u16;

/// Node or edge types, in ascending order.
pub type TypeSet = Vec<TypeId>;

/// The type of the values of an expression, apart from null.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Type {
    #[default]
    Any,
    /// The expression is always null.
    Null,
    Bool,
    Int,
    Float,
    /// An integer or a float.
    Number,
    Text,
    Bytes,
    List(Box<Type>),
    Map,
    /// A node of one of these types, or with `None` of any type.
    Node(Option<TypeSet>),
    /// An edge of one of these types, or with `None` of any type.
    Edge(Option<TypeSet>),
    Path,
    Date,
    LocalTime,
    Time,
    LocalDateTime,
    DateTime,
    Duration,
    Point,
}

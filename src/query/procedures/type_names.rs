//! Types as Cypher spells them.

use capngraph_cypher::types::Type;

use crate::value::ValueKind;

pub(super) fn of_type(ty: &Type) -> String {
    let name = match ty {
        Type::List(item) => return format!("LIST<{}>", of_type(item)),
        Type::Any => "ANY",
        Type::Null => "NULL",
        Type::Bool => "BOOLEAN",
        Type::Int => "INTEGER",
        Type::Float => "FLOAT",
        Type::Number => "INTEGER | FLOAT",
        Type::Text => "STRING",
        Type::Bytes => "BYTES",
        Type::Map => "MAP",
        Type::Node(_) => "NODE",
        Type::Edge(_) => "RELATIONSHIP",
        Type::Path => "PATH",
        Type::Date => "DATE",
        Type::LocalTime => "LOCAL TIME",
        Type::Time => "ZONED TIME",
        Type::LocalDateTime => "LOCAL DATETIME",
        Type::DateTime => "ZONED DATETIME",
        Type::Duration => "DURATION",
        Type::Point => "POINT",
    };
    name.into()
}

/// The type that a query sees in stored values of this kind.
pub(super) fn of_kind(kind: ValueKind) -> String {
    of_type(&match kind {
        ValueKind::Bool => Type::Bool,
        ValueKind::Int => Type::Int,
        ValueKind::Float => Type::Float,
        ValueKind::Text => Type::Text,
        ValueKind::Bytes => Type::Bytes,
        ValueKind::Date => Type::Date,
        ValueKind::Timestamp | ValueKind::ZonedDateTime => Type::DateTime,
        ValueKind::Time => Type::LocalTime,
        ValueKind::ZonedTime => Type::Time,
        ValueKind::LocalDateTime => Type::LocalDateTime,
        ValueKind::Duration => Type::Duration,
        ValueKind::Point => Type::Point,
        ValueKind::List => Type::List(Box::new(Type::Any)),
        ValueKind::Map => Type::Map,
    })
}

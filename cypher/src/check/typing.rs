//! The rules by which types combine.

use std::mem::discriminant;

use capngraph_schema::model::Ty;

use crate::ir::{Operator, ValueType};
use crate::types::{Type, TypeSet};

/// Lists nested more deeply than this are lists of anything, so that no type is large.
const MAX_LIST_DEPTH: usize = 8;

impl ValueType {
    pub(super) fn new(ty: Type, nullable: bool) -> Self {
        Self { nullable: nullable || ty == Type::Null, ty, nullable_items: true, storage: None }
    }

    pub(super) fn present(ty: Type) -> Self {
        Self::new(ty, false)
    }

    pub(super) fn unknown() -> Self {
        Self::new(Type::Any, true)
    }

    pub(super) fn null() -> Self {
        Self::new(Type::Null, true)
    }

    /// The value of a declared field.
    pub(super) fn stored(ty: Type, nullable: bool, storage: Option<Ty>) -> Self {
        let has_plain_items =
            matches!(&storage, Some(Ty::List(item)) if item.bits().is_some_and(|bits| bits > 0));
        Self { ty, nullable, nullable_items: !has_plain_items, storage }
    }

    /// A list of such values, which is not null itself.
    pub(super) fn list(&self) -> Self {
        let storage =
            self.storage.clone().filter(|_| !self.nullable && !matches!(self.ty, Type::List(_)));
        Self {
            ty: list_of(self.ty.clone()),
            nullable: false,
            nullable_items: self.nullable,
            storage: storage.map(|item| Ty::List(Box::new(item))),
        }
    }

    /// What is known of the items, if the value is a list.
    pub(super) fn item(&self) -> Self {
        let storage = match &self.storage {
            Some(Ty::List(item)) => Some((**item).clone()),
            _ => None,
        };
        Self::stored(item_of(&self.ty), self.nullable_items, storage)
    }

    /// The same type, and null or not.
    pub(super) fn with_nullable(&self, nullable: bool) -> Self {
        Self { nullable: nullable || self.ty == Type::Null, ..self.clone() }
    }

    /// What is known of a value that is one of the two.
    pub(super) fn either(&self, other: &Self) -> Self {
        let storage = match (&self.ty, &other.ty) {
            (Type::Null, _) => other.storage.clone(),
            (_, Type::Null) => self.storage.clone(),
            _ => self.storage.clone().filter(|_| self.storage == other.storage),
        };
        let may_hold_null = |value: &Self| value.nullable_items && value.ty != Type::Null;
        Self {
            ty: either(&self.ty, &other.ty),
            nullable: self.nullable || other.nullable,
            nullable_items: may_hold_null(self) || may_hold_null(other),
            storage,
        }
    }
}

pub(super) fn list_of(item: Type) -> Type {
    shallow(Type::List(Box::new(item)))
}

/// The type, with lists cut off at the greatest depth.
pub(super) fn shallow(mut ty: Type) -> Type {
    let mut inner = &mut ty;
    for _ in 0..MAX_LIST_DEPTH {
        let Type::List(item) = inner else { return ty };
        inner = item;
    }
    *inner = Type::Any;
    ty
}

/// The type of the items of a list.
pub(super) fn item_of(list: &Type) -> Type {
    match list {
        Type::List(item) => (**item).clone(),
        _ => Type::Any,
    }
}

pub(super) fn union(a: &TypeSet, b: &TypeSet) -> TypeSet {
    let mut both = [&a[..], b].concat();
    both.sort_unstable();
    both.dedup();
    both
}

/// A type that holds the values of both.
pub(super) fn either(a: &Type, b: &Type) -> Type {
    let sets = |a: &Option<TypeSet>, b: &Option<TypeSet>| Some(union(a.as_ref()?, b.as_ref()?));
    match (a, b) {
        _ if a == b => a.clone(),
        (Type::Null, other) | (other, Type::Null) => other.clone(),
        _ if is_number(a) && is_number(b) => Type::Number,
        (Type::List(a), Type::List(b)) => list_of(either(a, b)),
        (Type::Node(a), Type::Node(b)) => Type::Node(sets(a, b)),
        (Type::Edge(a), Type::Edge(b)) => Type::Edge(sets(a, b)),
        _ => Type::Any,
    }
}

pub(super) fn is_number(ty: &Type) -> bool {
    matches!(ty, Type::Int | Type::Float | Type::Number)
}

pub(super) fn is_instant(ty: &Type) -> bool {
    matches!(ty, Type::Date | Type::LocalTime | Type::Time | Type::LocalDateTime | Type::DateTime)
}

/// Whether the type says nothing about a value that is not null.
pub(super) fn is_unknown(ty: &Type) -> bool {
    matches!(ty, Type::Any | Type::Null)
}

/// Whether a value of the type `actual` may turn out to be a `wanted`. The items of lists are not
/// compared, because a list may be empty.
pub(super) fn may_be(actual: &Type, wanted: &Type) -> bool {
    match (actual, wanted) {
        (Type::Any | Type::Null, _) | (_, Type::Any) => true,
        (Type::Number, other) | (other, Type::Number) => is_number(other),
        _ => discriminant(actual) == discriminant(wanted),
    }
}

/// The type of an operator's result, or `None` if it takes no such operands.
pub(super) fn arithmetic(operator: Operator, left: &Type, right: &Type) -> Option<Type> {
    use Operator::*;
    let is_sequence = |ty: &Type| matches!(ty, Type::Text | Type::List(_));
    let scales = |ty: &Type| is_unknown(ty) || is_number(ty) || *ty == Type::Duration;
    let takes = |ty: &Type| match operator {
        Add => true,
        Concatenate => is_unknown(ty) || is_sequence(ty),
        Subtract => scales(ty) || is_instant(ty),
        Multiply | Divide => scales(ty),
        Modulo | Power => is_unknown(ty) || is_number(ty),
    };
    if !takes(left) || !takes(right) {
        return None;
    }
    Some(match (operator, left, right) {
        (_, Type::Null, _) | (_, _, Type::Null) => Type::Null,
        (Power, ..) => Type::Float,
        (_, Type::Int, Type::Int) => Type::Int,
        (_, Type::Float, other) | (_, other, Type::Float) if is_number(other) => Type::Float,
        _ if is_number(left) && is_number(right) => Type::Number,
        (Modulo, ..) => Type::Number,
        (_, Type::List(a), Type::List(b)) => list_of(either(a, b)),
        (_, Type::List(item), other) | (_, other, Type::List(item)) => list_of(either(item, other)),
        (_, Type::Text, other) | (_, other, Type::Text) if *other != Type::Any => Type::Text,
        (Add | Subtract, _, Type::Duration) if is_instant(left) || left == right => left.clone(),
        (Multiply | Divide, Type::Duration, _) | (Multiply, _, Type::Duration) => Type::Duration,
        _ => Type::Any,
    })
}

/// The type as a message names it, with its article.
pub(super) fn describe(ty: &Type) -> &'static str {
    match ty {
        Type::Any => "any value",
        Type::Null => "null",
        Type::Bool => "a boolean",
        Type::Int => "an integer",
        Type::Float => "a float",
        Type::Number => "a number",
        Type::Text => "a string",
        Type::Bytes => "bytes",
        Type::List(item) if matches!(**item, Type::Edge(_)) => "a list of edges",
        Type::List(_) => "a list",
        Type::Map => "a map",
        Type::Node(_) => "a node",
        Type::Edge(_) => "an edge",
        Type::Path => "a path",
        Type::Date => "a date",
        Type::LocalTime => "a local time",
        Type::Time => "a time",
        Type::LocalDateTime => "a local datetime",
        Type::DateTime => "a datetime",
        Type::Duration => "a duration",
        Type::Point => "a point",
    }
}

/// Names several types, as in "a node, an edge or a path".
pub(super) fn describe_any_of(types: &[Type]) -> String {
    let has_number = types.contains(&Type::Number);
    let distinct = types.iter().filter(|ty| !has_number || !matches!(ty, Type::Int | Type::Float));
    match &distinct.map(describe).collect::<Vec<_>>()[..] {
        [others @ .., last] if !others.is_empty() => format!("{} or {last}", others.join(", ")),
        names => names.concat(),
    }
}

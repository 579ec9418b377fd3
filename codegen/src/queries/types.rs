//! The Rust types of columns and parameters, as they are spelt in a child of the schema's module.

use capngraph_cypher::ir::ValueType;
use capngraph_cypher::types::{Type, TypeSet};
use capngraph_schema::model::{Model, Ty, Unit};

use crate::markers::marker;
use crate::readers::Readers;

const VALUE: &str = "::capngraph::query::Value";

pub(super) struct RustTypes<'a> {
    pub model: &'a Model,
    pub readers: &'a Readers,
}

/// How a column gives nodes and edges.
#[derive(Clone, Copy)]
pub(super) enum Elements {
    Records,
    Ids,
}

fn stored_item(storage: Option<&Ty>) -> Option<&Ty> {
    if let Some(Ty::List(item)) = storage { Some(item) } else { None }
}

impl RustTypes<'_> {
    /// The type of a field of a row. It borrows for `'txn`, if at all.
    pub fn column(&self, value: &ValueType, elements: Elements) -> String {
        let ty = &value.ty;
        let storage = value.storage.as_ref();
        let present = match (ty, self.scalar(ty, storage)) {
            (_, Some(scalar)) => scalar,
            (Type::Text, _) if storage.is_some() => "&'txn str".into(),
            (Type::Bytes, _) if storage.is_some() => "&'txn [u8]".into(),
            (Type::Text, _) => "::std::borrow::Cow<'txn, str>".into(),
            (Type::Bytes, _) => "::std::borrow::Cow<'txn, [u8]>".into(),
            (Type::Map, _) => "::capngraph::query::Map<'txn>".into(),
            (Type::Node(_) | Type::Edge(_), _) => match elements {
                Elements::Records => format!("::capngraph::Record<'txn, {}>", self.marker(ty)),
                Elements::Ids => format!("::capngraph::Id<{}>", self.marker(ty)),
            },
            (Type::List(item), _) => {
                let item = ValueType {
                    ty: (**item).clone(),
                    // An item of a stored list that was never set reads as empty.
                    nullable: value.nullable_items && storage.is_none(),
                    nullable_items: true,
                    storage: stored_item(storage).cloned(),
                };
                format!("Vec<{}>", self.column(&item, elements))
            }
            _ => return format!("{VALUE}<'txn>"),
        };
        if value.nullable { format!("Option<{present}>") } else { present }
    }

    /// The type of an argument, and the expression that makes a query's value of it. It borrows for
    /// `'p`, if at all.
    pub fn argument(&self, name: &str, value: Option<&ValueType>) -> (String, String) {
        let Some(value) = value else { return (format!("impl Into<{VALUE}<'p>>"), name.into()) };
        let storage = value.storage.as_ref();
        if !value.nullable {
            return self.present_argument(name, &value.ty, storage);
        }
        let (ty, conversion) = self.present_argument("given", &value.ty, storage);
        // Through `Into`, an array or a `Vec` would not coerce to a slice.
        if matches!(value.ty, Type::List(_) | Type::Bytes) {
            return (format!("Option<{ty}>"), format!("{name}.map(|given| {conversion})"));
        }
        (format!("impl Into<Option<{ty}>>"), format!("{name}.into().map(|given| {conversion})"))
    }

    fn present_argument(&self, name: &str, ty: &Type, storage: Option<&Ty>) -> (String, String) {
        let id = || format!("::capngraph::Id<{}>", self.marker(ty));
        match (ty, self.scalar(ty, storage)) {
            (Type::Text, Some(enumeration)) => {
                (enumeration, format!("::capngraph::__private::enum_value({name})"))
            }
            (_, Some(scalar)) => (scalar, name.into()),
            (Type::Text, _) => ("&'p str".into(), name.into()),
            (Type::Bytes, _) => ("&'p [u8]".into(), name.into()),
            (Type::Node(_), _) => (id(), format!("{name}.any_node()")),
            (Type::Edge(_), _) => (id(), format!("{name}.any_edge()")),
            (Type::List(item), _) => {
                let (item, conversion) = self.present_argument("item", item, stored_item(storage));
                let items = format!("{name}.iter().cloned().map(|item| {conversion})");
                (format!("&'p [{item}]"), format!("{items}.collect::<{VALUE}<'p>>()"))
            }
            _ => (format!("{VALUE}<'p>"), name.into()),
        }
    }

    /// The type, if it borrows nothing and is the same in a row and as an argument.
    fn scalar(&self, ty: &Type, storage: Option<&Ty>) -> Option<String> {
        let of_queries = |name| format!("::capngraph::query::{name}");
        Some(match (ty, storage) {
            (Type::Bool, _) => "bool".into(),
            (Type::Int, Some(Ty::Int(int))) if int.unit == Unit::Number => {
                format!("{}{}", if int.signed { 'i' } else { 'u' }, int.bits)
            }
            (Type::Int, _) => "i64".into(),
            (Type::Float, Some(Ty::Float32)) => "f32".into(),
            (Type::Float | Type::Number, _) => "f64".into(),
            (Type::Text, Some(Ty::Enum(index))) => {
                format!("super::{}", self.readers.paths.get(&self.model.enums[*index].capnp_id)?)
            }
            (Type::Path, _) => of_queries("Path"),
            (Type::Date, _) => of_queries("Date"),
            (Type::LocalTime, _) => of_queries("LocalTime"),
            (Type::Time, _) => of_queries("Time"),
            (Type::LocalDateTime, _) => of_queries("LocalDateTime"),
            (Type::DateTime, _) => of_queries("DateTime"),
            (Type::Duration, _) => of_queries("Duration"),
            (Type::Point, _) => "::capngraph::Point".into(),
            _ => return None,
        })
    }

    /// The marker of the one declared type that a node or edge can have, or else that of any.
    fn marker(&self, ty: &Type) -> String {
        let only = |types: &Option<TypeSet>| match types.as_deref()? {
            [id] => {
                Some(format!("super::{}", marker(&self.model.types.get(usize::from(*id))?.name)))
            }
            _ => None,
        };
        match ty {
            Type::Node(types) => only(types).unwrap_or_else(|| "::capngraph::AnyNode".into()),
            Type::Edge(types) => only(types).unwrap_or_else(|| "::capngraph::AnyEdge".into()),
            _ => "::capngraph::AnyElement".into(),
        }
    }
}

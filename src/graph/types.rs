//! Describes a store's types and their fields, for programs that work by name.

use super::ReadTxn;
use crate::schema::model::{Column, Shape, Ty, Unit};
use crate::schema::{Catalog, LabelScope, Source, TypeInfo};
use crate::value::ValueKind;

/// A node or edge type. [`ReadTxn::types`] lists them.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TypeDescription {
    /// Its name in the schema. It is empty for the type that an open graph's untyped nodes share.
    pub name: String,
    /// Its spelling in query results and exports.
    pub shown_name: String,
    /// False for the type of untyped nodes, and for an edge type that an open graph has added.
    pub is_declared: bool,
    /// The labels that the schema gives to every node of the type.
    pub labels: Vec<String>,
    /// Whether it is an edge type.
    pub is_edge: bool,
    /// Whether it also keeps properties that it does not declare.
    pub is_open: bool,
    /// The node types that an edge may start at. Empty if it may start at any, and for a node type.
    pub sources: Vec<String>,
    /// The node types that an edge may end at, likewise.
    pub targets: Vec<String>,
    /// The fields of its key. Empty if it has none.
    pub key: Vec<String>,
    /// Its declared fields, in the order of their numbers. A group is followed by its members.
    pub fields: Vec<FieldDescription>,
}

/// A declared field of a type.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FieldDescription {
    /// The name that [`Field::named`](crate::Field::named) takes, like `city` or `address.city`.
    pub name: String,
    /// Its type as the schema spells it, like `UInt8` or `List(Text)`, or else `group` or `union`.
    pub type_name: String,
    /// The kind of [`Value`](crate::Value) that it reads as. `None` if it is always null.
    pub kind: Option<ValueKind>,
    /// Whether it may be absent.
    pub is_optional: bool,
    /// Whether it is marked `cold`.
    pub is_cold: bool,
    /// Whether an index starts with it. [`ReadTxn::rules`] has the details.
    pub is_indexed: bool,
}

impl ReadTxn<'_> {
    /// The node and edge types of this snapshot's schema, sorted by name.
    ///
    /// ```
    /// # let graph = flights::sample()?;
    /// let types = graph.read()?.types();
    /// let route = types.iter().find(|found| found.name == "Route").expect("it is declared");
    /// assert_eq!(route.targets, ["Airport"]);
    /// assert_eq!(route.fields[0].name, "dist");
    /// assert_eq!(route.fields[0].type_name, "UInt32");
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    pub fn types(&self) -> Vec<TypeDescription> {
        let catalog = &self.cx.catalog;
        let mut types: Vec<_> = catalog.types().map(|info| describe_type(catalog, info)).collect();
        types.sort_by(|a, b| a.name.cmp(&b.name));
        types
    }
}

fn describe_type(catalog: &Catalog, info: &TypeInfo) -> TypeDescription {
    let names = |ids: &[u16]| {
        ids.iter().filter_map(|id| catalog.numbered(*id)).map(|end| end.name.clone()).collect()
    };
    TypeDescription {
        name: info.name.clone(),
        shown_name: info.shown_name.clone(),
        is_declared: info.declared,
        labels: info.labels.clone(),
        is_edge: info.is_edge(),
        is_open: info.open,
        sources: names(&info.ends[0]),
        targets: names(&info.ends[1]),
        key: info.key().map(|key| key.fields.clone()).unwrap_or_default(),
        fields: (0..info.columns.len()).map(|at| describe_field(catalog, info, at)).collect(),
    }
}

fn describe_field(catalog: &Catalog, info: &TypeInfo, position: usize) -> FieldDescription {
    let model = &catalog.model;
    let column = &info.columns[position];
    let source = Source::Column(position);
    let type_name = match &column.shape {
        Shape::Slot(slot) | Shape::Optional(_, slot) => model.type_name(&slot.ty),
        Shape::Group(layout) => {
            let is_union = model.structs[*layout].fields.iter().all(|field| field.case.is_some());
            if is_union { "union" } else { "group" }.into()
        }
    };
    let pointer = column.shape.slot().filter(|slot| slot.ty.bits().is_none());
    let can_be_absent = pointer.is_some()
        || !column.cases.is_empty()
        || matches!(column.shape, Shape::Optional(..));
    let covers_all = |scope| !matches!(scope, Some(LabelScope::Stored(_)));
    let is_required = info
        .value_constraints
        .iter()
        .any(|rule| rule.source == source && rule.kind.is_none() && covers_all(rule.label));
    FieldDescription {
        name: column.name.clone(),
        type_name,
        kind: value_kind(column),
        is_optional: can_be_absent && !is_required,
        is_cold: pointer.is_some_and(|slot| info.cold.contains(&(slot.offset as u16))),
        is_indexed: info
            .indexes
            .iter()
            .any(|index| index.sources.first() == Some(&source) && covers_all(index.label)),
    }
}

fn value_kind(column: &Column) -> Option<ValueKind> {
    Some(match column.ty() {
        Some(Ty::Void) if column.cases.is_empty() => return None,
        Some(Ty::Void | Ty::Bool) => ValueKind::Bool,
        Some(Ty::Int(int)) => match int.unit {
            Unit::Number => ValueKind::Int,
            Unit::Date => ValueKind::Date,
            Unit::Timestamp => ValueKind::Timestamp,
        },
        Some(Ty::Float32 | Ty::Float64) => ValueKind::Float,
        Some(Ty::Enum(_) | Ty::Text) => ValueKind::Text,
        Some(Ty::Data | Ty::AnyPointer) => ValueKind::Bytes,
        Some(Ty::List(_)) => ValueKind::List,
        Some(Ty::Struct(_)) | None => ValueKind::Map,
    })
}

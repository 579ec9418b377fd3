//! The procedures that list indexes and constraints, with Neo4j's names for columns and kinds.

use super::procedure::{Procedure, ProcedureRows, rows};
use super::type_names;
use super::value_type::Type;
use crate::graph::ReadTxn;
use crate::query::budget::Budget;
use crate::query::commands::{is_on_edges, is_only_an_index, listed};
use crate::query::failure::Outcome;
use crate::query::value::Value;
use crate::schema::{Catalog, Rule, RuleKind, TypeInfo};

pub(super) fn procedures() -> [Procedure; 3] {
    let with_common_outputs = |procedure: Procedure| {
        procedure
            .output("name", Type::Text)
            .output("type", Type::Text)
            .output("entityType", Type::Text)
            .output("labelsOrTypes", Type::List(Box::new(Type::Text)))
            .output("properties", Type::List(Box::new(Type::Text)))
            .output("declared", Type::Bool)
    };
    [
        with_common_outputs(Procedure::built_in("db.indexes", "The indexes", indexes))
            .output("state", Type::Text)
            .output("owningConstraint", Type::Text),
        with_common_outputs(Procedure::built_in("db.constraints", "The constraints", constraints))
            .output("ownedIndex", Type::Text)
            .output("propertyType", Type::Text),
        Procedure::built_in(
            "db.awaitIndexes",
            "Returns at once: an index is complete when it is created",
            |_, _, _| Ok(rows([])),
        )
        .optional_input("timeOutSeconds", Type::Int),
    ]
}

/// What is shown of both indexes and constraints.
struct Listing<'t> {
    name: String,
    is_on_edges: bool,
    subject: &'t str,
    properties: Vec<&'t str>,
    is_declared: bool,
}

impl<'t> Listing<'t> {
    fn of(catalog: &'t Catalog, rule: &'t Rule) -> Self {
        let is_on_edges = is_on_edges(catalog, rule);
        let info = catalog.named(&rule.type_name).ok().filter(|info| info.is_edge() == is_on_edges);
        let shown = |field: &'t String| info.map_or(&**field, |info| shown_field(info, field));
        Self {
            name: rule.name.clone(),
            is_on_edges,
            subject: info.map_or(&rule.type_name, |info| &info.shown_name),
            properties: rule.fields.iter().map(shown).collect(),
            is_declared: rule.declared,
        }
    }

    fn entity(&self) -> &'static str {
        if self.is_on_edges { "RELATIONSHIP" } else { "NODE" }
    }

    fn into_row(self, kind: String, rest: [Value<'t>; 2]) -> Vec<Value<'t>> {
        let entity = self.entity();
        let mut row = vec![
            self.name.into(),
            kind.into(),
            entity.into(),
            Value::from_iter([Value::from(self.subject)]),
            self.properties.into_iter().map(Value::from).collect(),
            self.is_declared.into(),
        ];
        row.extend(rest);
        row
    }
}

fn shown_field<'t>(info: &'t TypeInfo, field: &'t str) -> &'t str {
    info.column(field).map_or(field, |column| &info.columns[column].shown_name)
}

fn by_name(mut all: Vec<Vec<Value<'_>>>) -> ProcedureRows<'_> {
    all.sort_by(|a, b| a[0].as_str().cmp(&b[0].as_str()));
    rows(all)
}

fn indexes<'t>(txn: &'t ReadTxn<'t>, _: &[Value<'t>], _: &Budget) -> Outcome<ProcedureRows<'t>> {
    let catalog = &txn.cx.catalog;
    let mut all = Vec::new();
    for rule in listed(txn, true) {
        let owner = (!is_only_an_index(rule)).then_some(rule.name.as_str());
        let listing = Listing::of(catalog, rule);
        let kind = if rule.kind == RuleKind::FullText { "FULLTEXT" } else { "RANGE" };
        all.push(listing.into_row(kind.into(), ["ONLINE".into(), owner.into()]));
    }
    for info in catalog.types() {
        for vector in &info.vectors {
            let listing = Listing {
                name: format!("{}.{}", info.name, vector.field),
                is_on_edges: info.is_edge(),
                subject: &info.shown_name,
                properties: vec![shown_field(info, &vector.field)],
                is_declared: true,
            };
            all.push(listing.into_row("VECTOR".into(), ["ONLINE".into(), Value::Null]));
        }
    }
    Ok(by_name(all))
}

fn constraints<'t>(
    txn: &'t ReadTxn<'t>,
    _: &[Value<'t>],
    _: &Budget,
) -> Outcome<ProcedureRows<'t>> {
    let mut all = Vec::new();
    for rule in listed(txn, false) {
        let listing = Listing::of(&txn.cx.catalog, rule);
        let entity = listing.entity();
        let kind = match rule.kind {
            RuleKind::Unique if !listing.is_on_edges => "UNIQUENESS".into(),
            RuleKind::Unique => format!("{entity}_UNIQUENESS"),
            RuleKind::Key => format!("{entity}_KEY"),
            RuleKind::Required => format!("{entity}_PROPERTY_EXISTENCE"),
            RuleKind::PropertyType(_) => format!("{entity}_PROPERTY_TYPE"),
            RuleKind::UniqueEdge => format!("{entity}_ENDPOINT_UNIQUENESS"),
            RuleKind::Index | RuleKind::FullText => continue,
        };
        let owned_index = rule.kind.index_kind().map(|_| rule.name.as_str());
        let property_type = match rule.kind {
            RuleKind::PropertyType(kind) => Some(type_names::of_kind(kind)),
            _ => None,
        };
        all.push(listing.into_row(kind, [owned_index.into(), property_type.into()]));
    }
    Ok(by_name(all))
}

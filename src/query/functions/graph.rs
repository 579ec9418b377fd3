//! Functions that read nodes and edges.

use capngraph_cypher::{Class, Code};

use super::arguments::Arguments;
use super::{Scope, lists};
use crate::graph::ReadTxn;
use crate::id::Id;
use crate::marker::Element;
use crate::query::failure::{Failure, Outcome};
use crate::query::value::{Map, Value, element};
use crate::record::Record;

pub(super) fn record<'t, T: Element>(id: Id<T>, txn: &'t ReadTxn<'t>) -> Outcome<Record<'t, T>> {
    txn.get(id)?.ok_or_else(|| deleted(id.raw(), txn))
}

#[cold]
fn deleted(id: u64, txn: &ReadTxn<'_>) -> Failure {
    let message = format!("{} has been deleted", txn.cx.catalog.show(id));
    Failure::new(Class::EntityNotFound, Code::DeletedEntityAccess, message)
}

pub(super) fn labels<'t>(args: Arguments<'_, 't>, txn: &'t ReadTxn<'t>) -> Outcome<Value<'t>> {
    let node = args.get(0).as_node().ok_or_else(|| args.wrong(0, "a node"))?;
    Ok(element::labels(&record(node, txn)?)?.into())
}

/// The type is part of the id, so a deleted edge still has one.
pub(super) fn edge_type<'t>(args: Arguments<'_, 't>, txn: &'t ReadTxn<'t>) -> Outcome<Value<'t>> {
    let id = args.edge(0)?.raw();
    let info = txn.cx.catalog.of(id).ok_or_else(|| deleted(id, txn))?;
    Ok((&info.shown_name).into())
}

pub(super) fn properties<'t>(args: Arguments<'_, 't>, scope: &Scope<'_, 't>) -> Outcome<Map<'t>> {
    let map = match args.get(0) {
        Value::Map(map) => return Ok(map.clone()),
        Value::Node(id) => element::properties(&record(*id, scope.txn)?)?,
        Value::Edge(id) => element::properties(&record(*id, scope.txn)?)?,
        _ => return Err(args.wrong(0, "a node, a relationship or a map")),
    };
    scope.budget.allow_building(map.heap_bytes())?;
    Ok(map)
}

pub(super) fn keys<'t>(args: Arguments<'_, 't>, scope: &Scope<'_, 't>) -> Outcome<Value<'t>> {
    let map = properties(args, scope)?;
    lists::build(map.entries().iter().map(|(key, _)| key.clone()), scope.budget)
}

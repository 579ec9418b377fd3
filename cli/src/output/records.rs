//! Nodes and edges as results.

use std::io::Write;

use anyhow::Result;
use capngraph::files::{Lookup, record_json, value_json};
use capngraph::{AnyEdge, Element, Id, NodeId, ReadTxn, Record, Value};

use super::{Output, Table, note, object};
use crate::arguments;

/// Prints records as lines of JSON, or as one table for each run of a type.
pub struct Records<'a, 't> {
    out: &'a mut Output,
    txn: &'t ReadTxn<'t>,
    table: Option<(&'t str, Table)>,
}

impl<'a, 't> Records<'a, 't> {
    pub fn new(out: &'a mut Output, txn: &'t ReadTxn<'t>) -> Self {
        Self { out, txn, table: None }
    }

    pub fn add<T: Element>(&mut self, record: &Record<'t, T>) -> Result<()> {
        self.add_with(record, &[])
    }

    /// Adds a record with values that are not its own, such as its distance from a query.
    pub fn add_with<T: Element>(
        &mut self,
        record: &Record<'t, T>,
        extras: &[(&'static str, Value<'t>)],
    ) -> Result<()> {
        if self.out.json {
            let mut line = record_json(self.txn, record)?;
            for (name, value) in extras {
                line.insert_str(line.len() - 1, &format!(r#","{name}":{}"#, value_json(value)));
            }
            return Ok(writeln!(self.out, "{line}")?);
        }
        let mut cells = extras.to_vec();
        cells.extend(self.cells(record)?);
        if let Some((_, table)) = self.table.take_if(|(name, _)| *name != record.type_name()) {
            table.finish(self.out)?;
            writeln!(self.out)?;
        }
        let (_, table) = self.table.get_or_insert_with(|| {
            (record.type_name(), Table::new(cells.iter().map(|(name, _)| *name)).optional_last(2))
        });
        Ok(table.row(self.out, cells.into_iter().map(|(_, value)| value))?)
    }

    pub fn finish(self) -> Result<()> {
        if self.table.is_none() && self.out.is_terminal && !self.out.json {
            note("no results");
        }
        Ok(self.table.map_or(Ok(()), |(_, table)| table.finish(self.out))?)
    }

    /// The last two are empty text for a record with no labels and no open properties. The names
    /// that are not fields start with `~`, which no field's can.
    fn cells<T: Element>(&self, record: &Record<'t, T>) -> Result<Vec<(&'t str, Value<'t>)>> {
        let mut cells = vec![("~id", id_text(self.txn, record.id()).into())];
        let edge = self.txn.cast::<AnyEdge>(record.id()).map(|edge| self.txn.get(edge));
        if let Some(edge) = edge.transpose()?.flatten() {
            cells.push(("~from", node_text(self.txn, edge.source())?.into()));
            cells.push(("~to", node_text(self.txn, edge.target())?.into()));
        }
        cells.extend(record.fields()?);
        cells.push(("~labels", record.labels()?.join(", ").into()));
        let open = record.properties()?;
        cells.push(("~properties", if open.is_empty() { "".into() } else { object(open) }));
        Ok(cells)
    }
}

/// Like `Airport:17`, or `node:17` for an untyped node.
pub fn id_text<T>(txn: &ReadTxn<'_>, id: Id<T>) -> String {
    format!("{}:{}", type_noun(txn.type_name(id).unwrap_or("?")), id.sequence())
}

/// What commands call a type. The library's name for that of untyped nodes is empty.
pub fn type_noun(type_name: &str) -> &str {
    if type_name.is_empty() { "node" } else { type_name }
}

/// The TYPE and KEY that name a node in a command. An untyped node goes by one of its labels.
pub fn type_and_key<'t, T>(txn: &ReadTxn<'_>, node: &Record<'t, T>) -> Result<[Value<'t>; 2]> {
    let (name, key) = Lookup::name_of(node)?;
    Ok([name.into(), if key.is_null() { id_text(txn, node.id()).into() } else { key }])
}

/// What tells a node from all others of its type: its key or, if it has none, its id.
pub fn key_or_id<'t, T>(txn: &ReadTxn<'_>, node: &Record<'t, T>) -> Result<Value<'t>> {
    let key = node.key()?;
    Ok(if key.is_null() { id_text(txn, node.id()).into() } else { key })
}

/// Like `Airport AUS`, or the id of a node that has no key.
pub fn node_text(txn: &ReadTxn<'_>, node: NodeId) -> Result<String> {
    let record = arguments::record(txn, node)?;
    Ok(match Lookup::name_of(&record)? {
        (_, Value::Null) => id_text(txn, node),
        (name, key) => format!("{name} {key}"),
    })
}

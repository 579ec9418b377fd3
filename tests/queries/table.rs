//! Whole results, and whole graphs, as literals.

use capngraph::query::{Params, QueryOptions, Rows};
use capngraph::{AnyEdge, AnyElement, Id, ReadTxn, Result};

use crate::literal::Literal;

pub type Row = Vec<Literal>;

pub struct Table {
    pub columns: Vec<String>,
    pub rows: Vec<Row>,
}

impl Table {
    pub fn read(rows: Rows<'_>) -> Result<Self> {
        let txn = rows.txn();
        let mut table = Self { columns: rows.columns().to_vec(), rows: Vec::new() };
        for row in rows {
            table.rows.push(row?.values().iter().map(|value| Literal::of(txn, value)).collect());
        }
        Ok(table)
    }
}

pub fn params<'a>(named: &'a [(impl AsRef<str>, Literal)]) -> Params<'a> {
    named.iter().map(|(name, value)| (name.as_ref(), value.to_value())).collect()
}

/// The rows of a statement that only reads.
pub fn rows(
    txn: &ReadTxn<'_>,
    text: &str,
    named: &[(&str, Literal)],
    options: &QueryOptions,
) -> Result<Vec<Row>> {
    Ok(Table::read(txn.query_with(text, params(named), options)?)?.rows)
}

/// A node, or an edge between its ends.
pub fn element(txn: &ReadTxn<'_>, id: Id<AnyElement>) -> Row {
    let Some(edge) = txn.get(id).unwrap().unwrap().cast::<AnyEdge>() else {
        return vec![Literal::node(txn, txn.cast(id).unwrap())];
    };
    let source = Literal::node(txn, edge.source());
    vec![source, Literal::edge(txn, edge.id()), Literal::node(txn, edge.target())]
}

/// Every node and edge, in an order that does not depend on their ids.
pub fn elements(txn: &ReadTxn<'_>) -> Vec<Row> {
    let ids = txn.scan::<AnyElement>().ids();
    let mut elements: Vec<_> = ids.map(|id| element(txn, id.unwrap())).collect();
    elements.sort();
    elements
}

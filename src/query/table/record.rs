//! Copies of the nodes and edges in a result.

use std::sync::Arc;

use foldhash::HashMap;

use crate::error::Result;
use crate::graph::ReadTxn;
use crate::id::{EdgeId, Id, NodeId};
use crate::marker::Element;
use crate::query::value::{Map, Value, labels, properties};
use crate::record::Record;

/// A node or an edge as it was when a statement ended. It displays as a pattern.
///
/// One that the statement deleted has only its ids.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DetachedRecord {
    /// Its id, as [`Id::raw`] gives it.
    pub id: u64,
    /// Its id as `elementId` gives it, like `Airport:17`.
    pub element_id: String,
    /// Whether it is an edge.
    pub is_edge: bool,
    /// Its [`labels`], which for an edge are just its type.
    pub labels: Vec<String>,
    /// Its [`properties`].
    pub properties: Map<'static>,
    /// A node's [key](Record::key), or null.
    pub key: Value<'static>,
    /// An edge's source and target.
    pub ends: Option<[Arc<DetachedRecord>; 2]>,
}

impl DetachedRecord {
    /// A record with no labels, properties or ends.
    #[doc(hidden)] // For the Python package.
    pub fn new(id: u64, element_id: String, is_edge: bool) -> Self {
        Self {
            id,
            element_id,
            is_edge,
            labels: Vec::new(),
            properties: std::iter::empty::<(&str, _)>().collect(),
            key: Value::Null,
            ends: None,
        }
    }

    fn copy<T: Element>(
        txn: &ReadTxn<'_>,
        id: Id<T>,
        is_edge: bool,
        record: Option<&Record<'_, T>>,
    ) -> Result<Self> {
        let element_id = txn.cx.catalog.show(id.raw());
        let Some(record) = record else { return Ok(Self::new(id.raw(), element_id, is_edge)) };
        Ok(Self {
            id: id.raw(),
            element_id,
            is_edge,
            labels: labels(record)?.into_iter().map(String::from).collect(),
            properties: properties(record)?.into_owned(),
            key: Value::from(record.key()?).into_owned(),
            ends: None,
        })
    }
}

#[derive(Debug, Default)]
pub(super) struct Records {
    in_order: Vec<Arc<DetachedRecord>>,
    /// By id. A node and an edge never have the same one, since they never have the same type.
    positions: HashMap<u64, usize>,
    /// About how much memory the records take.
    bytes: usize,
}

impl Records {
    pub fn get(&self, id: u64) -> Option<&Arc<DetachedRecord>> {
        self.positions.get(&id).map(|position| &self.in_order[*position])
    }

    pub fn in_order(&self) -> &[Arc<DetachedRecord>] {
        &self.in_order
    }

    /// Copies the nodes and edges in a value that are new, and returns about how many bytes they take.
    #[inline]
    pub fn add_all_in(&mut self, txn: &ReadTxn<'_>, value: &Value<'_>) -> Result<usize> {
        if matches!(value, Value::Null | Value::Int(_) | Value::Float(_) | Value::Text(_)) {
            return Ok(0);
        }
        let before = self.bytes;
        self.add_value(txn, value)?;
        Ok(self.bytes - before)
    }

    fn add_value(&mut self, txn: &ReadTxn<'_>, value: &Value<'_>) -> Result<()> {
        match value {
            Value::Node(node) => self.add_node(txn, *node).map(drop),
            Value::Edge(edge) => self.add_edge(txn, *edge),
            Value::Path(path) => {
                path.nodes().iter().try_for_each(|node| self.add_node(txn, *node).map(drop))?;
                path.edges().iter().try_for_each(|edge| self.add_edge(txn, *edge))
            }
            Value::List(items) => items.iter().try_for_each(|item| self.add_value(txn, item)),
            Value::Map(map) => map.iter().try_for_each(|(_, item)| self.add_value(txn, item)),
            _ => Ok(()),
        }
    }

    fn add_node(&mut self, txn: &ReadTxn<'_>, node: NodeId) -> Result<Arc<DetachedRecord>> {
        if let Some(known) = self.get(node.raw()) {
            return Ok(known.clone());
        }
        Ok(self.insert(DetachedRecord::copy(txn, node, false, txn.get(node)?.as_ref())?))
    }

    fn add_edge(&mut self, txn: &ReadTxn<'_>, edge: EdgeId) -> Result<()> {
        if self.get(edge.raw()).is_some() {
            return Ok(());
        }
        let record = txn.get(edge)?;
        let mut copy = DetachedRecord::copy(txn, edge, true, record.as_ref())?;
        if let Some(record) = record {
            let source = self.add_node(txn, record.source())?;
            let target = self.add_node(txn, record.target())?;
            copy.ends = Some([source, target]);
        }
        self.insert(copy);
        Ok(())
    }

    fn insert(&mut self, record: DetachedRecord) -> Arc<DetachedRecord> {
        // The factor stands for its texts and for its entries in the list and the table.
        self.bytes += 2 * size_of::<DetachedRecord>() + record.properties.heap_bytes();
        self.positions.insert(record.id, self.in_order.len());
        let record = Arc::new(record);
        self.in_order.push(record.clone());
        record
    }
}

//! A drawing of the nodes and edges in the results of queries.

use foldhash::{HashMap, HashSet};

use super::{Drawing, Item, MAX_EDGES, MAX_NODES};
use crate::error::Result;
use crate::graph::ReadTxn;
use crate::id::{EdgeId, NodeId};
use crate::query::Value;

/// Gathers the nodes and edges in the results of queries into a [`Drawing`].
///
/// Each is drawn once, and an edge brings both of its ends. Past 1,000 nodes or 5,000 edges the rest
/// is left out, and the drawing is [partial](Drawing::is_partial).
///
/// ```
/// # let graph = flights::sample()?;
/// let txn = graph.read()?;
/// let mut subgraph = capngraph::files::ResultDrawing::new("From Austin");
/// for row in txn.query("MATCH (:Airport {code: 'AUS'})-[route]->() RETURN route", ())? {
///     subgraph.add(&txn, row?.values())?;
/// }
/// let drawing = subgraph.finish();
/// assert_eq!((drawing.node_count(), drawing.edge_count()), (3, 2));
/// # Ok::<(), capngraph::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct ResultDrawing {
    drawing: Drawing,
    /// The position of each node in the drawing.
    places: HashMap<NodeId, usize>,
    edges: HashSet<EdgeId>,
}

impl ResultDrawing {
    /// An empty drawing with this title.
    pub fn new(title: &str) -> Self {
        let drawing = Drawing::new(super::shown(title, super::VALUE_CHARS), false);
        Self { drawing, places: HashMap::default(), edges: HashSet::default() }
    }

    /// Adds the nodes and edges among `values`, and in their paths, lists and maps. Those that have
    /// been deleted are left out.
    ///
    /// # Errors
    ///
    /// [`Corrupt`](crate::Error::Corrupt) if a node or an edge cannot be read.
    pub fn add(&mut self, txn: &ReadTxn<'_>, values: &[Value<'_>]) -> Result<()> {
        values.iter().try_for_each(|value| self.add_value(txn, value))
    }

    /// The drawing of all that was added.
    pub fn finish(self) -> Drawing {
        self.drawing
    }

    fn add_value(&mut self, txn: &ReadTxn<'_>, value: &Value<'_>) -> Result<()> {
        match value {
            Value::Node(node) => self.add_node(txn, *node).map(drop),
            Value::Edge(edge) => self.add_edge(txn, *edge),
            Value::Path(path) => {
                for node in path.nodes() {
                    self.add_node(txn, *node)?;
                }
                path.edges().iter().try_for_each(|edge| self.add_edge(txn, *edge))
            }
            Value::List(items) => self.add(txn, items),
            Value::Map(map) => map.iter().try_for_each(|(_, value)| self.add_value(txn, value)),
            _ => Ok(()),
        }
    }

    /// Returns the node's position, or `None` if the node is deleted or there is no room.
    fn add_node(&mut self, txn: &ReadTxn<'_>, node: NodeId) -> Result<Option<usize>> {
        if let Some(place) = self.places.get(&node) {
            return Ok(Some(*place));
        }
        let Some(record) = txn.get(node)? else { return Ok(None) };
        let place = self.drawing.nodes.len();
        if place == MAX_NODES {
            self.drawing.is_partial = true;
            return Ok(None);
        }
        self.drawing.nodes.push(Item::of_record(txn, &record)?);
        self.places.insert(node, place);
        Ok(Some(place))
    }

    fn add_edge(&mut self, txn: &ReadTxn<'_>, edge: EdgeId) -> Result<()> {
        if self.edges.contains(&edge) {
            return Ok(());
        }
        let Some(record) = txn.get(edge)? else { return Ok(()) };
        if self.edges.len() == MAX_EDGES {
            self.drawing.is_partial = true;
            return Ok(());
        }
        let source = self.add_node(txn, record.source())?;
        let target = self.add_node(txn, record.target())?;
        if let Some((source, target)) = source.zip(target) {
            self.drawing.edges.push((Item::of_record(txn, &record)?, [source, target]));
            self.edges.insert(edge);
        }
        Ok(())
    }
}

//! Lets petgraph's algorithms run on a transaction.
//!
//! The traits are those of petgraph 0.8, in every release. A later petgraph gets a feature of its own.

use std::cell::Cell;
use std::collections::HashSet;

use ::petgraph::visit::{
    Data, EdgeRef, GraphBase, GraphProp, IntoEdgeReferences, IntoEdges, IntoEdgesDirected,
    IntoNeighbors, IntoNeighborsDirected, IntoNodeIdentifiers, IntoNodeReferences,
    NodeCompactIndexable, NodeCount, NodeIndexable, Visitable,
};
use ::petgraph::{Directed, Direction};

use super::numbering::Numbering;
use crate::error::{Error, Result};
use crate::graph::ReadTxn;
use crate::graph::neighbors::AdjacencyCursor;
use crate::graph::via::{self, Along};
use crate::id::{EdgeId, Id, NodeId};
use crate::marker::AnyNode;
use crate::storage::adjacency::EdgeSelectors;

impl ReadTxn<'_> {
    /// Lends `body` a view of all nodes and these edges that implements petgraph's visit traits.
    ///
    /// Those traits cannot fail, so a storage error ends the iterator that meets it, and is
    /// returned here instead of the result.
    ///
    /// ```
    /// # use flights::Route;
    /// # let graph = flights::sample()?;
    /// # let [aus, nbo] = flights::airports(&graph, ["AUS", "NBO"])?;
    /// # let txn = graph.read()?;
    /// let reaches = txn.with_petgraph(Route::OUT, |view| {
    ///     petgraph::algo::has_path_connecting(view, aus.any_node(), nbo.any_node(), None)
    /// })?;
    /// assert!(reaches);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`UnknownName`](crate::Error::UnknownName) if `along` names an edge type that does not
    /// exist.
    pub fn with_petgraph<R>(
        &self,
        along: impl Along<AnyNode>,
        body: impl FnOnce(&View<'_>) -> R,
    ) -> Result<R> {
        let selectors = along.selectors(self)?;
        let numbering = Numbering::new(&self.cx, |_| true)?;
        let view = View {
            txn: self,
            selectors: [selectors.clone(), via::reversed(&selectors)],
            numbering,
            failure: Cell::new(None),
        };
        let outcome = body(&view);
        view.failure.take().map_or(Ok(outcome), Err)
    }
}

/// A directed graph for petgraph. Weights are `()`: read an edge's fields by its id.
pub struct View<'t> {
    txn: &'t ReadTxn<'t>,
    /// Outgoing, then incoming.
    selectors: [EdgeSelectors; 2],
    numbering: Numbering,
    failure: Cell<Option<Error>>,
}

/// An edge, in the direction in which the view follows it.
#[derive(Clone, Copy, Debug)]
pub struct EdgeReference {
    id: EdgeId,
    ends: [NodeId; 2],
}

impl EdgeRef for EdgeReference {
    type NodeId = NodeId;
    type EdgeId = EdgeId;
    type Weight = ();

    fn source(&self) -> NodeId {
        self.ends[0]
    }

    fn target(&self) -> NodeId {
        self.ends[1]
    }

    fn weight(&self) -> &() {
        &()
    }

    fn id(&self) -> EdgeId {
        self.id
    }
}

type Iter<'v, T> = Box<dyn Iterator<Item = T> + 'v>;

impl GraphBase for View<'_> {
    type NodeId = NodeId;
    type EdgeId = EdgeId;
}

impl GraphProp for View<'_> {
    type EdgeType = Directed;
}

impl Data for View<'_> {
    type NodeWeight = ();
    type EdgeWeight = ();
}

impl Visitable for View<'_> {
    type Map = HashSet<NodeId>;

    fn visit_map(&self) -> Self::Map {
        HashSet::new()
    }

    fn reset_map(&self, map: &mut Self::Map) {
        map.clear();
    }
}

impl NodeCount for View<'_> {
    fn node_count(&self) -> usize {
        self.numbering.len()
    }
}

impl NodeIndexable for View<'_> {
    fn node_bound(&self) -> usize {
        self.numbering.len()
    }

    fn to_index(&self, node: NodeId) -> usize {
        self.numbering.number(node.raw()).unwrap_or_else(|| {
            self.failure.set(Some(self.txn.cx.catalog.not_found(node.raw())));
            0
        }) as usize
    }

    fn from_index(&self, index: usize) -> NodeId {
        Id::from_raw(if index < self.numbering.len() { self.numbering.id(index as u32) } else { 0 })
    }
}

impl NodeCompactIndexable for View<'_> {}

impl<'v> IntoNodeIdentifiers for &'v View<'_> {
    type NodeIdentifiers = Iter<'v, NodeId>;

    fn node_identifiers(self) -> Self::NodeIdentifiers {
        Box::new((0..self.node_count()).map(move |index| self.from_index(index)))
    }
}

impl<'v> IntoNodeReferences for &'v View<'_> {
    type NodeRef = (NodeId, ());
    type NodeReferences = Iter<'v, Self::NodeRef>;

    fn node_references(self) -> Self::NodeReferences {
        Box::new(self.node_identifiers().map(|node| (node, ())))
    }
}

impl<'v> IntoEdgesDirected for &'v View<'_> {
    type EdgesDirected = Iter<'v, EdgeReference>;

    fn edges_directed(self, node: NodeId, direction: Direction) -> Self::EdgesDirected {
        let mut adjacent = AdjacencyCursor::new(
            &self.txn.cx.txn,
            node.raw(),
            self.selectors[direction.index()].clone(),
        );
        Box::new(std::iter::from_fn(move || {
            let (edge, far) =
                adjacent.next_link()?.map_err(|error| self.failure.set(Some(error))).ok()?;
            let mut ends = [node, Id::from_raw(far)];
            ends.rotate_left(direction.index());
            Some(EdgeReference { id: Id::from_raw(edge), ends })
        }))
    }
}

impl<'v> IntoEdges for &'v View<'_> {
    type Edges = Iter<'v, EdgeReference>;

    fn edges(self, node: NodeId) -> Self::Edges {
        self.edges_directed(node, Direction::Outgoing)
    }
}

impl<'v> IntoEdgeReferences for &'v View<'_> {
    type EdgeRef = EdgeReference;
    type EdgeReferences = Iter<'v, EdgeReference>;

    fn edge_references(self) -> Self::EdgeReferences {
        Box::new(self.node_identifiers().flat_map(move |node| self.edges(node)))
    }
}

impl<'v> IntoNeighborsDirected for &'v View<'_> {
    type NeighborsDirected = Iter<'v, NodeId>;

    fn neighbors_directed(self, node: NodeId, direction: Direction) -> Self::NeighborsDirected {
        Box::new(
            self.edges_directed(node, direction).map(move |edge| edge.ends[1 - direction.index()]),
        )
    }
}

impl<'v> IntoNeighbors for &'v View<'_> {
    type Neighbors = Iter<'v, NodeId>;

    fn neighbors(self, node: NodeId) -> Self::Neighbors {
        self.neighbors_directed(node, Direction::Outgoing)
    }
}

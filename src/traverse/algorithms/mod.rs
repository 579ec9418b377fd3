//! Whole-graph algorithms, as LDBC Graphalytics defines them, on one snapshot and on all cores.

mod interrupt;
mod kernels;
mod pool;
mod topology;

use std::marker::PhantomData;

use interrupt::Interrupt;
use pool::in_pool;
use topology::Blocks;

use super::frontier::{Weights, edge_types};
use super::numbering::Numbering;
use crate::error::{Error, Result};
use crate::graph::ReadTxn;
use crate::graph::via::{self, Along, Direction};
use crate::id::{Id, NodeId};
use crate::marker::{AnyNode, Node};
use crate::record::Field;
use crate::schema::Context;
use crate::storage::adjacency::EdgeSelectors;
use crate::storage::{Table, records};

/// The kernels alone, so that benchmarks can run the same code on plain arrays.
#[cfg(feature = "testing")]
#[doc(hidden)]
pub mod on_arrays {
    pub use super::kernels::components;
    pub use super::topology::Csr;

    pub fn ranks(incoming: &Csr, out_degrees: &[u64], damping: f64, rounds: u32) -> Vec<f64> {
        let never = super::Interrupt::new(&|| false);
        super::kernels::ranks(incoming, out_degrees, damping, rounds, &never)
    }
}

impl ReadTxn<'_> {
    /// Prepares an algorithm over these edges. For an undirected graph, follow them both ways.
    ///
    /// ```
    /// # use flights::Route;
    /// # let graph = flights::sample()?;
    /// # let [aus, nbo] = flights::airports(&graph, ["AUS", "NBO"])?;
    /// # let txn = graph.read()?;
    /// let ranks = txn.algorithms(Route::OUT).pagerank(0.85, 20)?;
    /// assert!(ranks.get(nbo) > ranks.get(aus));
    ///
    /// let depths = txn.algorithms(Route::OUT).bfs(aus)?;
    /// assert_eq!(depths.get(nbo), Some(Some(2)));
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The algorithm reports them when it runs: [`UnknownName`](crate::Error::UnknownName) for an
    /// edge type or a weight that does not exist, [`NotFound`](crate::Error::NotFound) for a source
    /// that does not, and [`Limit`](crate::Error::Limit) for 2^32 - 1 nodes or more.
    pub fn algorithms<A: Along<AnyNode>>(&self, along: A) -> Algorithms<'_, A::Edge> {
        Algorithms {
            cx: &self.cx,
            selectors: along.selectors(self),
            ends_only: false,
            should_stop: &|| false,
            marker: PhantomData,
        }
    }
}

/// Runs an algorithm over edges of type `E`, and gives a value for each node.
///
/// They run on rayon's thread pool. All but [`wcc`](Self::wcc) first copy the edges that they
/// follow, at 4 bytes each, or 12 for [`sssp`](Self::sssp).
#[must_use = "choose an algorithm to run"]
pub struct Algorithms<'t, E> {
    cx: &'t Context<'t>,
    selectors: Result<EdgeSelectors>,
    ends_only: bool,
    should_stop: &'t (dyn Fn() -> bool + Sync),
    marker: PhantomData<fn() -> E>,
}

/// A value for each node.
pub struct NodeValues<V> {
    numbering: Numbering,
    values: Vec<V>,
}

impl<V: Copy> NodeValues<V> {
    /// The node's value, if it took part.
    pub fn get(&self, node: Id<impl Node>) -> Option<V> {
        self.numbering.number(node.raw()).map(|number| self.values[number as usize])
    }

    /// Each node and its value, in the order of ids.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (NodeId, V)> {
        let id = |number: usize| Id::from_raw(self.numbering.id(number as u32));
        self.values.iter().enumerate().map(move |(number, value)| (id(number), *value))
    }
}

#[cfg(feature = "query")]
impl<V> NodeValues<V> {
    /// Like [`iter`](Self::iter), for an iterator that outlives the caller.
    pub(crate) fn into_pairs(self) -> impl Iterator<Item = (NodeId, V)> {
        let Self { numbering, values } = self;
        (0..).zip(values).map(move |(number, value)| (Id::from_raw(numbering.id(number)), value))
    }
}

impl<V: Copy + std::fmt::Debug> std::fmt::Debug for NodeValues<V> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}

/// What a kernel is run with.
struct AlgorithmInput<'t> {
    cx: &'t Context<'t>,
    selectors: EdgeSelectors,
    numbering: Numbering,
    interrupt: Interrupt<'t>,
}

impl AlgorithmInput<'_> {
    fn blocks(&self, selectors: &EdgeSelectors) -> Result<Blocks<'_>> {
        Blocks::new(self.cx, selectors, &self.numbering, &self.interrupt)
    }

    /// The same edge types in another direction.
    fn blocks_in_direction(&self, direction: Direction) -> Result<Blocks<'_>> {
        self.blocks(&via::joined(
            self.selectors.iter().flat_map(|selector| direction.selectors_of(selector.edge_type)),
        ))
    }

    fn number(&self, node: u64) -> Result<u32> {
        if let Some(number) = self.numbering.number(node) {
            return Ok(number);
        }
        Err(match records::get(&self.cx.txn, Table::Nodes, node)? {
            Some(_) => Error::WrongType(format!(
                "{} cannot be the source: only the types at these edges' ends take part",
                self.cx.catalog.show(node)
            )),
            None => self.cx.catalog.not_found(node),
        })
    }

    fn ids(&self, numbers: Vec<u32>) -> Vec<NodeId> {
        // Most nodes are in the same group as the one before.
        let mut last = None;
        let id = |number| match last {
            Some((same, id)) if same == number => id,
            _ => last.insert((number, Id::from_raw(self.numbering.id(number)))).1,
        };
        numbers.into_iter().map(id).collect()
    }
}

impl<'t, E> Algorithms<'t, E> {
    /// Leaves out the node types at which the edges can neither start nor end.
    pub fn ends_only(self) -> Self {
        Self { ends_only: true, ..self }
    }

    /// Makes the algorithm fail with [`Error::Interrupted`] soon after `should_stop` returns true.
    #[cfg(feature = "query")]
    pub(crate) fn until(self, should_stop: &'t (dyn Fn() -> bool + Sync)) -> Self {
        Self { should_stop, ..self }
    }

    fn run<V>(
        self,
        kernel: impl FnOnce(&AlgorithmInput<'_>) -> Result<Vec<V>>,
    ) -> Result<NodeValues<V>> {
        let cx = self.cx;
        let selectors = self.selectors?;
        let numbering = Numbering::new(cx, |info| {
            let mut ends = edge_types(cx, &selectors).flat_map(|edge| &edge.ends);
            !self.ends_only || ends.any(|allowed| allowed.is_empty() || allowed.contains(&info.id))
        })?;
        let interrupt = Interrupt::new(self.should_stop);
        let input = AlgorithmInput { cx, selectors, numbering, interrupt };
        let values = kernel(&input)?;
        input.interrupt.check()?;
        Ok(NodeValues { values, numbering: input.numbering })
    }

    /// Breadth-first search: the fewest edges from `source`, or `None` where no path leads.
    pub fn bfs(self, source: Id<impl Node>) -> Result<NodeValues<Option<u32>>> {
        self.run(|input| {
            let edges = input.blocks(&input.selectors)?.project(false)?;
            let source = input.number(source.raw())?;
            let interrupt = &input.interrupt;
            Ok(in_pool(|| kernels::depths(&edges, source, interrupt)))
        })
    }

    /// Single-source shortest paths: the least sum of weights from `source`, or `None` where no
    /// path leads. It is an error if any edge's weight is absent, negative or NaN.
    pub fn sssp<K>(
        self,
        source: Id<impl Node>,
        weight: Field<E, K>,
    ) -> Result<NodeValues<Option<f64>>> {
        self.run(|input| {
            let source = input.number(source.raw())?;
            let mut reader = Weights::new(input.cx, &input.selectors, weight.name)?;
            let mut edges = input.blocks(&input.selectors)?.project(true)?;
            let mut weights = vec![Vec::new(); edges.chunks.len()];
            for (chunk, weights) in edges.chunks.iter_mut().zip(&mut weights) {
                input.interrupt.check()?;
                reader.read(&std::mem::take(&mut chunk.edges), weights)?;
            }
            let interrupt = &input.interrupt;
            Ok(in_pool(|| kernels::distances(&edges, &weights, source, interrupt)))
        })
    }

    /// Weakly connected components: the least node of each node's component. Direction is ignored.
    pub fn wcc(self) -> Result<NodeValues<NodeId>> {
        self.run(|input| {
            let edges = input.blocks_in_direction(Direction::Out)?;
            Ok(input.ids(in_pool(|| kernels::components(&edges))?))
        })
    }

    /// PageRank after a number of rounds. The usual `damping` is 0.85. The ranks add up to 1.
    pub fn pagerank(self, damping: f64, rounds: u32) -> Result<NodeValues<f64>> {
        if !(0.0..=1.0).contains(&damping) {
            return Err(Error::InvalidRequest(format!("damping is from 0 to 1, not {damping}")));
        }
        self.run(|input| {
            let incoming = input.blocks(&via::reversed(&input.selectors))?.project(false)?;
            let degrees = input.blocks(&input.selectors)?.degrees()?;
            let interrupt = &input.interrupt;
            Ok(in_pool(|| kernels::ranks(&incoming, &degrees, damping, rounds, interrupt)))
        })
    }

    /// Community detection by label propagation: the node whose label each node has after a number
    /// of rounds. Direction is ignored, and the lower id wins a tie.
    pub fn cdlp(self, rounds: u32) -> Result<NodeValues<NodeId>> {
        self.run(|input| {
            let neighbors = input.blocks_in_direction(Direction::Both)?.project(false)?;
            let interrupt = &input.interrupt;
            Ok(input.ids(in_pool(|| kernels::communities(&neighbors, rounds, interrupt))))
        })
    }

    /// The local clustering coefficient: of the ordered pairs of a node's neighbours in either
    /// direction, the share in which the first leads to the second.
    pub fn lcc(self) -> Result<NodeValues<f64>> {
        self.run(|input| {
            let neighbors =
                input.blocks_in_direction(Direction::Both)?.project(false)?.simplified();
            let outgoing = input.blocks(&input.selectors)?.project(false)?.simplified();
            let interrupt = &input.interrupt;
            Ok(in_pool(|| kernels::clustering(&neighbors, &outgoing, interrupt)))
        })
    }
}

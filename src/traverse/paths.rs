//! The interface of path searches.

use std::marker::PhantomData;
use std::time::Instant;

use super::budget::Budget;
use super::frontier::Weights;
use super::path_search::Search;
use super::{cheapest, shortest};
use crate::error::{Error, Result};
use crate::graph::ReadTxn;
use crate::graph::via::{self, Along};
use crate::id::Id;
use crate::marker::{AnyNode, Edge, Node};
use crate::record::Field;
use crate::storage::adjacency::EdgeSelectors;

impl ReadTxn<'_> {
    /// Prepares a search for paths along these edges.
    ///
    /// ```
    /// # use flights::Route;
    /// # let graph = flights::sample()?;
    /// # let [aus, nbo] = flights::airports(&graph, ["AUS", "NBO"])?;
    /// # let txn = graph.read()?;
    /// let path = txn.paths(Route::OUT).shortest(aus, nbo)?.expect("there is a path");
    /// assert_eq!(path.edges.len(), 2);
    /// assert!(txn.paths(Route::OUT).shortest(nbo, aus)?.is_none());
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The search reports them when it runs: [`UnknownName`](Error::UnknownName) for an edge
    /// type that does not exist, and those of [`Paths::shortest`].
    pub fn paths<A: Along<AnyNode>>(&self, along: A) -> Paths<'_, A::Edge> {
        Paths {
            txn: self,
            selectors: along.selectors(self),
            budget: Budget::default(),
            marker: PhantomData,
        }
    }
}

/// A search for paths of edges of type `E`. Each search grows from both ends until they meet.
#[must_use = "a search does nothing until it is given its ends"]
pub struct Paths<'t, E> {
    txn: &'t ReadTxn<'t>,
    selectors: Result<EdgeSelectors>,
    budget: Budget,
    marker: PhantomData<fn() -> E>,
}

/// A way from one node to another.
#[non_exhaustive]
pub struct Path<E: Edge> {
    /// The nodes, both ends included.
    pub nodes: Vec<Id<E::Either>>,
    /// The edges: one fewer.
    pub edges: Vec<Id<E>>,
    /// The sum of the edges' weights or, where none were asked for, their number.
    pub cost: f64,
}

impl<E: Edge> Path<E> {
    fn new(start: u64, hops: &[(u64, u64)], cost: Option<f64>) -> Self {
        let nodes = [start].into_iter().chain(hops.iter().map(|(_, node)| *node));
        Self {
            nodes: nodes.map(Id::from_raw).collect(),
            edges: hops.iter().map(|(edge, _)| Id::from_raw(*edge)).collect(),
            cost: cost.unwrap_or(hops.len() as f64),
        }
    }
}

impl<'t, E: Edge> Paths<'t, E> {
    /// Makes the search fail with [`Interrupted`](Error::Interrupted) once it has followed
    /// more edges than this.
    pub fn budget(mut self, work: u64) -> Self {
        self.budget.most = Some(work);
        self
    }

    /// Makes the search fail with [`Interrupted`](Error::Interrupted) after this time.
    pub fn deadline(mut self, deadline: Instant) -> Self {
        self.budget.deadline = Some(deadline);
        self
    }

    /// Prepares the search between two nodes. Fails if either does not exist.
    fn between(self, ends: [u64; 2]) -> Result<Search<'t>> {
        let cx = &self.txn.cx;
        let selectors = self.selectors?;
        for end in ends {
            self.txn.get(Id::<AnyNode>::from_raw(end))?.ok_or_else(|| cx.catalog.not_found(end))?;
        }
        Ok(Search {
            cx,
            ends,
            selectors: [selectors.clone(), via::reversed(&selectors)],
            budget: self.budget,
        })
    }

    /// A path with the fewest edges, or `None` if there is no path.
    ///
    /// # Errors
    ///
    /// [`NotFound`](Error::NotFound) if an end does not exist, and
    /// [`Interrupted`](Error::Interrupted) past the budget or the deadline.
    pub fn shortest(self, from: Id<impl Node>, to: Id<impl Node>) -> Result<Option<Path<E>>> {
        let hops = shortest::one(self.between([from.raw(), to.raw()])?)?;
        Ok(hops.map(|hops| Path::new(from.raw(), &hops, None)))
    }

    /// Every path with the fewest edges. Paths that differ only in parallel edges are distinct.
    /// There can be exponentially many, so each is put together only when it is asked for.
    ///
    /// ```
    /// # use flights::Route;
    /// # let graph = flights::sample()?;
    /// # let [aus, nbo] = flights::airports(&graph, ["AUS", "NBO"])?;
    /// # let txn = graph.read()?;
    /// assert_eq!(txn.paths(Route::OUT).all_shortest(aus, nbo)?.count(), 2);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`shortest`](Self::shortest).
    pub fn all_shortest<A: Node, B: Node>(
        self,
        from: Id<A>,
        to: Id<B>,
    ) -> Result<impl Iterator<Item = Path<E>> + use<E, A, B>> {
        let mut all = shortest::all(self.between([from.raw(), to.raw()])?)?;
        Ok(std::iter::from_fn(move || all.next().map(|hops| Path::new(from.raw(), &hops, None))))
    }

    /// A path with the least sum of a numeric field of its edges, or `None` if there is no path.
    ///
    /// ```
    /// # use flights::Route;
    /// # let graph = flights::sample()?;
    /// # let [aus, lhr, nbo] = flights::airports(&graph, ["AUS", "LHR", "NBO"])?;
    /// # let txn = graph.read()?;
    /// let path = txn.paths(Route::OUT).cheapest(aus, nbo, Route::DIST)?.expect("there is a path");
    /// assert_eq!(path.nodes, [aus, lhr, nbo]);
    /// assert_eq!(path.cost, 9150.0);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`shortest`](Self::shortest), and [`InvalidValue`](Error::InvalidValue) if
    /// the search meets an edge whose weight is absent, negative or NaN. It does not look at edges
    /// beyond the answer's cost, so a negative weight there is not noticed.
    pub fn cheapest<K>(
        self,
        from: Id<impl Node>,
        to: Id<impl Node>,
        weight: Field<E, K>,
    ) -> Result<Option<Path<E>>> {
        self.cheapest_checked(from, to, weight, |_, _| Ok(()))
    }

    /// Like [`cheapest`](Self::cheapest), under limits of the caller's. `check` is told how many
    /// more edges were followed, and how many bytes the search holds. Its error ends the search.
    pub(crate) fn cheapest_checked<K, Stop: From<Error>>(
        self,
        from: Id<impl Node>,
        to: Id<impl Node>,
        weight: Field<E, K>,
        check: impl Fn(usize, usize) -> Result<(), Stop>,
    ) -> Result<Option<Path<E>>, Stop> {
        let search = self.between([from.raw(), to.raw()])?;
        let weights = Weights::new(search.cx, &search.selectors[0], weight.name)?;
        let found = cheapest::find(search, weights, check)?;
        Ok(found.map(|(hops, cost)| Path::new(from.raw(), &hops, Some(cost))))
    }
}

impl<E: Edge> Clone for Path<E> {
    fn clone(&self) -> Self {
        Self { nodes: self.nodes.clone(), edges: self.edges.clone(), cost: self.cost }
    }
}

impl<E: Edge> std::fmt::Debug for Path<E> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { nodes, edges, cost } = self;
        f.debug_struct("Path")
            .field("nodes", nodes)
            .field("edges", edges)
            .field("cost", cost)
            .finish()
    }
}

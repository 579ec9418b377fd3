//! One hop from one node: its neighbours, edges and degree.

use std::marker::PhantomData;

use super::ReadTxn;
use super::via::Along;
use crate::error::Result;
use crate::id::Id;
use crate::marker::Node;
use crate::storage::Txn;
use crate::storage::adjacency::{self, EdgeSelectors, Run, Runs};

/// An edge as one of its ends sees it.
#[non_exhaustive]
pub struct Link<E, N> {
    /// The edge.
    pub edge: Id<E>,
    /// The node at its other end.
    pub far: Id<N>,
}

impl ReadTxn<'_> {
    /// The node at the far end of each of `node`'s edges, so twice for two parallel edges.
    ///
    /// Within each direction they come in the order of edge type and then of id. A node that does
    /// not exist has none.
    ///
    /// ```
    /// # use flights::Route;
    /// # let graph = flights::sample()?;
    /// # let [aus, lhr, ams] = flights::airports(&graph, ["AUS", "LHR", "AMS"])?;
    /// # let txn = graph.read()?;
    /// let destinations: Vec<_> = txn.neighbors(aus, Route::OUT)?.collect::<Result<_, _>>()?;
    /// assert_eq!(destinations, [lhr, ams]);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`UnknownName`](crate::Error::UnknownName) if `along` names an edge type that does not
    /// exist.
    #[inline]
    pub fn neighbors<N: Node, A: Along<N>>(
        &self,
        node: Id<N>,
        along: A,
    ) -> Result<Neighbors<'_, A::Far>> {
        Ok(Neighbors(
            AdjacencyCursor::new(&self.cx.txn, node.raw(), along.selectors(self)?),
            PhantomData,
        ))
    }

    /// The edges of `node`, each with its far end, in the order of [`neighbors`](Self::neighbors).
    ///
    /// ```
    /// # use flights::Route;
    /// # let graph = flights::sample()?;
    /// # let [lhr, nbo] = flights::airports(&graph, ["LHR", "NBO"])?;
    /// # let txn = graph.read()?;
    /// let link = txn.edges(lhr, Route::OUT)?.next().expect("London has a route")?;
    /// assert_eq!(link.far, nbo);
    /// assert_eq!(txn.get(link.edge)?.expect("it exists").get(Route::DIST)?, 4249);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`UnknownName`](crate::Error::UnknownName) if `along` names an edge type that does not
    /// exist.
    #[inline]
    pub fn edges<N: Node, A: Along<N>>(
        &self,
        node: Id<N>,
        along: A,
    ) -> Result<Edges<'_, A::Edge, A::Far>> {
        Ok(Edges(
            AdjacencyCursor::new(&self.cx.txn, node.raw(), along.selectors(self)?),
            PhantomData,
        ))
    }

    /// The edges that lead from `node` to `far`. The cost does not grow with either's degree.
    ///
    /// ```
    /// # use flights::Route;
    /// # let graph = flights::sample()?;
    /// # let [aus, lhr] = flights::airports(&graph, ["AUS", "LHR"])?;
    /// # let txn = graph.read()?;
    /// assert_eq!(txn.edges_between(aus, lhr, Route::OUT)?.len(), 1);
    /// assert_eq!(txn.edges_between(lhr, aus, Route::OUT)?.len(), 0);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`UnknownName`](crate::Error::UnknownName) if `along` names an edge type that does not
    /// exist.
    pub fn edges_between<N: Node, A: Along<N>>(
        &self,
        node: Id<N>,
        far: Id<impl Node>,
        along: A,
    ) -> Result<Vec<Id<A::Edge>>> {
        let mut edges = Vec::new();
        for selector in along.selectors(self)? {
            let found = adjacency::between(&self.cx.txn, node.raw(), selector, far.raw())?;
            edges.extend(found.into_iter().map(Id::from_raw));
        }
        Ok(edges)
    }

    /// How many edges [`edges`](Self::edges) would give. It reads block directories, not entries.
    ///
    /// ```
    /// # use flights::Route;
    /// # let graph = flights::sample()?;
    /// # let [lhr] = flights::airports(&graph, ["LHR"])?;
    /// # let txn = graph.read()?;
    /// assert_eq!(txn.degree(lhr, Route::OUT)?, 1);
    /// assert_eq!(txn.degree(lhr, Route::BOTH)?, 2);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`UnknownName`](crate::Error::UnknownName) if `along` names an edge type that does not
    /// exist.
    pub fn degree<N: Node>(&self, node: Id<N>, along: impl Along<N>) -> Result<u64> {
        let mut adjacent = AdjacencyCursor::new(&self.cx.txn, node.raw(), along.selectors(self)?);
        let mut degree = 0;
        while adjacent.advance()? {
            degree += adjacent.run.fars.len() as u64;
        }
        Ok(degree)
    }
}

/// Reads the edges of one node. A selector is one edge type in one direction, and a run is the part of
/// a selector that lies in one block.
pub(crate) struct AdjacencyCursor<'t> {
    /// What is left of the current run.
    pub run: Run<'t>,
    txn: &'t Txn<'t>,
    node: u64,
    selectors: EdgeSelectors,
    next_lane: usize,
    runs: Option<Runs<'t>>,
}

impl<'t> AdjacencyCursor<'t> {
    #[inline]
    pub fn new(txn: &'t Txn<'t>, node: u64, selectors: EdgeSelectors) -> Self {
        Self { run: Run::default(), txn, node, selectors, next_lane: 0, runs: None }
    }

    /// Moves to the next run that has entries, and says whether there is one.
    #[inline]
    pub fn advance(&mut self) -> Result<bool> {
        loop {
            if let Some(runs) = &mut self.runs
                && let Some(run) = runs.next()?
            {
                self.run = run;
                return Ok(true);
            }
            let Some(&selector) = self.selectors.get(self.next_lane) else { return Ok(false) };
            self.next_lane += 1;
            self.runs = Some(Runs::new(self.txn, self.node, selector)?);
        }
    }

    /// The next edge and its far end. Do not mix it with [`next_far`](Self::next_far), which
    /// advances only the far ends.
    #[inline]
    pub fn next_link(&mut self) -> Option<Result<(u64, u64)>> {
        Some(self.next_far()?.map(|far| (self.run.edges.pop_front().unwrap_or_default(), far)))
    }

    #[inline]
    fn next_far(&mut self) -> Option<Result<u64>> {
        if self.run.fars.is_empty()
            && let Err(error) = self.advance()
        {
            return Some(Err(error));
        }
        self.run.fars.pop_front().map(Ok)
    }
}

/// The iterator of [`ReadTxn::neighbors`].
pub struct Neighbors<'t, N>(AdjacencyCursor<'t>, PhantomData<fn() -> N>);

impl<N> Iterator for Neighbors<'_, N> {
    type Item = Result<Id<N>>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        Some(self.0.next_far()?.map(Id::from_raw))
    }
}

/// The iterator of [`ReadTxn::edges`].
pub struct Edges<'t, E, N>(AdjacencyCursor<'t>, PhantomData<fn() -> (E, N)>);

impl<E, N> Iterator for Edges<'_, E, N> {
    type Item = Result<Link<E, N>>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let link = |(edge, far)| Link { edge: Id::from_raw(edge), far: Id::from_raw(far) };
        Some(self.0.next_link()?.map(link))
    }
}

impl<E, N> Clone for Link<E, N> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<E, N> Copy for Link<E, N> {}

impl<E, N> PartialEq for Link<E, N> {
    fn eq(&self, other: &Self) -> bool {
        (self.edge, self.far) == (other.edge, other.far)
    }
}

impl<E, N> Eq for Link<E, N> {}

impl<E, N> std::fmt::Debug for Link<E, N> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Link").field("edge", &self.edge).field("far", &self.far).finish()
    }
}

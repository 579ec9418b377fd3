//! The neighbours that two nodes share.

use crate::error::Result;
use crate::graph::ReadTxn;
use crate::graph::neighbors::AdjacencyCursor;
use crate::graph::via::Along;
use crate::id::Id;
use crate::marker::Node;

impl ReadTxn<'_> {
    /// The nodes that are neighbours of both `a` and `b`, each once, in the order of their ids.
    ///
    /// The shorter list is searched for in the sorted runs of the longer, so a hub costs little.
    ///
    /// ```
    /// # use flights::Route;
    /// # let graph = flights::sample()?;
    /// # let [aus, lhr, ams, nbo] = flights::airports(&graph, ["AUS", "LHR", "AMS", "NBO"])?;
    /// # let txn = graph.read()?;
    /// assert_eq!(txn.common_neighbors(aus, nbo, Route::BOTH)?, [lhr, ams]);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`UnknownName`](crate::Error::UnknownName) if `along` names an edge type that does not
    /// exist.
    pub fn common_neighbors<N: Node, A: Along<N>>(
        &self,
        a: Id<N>,
        b: Id<N>,
        along: A,
    ) -> Result<Vec<Id<A::Far>>> {
        let (few, many) =
            if self.degree(a, &along)? <= self.degree(b, &along)? { (a, b) } else { (b, a) };
        let mut wanted = self.neighbors(few, &along)?.collect::<Result<Vec<_>>>()?;
        wanted.sort_unstable();
        let mut adjacent = AdjacencyCursor::new(&self.cx.txn, many.raw(), along.selectors(self)?);
        let mut common = Vec::new();
        while adjacent.advance()? {
            let mut fars = adjacent.run.fars;
            for id in &wanted[wanted.partition_point(|id| id.raw() < fars.get(0))..] {
                fars = fars.slice(fars.lower_bound(id.raw())..usize::MAX);
                if fars.is_empty() {
                    break;
                }
                common.extend(Some(*id).filter(|id| id.raw() == fars.get(0)));
            }
        }
        common.sort_unstable();
        common.dedup();
        Ok(common)
    }
}

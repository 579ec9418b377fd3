//! Writes that find their edges by the nodes at the two ends.

use super::via::{Along, Direction};
use super::{SourceOf, TargetOf, WriteTxn, infallible};
use crate::error::{Error, Result};
use crate::id::{EdgeId, Id};
use crate::index::{Condition, Filters};
use crate::marker::{Builder, Edge, Node, Typed};
use crate::record::{Draft, Fields};
use crate::schema::{Context, TypeInfo};
use crate::storage::{Table, adjacency, records};

impl WriteTxn<'_> {
    /// Updates the edge of type `E` from `from` to `to`, or adds one if there is none.
    ///
    /// The builder starts with the edge's present values. Of several parallel edges, the one with
    /// the lowest id is updated.
    ///
    /// ```
    /// # use flights::Route;
    /// # let graph = flights::sample()?;
    /// # let [aus, nbo] = flights::airports(&graph, ["AUS", "NBO"])?;
    /// let added = graph.write(|txn| txn.upsert_link::<Route>(aus, nbo, |mut r| r.set_dist(8000)))?;
    /// let again = graph.write(|txn| txn.upsert_link::<Route>(aus, nbo, |mut r| r.set_dist(8850)))?;
    /// assert_eq!(added, again);
    /// assert_eq!(graph.read()?.get(added)?.expect("it exists").get(Route::DIST)?, 8850);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`link`](Self::link).
    pub fn upsert_link<E: Typed + Edge>(
        &mut self,
        from: Id<impl SourceOf<E>>,
        to: Id<impl TargetOf<E>>,
        fill: impl FnOnce(Builder<'_, E>),
    ) -> Result<Id<E>> {
        let catalog = self.catalog();
        let info = catalog.typed(E::IDENTITY)?;
        self.add_or_edit_edge(info, [from.raw(), to.raw()], |draft, cx, old| {
            draft.build::<E>(cx, info, old, &Fields::new(), infallible::<E>(fill))
        })
    }

    /// Like [`upsert_link`](Self::upsert_link), for an edge type given by name.
    pub fn upsert_link_by_name(
        &mut self,
        type_name: &str,
        from: Id<impl Node>,
        to: Id<impl Node>,
        fields: &Fields<'_>,
    ) -> Result<EdgeId> {
        let ends = [from.raw(), to.raw()];
        self.prepare_edge_type(type_name, ends, fields)?;
        let catalog = self.catalog();
        let info = catalog.named_in(Table::Edges, type_name)?;
        self.add_or_edit_edge(info, ends, |draft, cx, _| draft.set_all(cx, info, fields))
    }

    fn add_or_edit_edge<E>(
        &mut self,
        info: &TypeInfo,
        ends: [u64; 2],
        fill: impl FnOnce(&mut Draft, &Context<'_>, &[u8]) -> Result<()>,
    ) -> Result<Id<E>> {
        let selector = Direction::Out.selectors_of(info.id)[0];
        let existing = adjacency::between(&self.cx.txn, ends[0], selector, ends[1])?;
        let id = match existing.first() {
            Some(&id) => self.edit(info, id, fill).map(|()| id),
            None => self.add(info, Some(ends), |draft, cx| fill(draft, cx, &[])),
        };
        id.map(Id::from_raw)
    }

    /// Deletes the edges that [`edges_between`](crate::ReadTxn::edges_between) gives, and returns
    /// how many there were. Nodes that do not exist have none.
    ///
    /// ```
    /// # use flights::Route;
    /// # let graph = flights::sample()?;
    /// # let [aus, lhr] = flights::airports(&graph, ["AUS", "LHR"])?;
    /// assert_eq!(graph.write(|txn| txn.unlink_between(lhr, aus, Route::OUT))?, 0);
    /// assert_eq!(graph.write(|txn| txn.unlink_between(lhr, aus, Route::BOTH))?, 1);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::UnknownName`] if `along` names an edge type that does not exist.
    pub fn unlink_between<N: Node>(
        &mut self,
        node: Id<N>,
        far: Id<impl Node>,
        along: impl Along<N>,
    ) -> Result<u64> {
        let edges = self.edges_between(node, far, along)?;
        self.unlink_all(&edges)
    }

    /// Like [`unlink_between`](Self::unlink_between), for only the edges that meet a condition.
    ///
    /// ```
    /// # use flights::Route;
    /// # let graph = flights::sample()?;
    /// # let [aus, lhr] = flights::airports(&graph, ["AUS", "LHR"])?;
    /// graph.write(|txn| {
    ///     txn.link::<Route>(aus, lhr, |mut detour| detour.set_dist(6000))?;
    ///     assert_eq!(txn.unlink_between_where(aus, lhr, Route::OUT, Route::DIST.gt(5000))?, 1);
    ///     assert_eq!(txn.edges_between(aus, lhr, Route::OUT)?.len(), 1);
    ///     Ok(())
    /// })?;
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Also those of a condition in a [`Find`](crate::Find). No edge is deleted then.
    pub fn unlink_between_where<N: Node, A: Along<N>>(
        &mut self,
        node: Id<N>,
        far: Id<impl Node>,
        along: A,
        condition: Condition<A::Edge>,
    ) -> Result<u64> {
        let cx = &self.cx;
        let filters = Filters::new(cx, cx.catalog.covered::<A::Edge>()?, &condition.terms)?;
        let mut matching = Vec::new();
        for edge in self.edges_between(node, far, along)? {
            let record = records::get(&cx.txn, Table::Edges, edge.raw())?;
            if filters.matches(cx, &record.ok_or_else(|| missing_edge(cx, edge.raw()))?)? {
                matching.push(edge);
            }
        }
        self.unlink_all(&matching)
    }

    fn unlink_all<E: Edge>(&mut self, edges: &[Id<E>]) -> Result<u64> {
        let outcome = edges.iter().try_for_each(|edge| match self.unlink(*edge)? {
            true => Ok(()),
            false => Err(missing_edge(&self.cx, edge.raw())),
        });
        // Only damage or the storage can fail here. Some edges may be gone, so forbid a commit.
        self.broken |= outcome.is_err();
        outcome.map(|()| edges.len() as u64)
    }
}

#[cold]
fn missing_edge(cx: &Context<'_>, edge: u64) -> Error {
    Error::corrupt(format_args!("a node lists {}, which is not there", cx.catalog.show(edge)))
}

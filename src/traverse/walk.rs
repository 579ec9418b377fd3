//! Walks: lazy chains of typed steps.

use std::marker::PhantomData;
use std::ops::{Bound, RangeBounds, RangeInclusive};
use std::time::Instant;

use super::budget::Budget;
use super::id_set::IdSet;
use super::stages::{self, FilterStage, FilteredHop, Hop, Limit, Repeat, Source, Stage, Start};
use super::visit::{Trace, Visit};
use crate::error::{Error, Result};
use crate::graph::read::Batch;
use crate::graph::via::{self, Along};
use crate::graph::{Find, ReadTxn};
use crate::id::Id;
use crate::index::{Condition, Filters, LazyMatchSet};
use crate::marker::{AnyNode, Edge, Element, EndsAt, Node, StartsAt, Touches, Typed};
use crate::record::{Keyed, Record};
use crate::storage::BATCH;
use crate::storage::records::Entry;

/// Bounds the stack, because each step pulls from the one before it by a nested call.
const MAX_STEPS: u16 = 128;
/// The most ids that the last step is asked for at a time.
const CHUNK: usize = 256;

impl ReadTxn<'_> {
    /// Starts a walk at one node or edge.
    ///
    /// ```
    /// # use flights::Route;
    /// # let graph = flights::sample()?;
    /// # let [aus, nbo] = flights::airports(&graph, ["AUS", "NBO"])?;
    /// # let txn = graph.read()?;
    /// let two_flights = txn.walk(aus).out::<Route>().out::<Route>().distinct();
    /// assert_eq!(two_flights.ids().collect::<Result<Vec<_>, _>>()?, [nbo]);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The walk reports them when it runs. See [`Walk`].
    #[inline]
    pub fn walk<T: Element>(&self, start: Id<T>) -> Walk<'_, T> {
        Walk::new(self, Ok(Source::One(Some(start.raw()))))
    }

    /// Starts a walk at each of these, in turn.
    ///
    /// ```
    /// # use flights::Route;
    /// # let graph = flights::sample()?;
    /// # let [lhr, ams] = flights::airports(&graph, ["LHR", "AMS"])?;
    /// # let txn = graph.read()?;
    /// assert_eq!(txn.walk_from([lhr, ams]).out::<Route>().count()?, 2);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The walk reports them when it runs. See [`Walk`].
    pub fn walk_from<'t, T: Element>(
        &'t self,
        starts: impl IntoIterator<Item = Id<T>, IntoIter: 't>,
    ) -> Walk<'t, T> {
        Walk::starting(self, starts.into_iter().map(|id| Ok(id.raw())))
    }

    /// Starts a walk at the node with this key. It is empty if there is none.
    ///
    /// ```
    /// # use flights::{Airport, Route};
    /// # let graph = flights::sample()?;
    /// # let txn = graph.read()?;
    /// let shorter = txn.walk_key::<Airport>("AUS").step_where(Route::OUT, Route::DIST.lt(5000));
    /// let first = shorter.records().next().expect("there is one")?;
    /// assert_eq!(first.get(Airport::CITY)?, "London");
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The walk reports them when it runs. See [`Walk`].
    pub fn walk_key<T: Keyed>(&self, key: T::Key<'_>) -> Walk<'_, T> {
        Walk::new(self, self.id_of::<T>(key).map(|id| Source::One(id.map(Id::raw))))
    }
}

impl<'t, T: Element> Find<'t, T> {
    /// Starts a walk at each record found.
    ///
    /// ```
    /// # use flights::{Airport, Route};
    /// # let graph = flights::sample()?;
    /// # let txn = graph.read()?;
    /// assert_eq!(txn.find(Airport::RUNWAYS.ge(2)).walk().out::<Route>().count()?, 4);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The walk reports them when it runs. See [`Walk`].
    pub fn walk(self) -> Walk<'t, T> {
        Walk::new(self.txn, Ok(Source::Stage(Box::new(Start(self.ids_and_pauses().fuse())))))
    }
}

/// A stream of nodes or edges of type `T`, which each step turns into another.
///
/// Nothing is read until the walk is iterated, and then only a batch at a time. A node comes once
/// for each way of reaching it, unless [`distinct`](Self::distinct) says otherwise. A mistake in
/// any step is reported at the end. A walk has at most 128 steps; [`repeat`](Self::repeat) goes
/// to any depth.
///
/// # Errors
///
/// The call that ends a walk, such as [`count`](Self::count), fails with:
///
/// - [`Interrupted`](crate::Error::Interrupted) past the [`budget`](Self::budget) or the
///   [`deadline`](Self::deadline).
/// - [`UnknownName`](crate::Error::UnknownName) or [`InvalidValue`](crate::Error::InvalidValue)
///   for an edge type or a condition that does not fit the schema.
/// - [`Limit`](crate::Error::Limit) for too many steps.
#[must_use = "a walk does nothing until it is iterated"]
pub struct Walk<'t, T> {
    txn: &'t ReadTxn<'t>,
    source: Result<Source<'t>, Box<Error>>,
    budget: Budget,
    steps: u16,
    marker: PhantomData<fn() -> T>,
}

impl<'t, T: Element> Walk<'t, T> {
    #[inline]
    fn new(txn: &'t ReadTxn<'t>, source: Result<Source<'t>>) -> Self {
        Self {
            txn,
            source: source.map_err(Box::new),
            budget: Budget::default(),
            steps: 0,
            marker: PhantomData,
        }
    }

    pub(super) fn starting(
        txn: &'t ReadTxn<'t>,
        ids: impl Iterator<Item = Result<u64>> + 't,
    ) -> Self {
        Self::new(txn, Ok(Source::Stage(Box::new(Start(ids.map(|id| id.map(Some)).fuse())))))
    }

    /// Adds a stage. An error from building it is kept until the walk runs.
    #[inline]
    fn then<U, S: Stage + 't>(
        self,
        stage: impl FnOnce(Source<'t>) -> Result<Box<S>>,
    ) -> Walk<'t, U> {
        let Self { txn, source, budget, steps, .. } = self;
        let source = source.and_then(|input| match steps {
            MAX_STEPS.. => {
                Err(Error::Limit(format!("a walk has at most {MAX_STEPS} steps; use `repeat`"))
                    .into())
            }
            _ => Ok(Source::Stage(stage(input)?)),
        });
        Walk { txn, source, budget, steps: steps.saturating_add(1), marker: PhantomData }
    }

    fn select_ids<U>(
        self,
        select_ids: Result<impl FnMut(&mut [u64]) -> Result<usize> + 't>,
    ) -> Walk<'t, U> {
        self.then(|input| Ok(Box::new(FilterStage { input, select: select_ids? })))
    }

    fn select_records<U>(
        self,
        select: Result<impl FnMut(&Entry<'t>) -> Result<(u64, bool)> + 't>,
    ) -> Walk<'t, U> {
        let cx = &self.txn.cx;
        self.select_ids(
            select.map(|mut select| {
                move |ids: &mut [u64]| stages::retain_records(cx, ids, &mut select)
            }),
        )
    }

    fn filters<U: Element>(&self, condition: &Condition<U>) -> Result<Filters<'t>> {
        Filters::new(&self.txn.cx, self.txn.cx.catalog.covered::<U>()?, &condition.terms)
    }

    /// Keeps the records that meet the condition.
    pub fn filter(self, condition: Condition<T>) -> Self {
        let cx = &self.txn.cx;
        let filters = self.filters(&condition);
        let mut matches = LazyMatchSet::default();
        self.select_ids(filters.map(|filters| {
            move |ids: &mut [u64]| match matches.get(cx, &filters, ids.len())? {
                Some(matches) => Ok(stages::retain(ids, |id| matches.contains(id))),
                None => stages::retain_records(cx, ids, |entry| {
                    Ok((entry.id, filters.matches(cx, entry)?))
                }),
            }
        }))
    }

    /// Keeps the records for which `keep` returns true.
    pub fn filter_with(self, mut keep: impl FnMut(&Record<'t, T>) -> Result<bool> + 't) -> Self {
        let cx = &self.txn.cx;
        self.select_records(Ok(move |entry: &Entry<'t>| {
            match cx.catalog.checked::<T>(entry.id)? {
                Some(info) => Ok((entry.id, keep(&Record::new(cx, info, *entry))?)),
                None => Ok((entry.id, false)),
            }
        }))
    }

    /// Keeps the ids for which `keep` returns true. It reads no record.
    pub fn filter_ids(self, mut keep: impl FnMut(Id<T>) -> bool + 't) -> Self {
        self.select_ids(Ok(move |ids: &mut [u64]| {
            Ok(stages::retain(ids, |id| keep(Id::from_raw(id))))
        }))
    }

    /// Keeps the nodes or edges of type `U`. It reads no record.
    pub fn of_type<U: Element>(self) -> Walk<'t, U> {
        let types = self.txn.cx.catalog.covered::<U>();
        self.select_ids(types.map(|types| {
            let covered = move |id| types.iter().any(|info| info.id == crate::id::type_of(id));
            move |ids: &mut [u64]| Ok(stages::retain(ids, &covered))
        }))
    }

    /// Keeps only the first arrival at each node or edge. Its memory grows with the number of results.
    pub fn distinct(self) -> Self {
        let mut seen = IdSet::default();
        self.select_ids(Ok(move |ids: &mut [u64]| {
            seen.reserve(ids.len());
            Ok(stages::retain(ids, |id| seen.insert(id)))
        }))
    }

    /// Ends the walk, and the work of all its steps, after `most` results.
    pub fn limit(self, most: usize) -> Self {
        self.then(|input| Ok(Box::new(Limit { input, left: most })))
    }

    /// Applies `step` again and again, breadth first, and gives each node once: those whose least
    /// number of rounds from a start lies within `depths`. The starts have depth 0.
    ///
    /// ```
    /// # use flights::Route;
    /// # let graph = flights::sample()?;
    /// # let [aus] = flights::airports(&graph, ["AUS"])?;
    /// # let txn = graph.read()?;
    /// let within = |flights| txn.walk(aus).repeat(1..=flights, |walk| walk.out::<Route>()).count();
    /// assert_eq!(within(1)?, 2);
    /// assert_eq!(within(2)?, 3);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    pub fn repeat(
        mut self,
        depths: impl RangeBounds<u32>,
        step: impl Fn(Self) -> Self + 't,
    ) -> Self {
        let least = match depths.start_bound() {
            Bound::Included(least) => *least,
            Bound::Excluded(below) => below.saturating_add(1),
            Bound::Unbounded => 0,
        };
        let rounds = match depths.end_bound() {
            Bound::Included(most) => least..=*most,
            // No depth is below zero, so this range is empty.
            Bound::Excluded(0) => RangeInclusive::new(1, 0),
            Bound::Excluded(above) => least..=above - 1,
            Bound::Unbounded => least..=u32::MAX,
        };
        let txn = self.txn;
        // Build the step once with no ids, so that a mistake in it is reported even if no round runs.
        let trial = step(Self::starting(txn, std::iter::empty()));
        self.budget.tighten(trial.budget);
        let round = Box::new(move |starts: Source<'t>| {
            step(Self::new(txn, Ok(starts))).source.map_err(|error| *error)
        });
        self.then(|starts| {
            trial.source.map_err(|error| *error)?;
            Ok(Box::new(Repeat::new(starts, round, rounds)))
        })
    }

    /// Makes the whole walk fail with [`Error::Interrupted`] once it has done more work than this.
    /// One unit of work is an edge followed, a start, or a record that a search tested for a start.
    pub fn budget(mut self, work: u64) -> Self {
        self.budget.most = Some(work);
        self
    }

    /// Makes the whole walk fail with [`Error::Interrupted`] if it is still at work after this time.
    pub fn deadline(mut self, deadline: Instant) -> Self {
        self.budget.deadline = Some(deadline);
        self
    }

    /// How many results there are. After a hop, that needs only the blocks' directories.
    pub fn count(mut self) -> Result<u64> {
        self.source.map_err(|error| *error)?.count(&mut self.budget)
    }

    /// The first result, if there is one. Each step stops within a batch of it.
    pub fn first(self) -> Result<Option<Id<T>>> {
        self.limit(1).ids().next().transpose()
    }

    /// Calls `visit` with each id. It is the fastest way through a walk.
    #[inline]
    pub fn for_each(mut self, mut visit: impl FnMut(Id<T>)) -> Result<()> {
        let mut source = self.source.map_err(|error| *error)?;
        let mut ids = [0; CHUNK];
        while let count @ 1.. = source.fill(&mut self.budget, &mut ids)? {
            ids[..count].iter().for_each(|id| visit(Id::from_raw(*id)));
        }
        Ok(())
    }

    /// The ids.
    #[inline]
    pub fn ids(self) -> Ids<'t, T> {
        Ids { walk: self, ids: [0; BATCH * 2], left: 0..0 }
    }

    /// The records, fetched in batches. A start that does not exist is left out.
    pub fn records(mut self) -> impl Iterator<Item = Result<Record<'t, T>>> + use<'t, T> {
        let mut batch = Batch::new(&self.txn.cx);
        let mut ids = [0; BATCH];
        std::iter::from_fn(move || {
            loop {
                match batch.next().map(Result::transpose) {
                    Some(None) => {}
                    Some(found) => return found,
                    None => match self.fill(&mut ids).and_then(|count| batch.load(&ids[..count])) {
                        Ok([]) => return None,
                        Ok(_) => {}
                        Err(error) => return Some(Err(error)),
                    },
                }
            }
        })
    }

    /// The results, each with the edge by which the walk reached it and its depth.
    ///
    /// They come in the order of [`ids`](Self::ids). After [`distinct`](Self::distinct) or
    /// [`repeat`](Self::repeat) each has its first arrival, so the visits of a `repeat` of one hop
    /// form a breadth-first tree.
    ///
    /// ```
    /// # use flights::Route;
    /// # let graph = flights::sample()?;
    /// # let [aus, lhr, nbo] = flights::airports(&graph, ["AUS", "LHR", "NBO"])?;
    /// # let txn = graph.read()?;
    /// let reachable = txn.walk(aus).repeat(1.., |walk| walk.out::<Route>());
    /// let farthest = reachable.visits().last().expect("Austin has routes")?;
    /// assert_eq!((farthest.id, farthest.depth), (nbo, 2));
    /// assert_eq!(farthest.from, Some(lhr.any_node()));
    ///
    /// let route = farthest.edge.and_then(|edge| txn.cast::<Route>(edge)).expect("it took a route");
    /// assert_eq!(txn.get(route)?.expect("it exists").get(Route::DIST)?, 4249);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// See [`Walk`]. An error is the last item.
    pub fn visits(mut self) -> impl Iterator<Item = Result<Visit<T>>> + use<'t, T> {
        let mut traces = [Trace::default(); BATCH];
        let mut left = 0..0;
        std::iter::from_fn(move || {
            if left.is_empty() {
                match self.pull(|source, budget| source.fill_traces(budget, &mut traces)) {
                    Ok(count) => left = 0..count,
                    Err(error) => return Some(Err(error)),
                }
            }
            Some(Ok(traces[left.next()?].into_visit()))
        })
    }

    #[inline]
    fn fill(&mut self, out: &mut [u64]) -> Result<usize> {
        self.pull(|source, budget| source.fill(budget, out))
    }

    /// Takes one batch from the last stage. After an error the walk is at its end.
    #[inline]
    fn pull(
        &mut self,
        fill: impl FnOnce(&mut Source<'t>, &mut Budget) -> Result<usize>,
    ) -> Result<usize> {
        let taken = std::mem::replace(&mut self.source, Ok(Source::One(None)));
        let mut source = taken.map_err(|error| *error)?;
        let count = fill(&mut source, &mut self.budget)?;
        self.source = Ok(source);
        Ok(count)
    }
}

impl<'t, N: Node> Walk<'t, N> {
    #[inline]
    fn hop<U>(self, along: impl Along<N>, gives_edges: bool) -> Walk<'t, U> {
        let txn = self.txn;
        self.then(|input| {
            let selectors = along.selectors(txn)?;
            Ok(Box::write(Box::new_uninit(), Hop::new(&txn.cx, input, selectors, gives_edges)))
        })
    }

    /// Goes to the far end of each of these edges.
    #[inline]
    pub fn step<A: Along<N>>(self, along: A) -> Walk<'t, A::Far> {
        self.hop(along, false)
    }

    /// Goes to the far end of each of these edges that meets the condition.
    pub fn step_where<A: Along<N>>(
        self,
        along: A,
        condition: Condition<A::Edge>,
    ) -> Walk<'t, A::Far> {
        let txn = self.txn;
        let filters = self.filters(&condition);
        self.then(|input| {
            let hop = Hop::new(&txn.cx, input, along.selectors(txn)?, false);
            Ok(Box::new(FilteredHop::new(hop, filters?)))
        })
    }

    /// Goes to the edges themselves.
    pub fn edges<A: Along<N>>(self, along: A) -> Walk<'t, A::Edge> {
        self.hop(along, true)
    }

    /// Follows edges of type `E` to their targets.
    #[inline]
    pub fn out<E: Typed + StartsAt<N>>(self) -> Walk<'t, E::To> {
        self.step(via::Out::<E>::new())
    }

    /// Follows edges of type `E` back to their sources.
    #[inline]
    pub fn in_<E: Typed + EndsAt<N>>(self) -> Walk<'t, E::From> {
        self.step(via::In::<E>::new())
    }

    /// Follows edges of type `E` either way. A self-loop is followed once.
    #[inline]
    pub fn both<E: Typed + Touches<N>>(self) -> Walk<'t, E::Either> {
        self.step(via::Both::<E>::new())
    }

    /// Forgets the nodes' type, so that a step may lead to nodes of several.
    pub fn any_node(self) -> Walk<'t, AnyNode> {
        let Self { txn, source, budget, steps, .. } = self;
        Walk { txn, source, budget, steps, marker: PhantomData }
    }
}

impl<'t, E: Edge> Walk<'t, E> {
    /// Goes to the node that each edge starts at.
    pub fn sources(self) -> Walk<'t, E::From> {
        self.select_records(Ok(|edge: &Entry<'t>| Ok((edge.ends[0], true))))
    }

    /// Goes to the node that each edge ends at.
    pub fn targets(self) -> Walk<'t, E::To> {
        self.select_records(Ok(|edge: &Entry<'t>| Ok((edge.ends[1], true))))
    }
}

/// The iterator of [`Walk::ids`].
pub struct Ids<'t, T> {
    walk: Walk<'t, T>,
    ids: [u64; BATCH * 2],
    left: std::ops::Range<usize>,
}

impl<T: Element> Iterator for Ids<'_, T> {
    type Item = Result<Id<T>>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        if self.left.is_empty() {
            match self.walk.fill(&mut self.ids) {
                Ok(count) => self.left = 0..count,
                Err(error) => return Some(Err(error)),
            }
        }
        Some(Ok(Id::from_raw(self.ids[self.left.next()?])))
    }
}

//! Searches for the records whose vectors are nearest to a query, within a walk or to start one.

use super::Walk;
use super::id_set::IdSet;
use crate::error::{Error, Result};
use crate::graph::{Plan, ReadTxn};
use crate::id::{Id, type_of};
use crate::index::{Condition, Filter};
use crate::marker::{AnyElement, Element, Typed};
use crate::record::field::{Field, Name, Searchable};
use crate::record::vectors;
use crate::schema::TypeInfo;
use crate::storage::records;
use crate::storage::slabs::Space;
use crate::vector::search::{self, Found, OwnerFilter, Request};

/// The least effort that a search makes unless it is told otherwise.
const DEFAULT_EFFORT: usize = 64;
/// Measuring the distance to one record's vector takes about as long as testing this many records
/// in a scan. It decides whether a scan for a filter's records is worth its cost.
const RECORDS_PER_OWNER: usize = 16;

impl ReadTxn<'_> {
    /// The `count` records whose vectors in `field` are nearest to `query`.
    ///
    /// ```
    /// # use flights::passages::{Passage, SCHEMA};
    /// # let graph = capngraph::Graph::temporary(&SCHEMA)?;
    /// let embedding = vec![0.5; 256];
    /// let passage = graph.write(|txn| {
    ///     let passage = txn.insert::<Passage>(|mut passage| passage.set_year(1851))?;
    ///     txn.set(passage, Passage::EMBEDDING, &embedding[..])?;
    ///     Ok(passage)
    /// })?;
    ///
    /// let txn = graph.read()?;
    /// let search = txn.nearest(Passage::EMBEDDING, &embedding, 10).filter(Passage::YEAR.lt(1900));
    /// assert_eq!(search.hits()?[0].id, passage);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The search reports them when it runs: [`InvalidValue`](crate::Error::InvalidValue) for a
    /// query that has the wrong length or a number that is not finite, and those of a condition in
    /// a [`Find`](crate::Find).
    pub fn nearest<'t, 'q, T: Typed>(
        &'t self,
        field: Field<T, impl Searchable>,
        query: &'q [f32],
        count: usize,
    ) -> Nearest<'t, 'q, T> {
        Nearest::new(self, self.cx.catalog.typed(T::IDENTITY), &field.name, query, count)
    }

    /// Like [`nearest`](Self::nearest), for a node or edge type and a field given by name.
    pub fn nearest_by_name<'t, 'q>(
        &'t self,
        type_name: &str,
        field: &str,
        query: &'q [f32],
        count: usize,
    ) -> Nearest<'t, 'q, AnyElement> {
        let field = Field::<AnyElement>::named(field.to_owned());
        Nearest::new(self, self.cx.catalog.named(type_name), &field.name, query, count)
    }
}

/// A vector search that has not begun. A mistake in it is reported at its end.
///
/// It gives as many records as were asked for whenever that many have a vector and pass its
/// filters. Each comes once, at the distance of its nearest vector. Unless the search is
/// [`exact`](Self::exact), it may miss a few of the nearest and give the next ones instead.
#[must_use = "a search does nothing until `hits` or `walk` is called"]
pub struct Nearest<'t, 'q, T> {
    txn: &'t ReadTxn<'t>,
    field: Result<(&'t TypeInfo, Space)>,
    query: &'q [f32],
    count: usize,
    effort: Option<usize>,
    condition: Condition<T>,
    among: Option<ReachedSet>,
}

/// A record that a vector search found.
#[non_exhaustive]
pub struct Hit<T> {
    /// The node or edge.
    pub id: Id<T>,
    /// By the field's metric: the Euclidean distance, one minus the cosine, or the negated dot
    /// product. Less is always nearer.
    pub distance: f32,
    /// In a list of vectors, the position of the nearest. Otherwise zero.
    pub position: usize,
}

/// The distinct results of a walk.
#[derive(Default)]
struct ReachedSet {
    set: IdSet,
    list: Vec<u64>,
}

impl<'t, 'q, T: Element> Nearest<'t, 'q, T> {
    fn new(
        txn: &'t ReadTxn<'t>,
        info: Result<&'t TypeInfo>,
        name: &Name,
        query: &'q [f32],
        count: usize,
    ) -> Self {
        let field = info.and_then(|info| {
            let def = info.vector(name.source(&txn.cx.txn, info)?, &name.text)?;
            vectors::validate(def, query).map_err(|problem| Error::InvalidValue {
                place: format!("the query for {}.{}", info.name, def.field),
                problem,
            })?;
            Ok((info, info.space(def)))
        });
        let effort = Some(DEFAULT_EFFORT.max(count.saturating_mul(2)));
        Self { txn, field, query, count, effort, condition: Condition::all(), among: None }
    }

    /// Considers only the records that meet the condition.
    pub fn filter(self, condition: Condition<T>) -> Self {
        Self { condition: self.condition.and(condition), ..self }
    }

    /// Considers only the records that a walk reaches. It runs the walk now.
    pub fn among(mut self, walk: Walk<'_, impl Element>) -> Self {
        let earlier = self.among.take();
        let mut among = ReachedSet::default();
        self.field = self.field.and_then(|(info, space)| {
            walk.for_each(|id| {
                let id = id.raw();
                let passed = earlier.as_ref().is_none_or(|earlier| earlier.set.contains(id));
                if type_of(id) == info.id && passed && among.set.insert(id) {
                    among.list.push(id);
                }
            })?;
            Ok((info, space))
        });
        Self { among: Some(among), ..self }
    }

    /// Sets how many candidates the search keeps: HNSW's `ef`. More miss less and take longer. The
    /// default is 64 or twice the count, whichever is more, and the least is the count.
    pub fn effort(self, effort: usize) -> Self {
        Self { effort: Some(effort), ..self }
    }

    /// Measures every candidate, and so misses none.
    pub fn exact(self) -> Self {
        Self { effort: None, ..self }
    }

    /// The records found, nearest first, and by id where their distances are equal.
    pub fn hits(self) -> Result<Vec<Hit<T>>> {
        self.hits_until(&|| false)
    }

    /// Like [`hits`](Self::hits). A search that measures every vector fails with
    /// [`Error::Interrupted`] soon after `should_stop` returns true.
    pub(crate) fn hits_until(self, should_stop: &dyn Fn() -> bool) -> Result<Vec<Hit<T>>> {
        let Self { txn, field, query, count, effort, condition, among } = self;
        let (info, space) = field?;
        let cx = &txn.cx;
        let filter = Filter::new(cx, info, &condition.terms)?;
        let is_filtered = !filter.is_empty() || among.is_some();
        let owner_filter = Candidates { txn, condition, filter, among };
        let owner_filter = is_filtered.then_some::<&dyn OwnerFilter>(&owner_filter);
        let request = Request { space, query, count, effort, owner_filter, should_stop };
        let found = search::nearest(&cx.txn, &request)?;
        let hit = |Found { owner, slot, distance }| {
            let position = match space.many {
                0 => Some(0),
                _ => vectors::vector_ids(cx, owner, space.pointer.get())?
                    .slots()
                    .position(|s| s == slot),
            };
            let position = position.filter(|_| type_of(owner) == info.id);
            let unlisted =
                || space.damaged(format_args!("the owner of slot {slot} does not list it"));
            Ok(Hit { id: Id::from_raw(owner), distance, position: position.ok_or_else(unlisted)? })
        };
        found.into_iter().map(hit).collect()
    }

    /// Runs the search, and starts a walk at each record found, nearest first.
    pub fn walk(self) -> Walk<'t, T> {
        let txn = self.txn;
        match self.hits() {
            Ok(hits) => txn.walk_from(hits.into_iter().map(|hit| hit.id)),
            Err(error) => Walk::starting(txn, std::iter::once(Err(error))),
        }
    }
}

struct Candidates<'t, T> {
    txn: &'t ReadTxn<'t>,
    condition: Condition<T>,
    filter: Filter<'t>,
    among: Option<ReachedSet>,
}

impl<T> Candidates<'_, T> {
    fn is_reached(&self, owner: u64) -> bool {
        self.among.as_ref().is_none_or(|among| among.set.contains(owner))
    }
}

impl<T> OwnerFilter for Candidates<'_, T> {
    fn accepts(&self, owner: u64) -> Result<bool> {
        if !self.is_reached(owner) || self.filter.is_empty() {
            return Ok(self.is_reached(owner));
        }
        let cx = &self.txn.cx;
        let record = records::get(&cx.txn, self.filter.info.table, owner)?;
        record.map_or(Ok(false), |record| self.filter.matches(cx, &record))
    }

    fn list(&self, most: usize) -> Result<Option<Vec<u64>>> {
        if let Some(among) = self.among.as_ref().filter(|among| among.list.len() <= most) {
            let admitted = |&id: &u64| self.accepts(id).map(|yes| yes.then_some(id)).transpose();
            return among.list.iter().filter_map(admitted).collect::<Result<_>>().map(Some);
        }
        let info = self.filter.info;
        let find = || self.txn.find_by_name(&info.name, self.condition.retyped());
        let is_long = self.txn.count_of(info)? > most.saturating_mul(RECORDS_PER_OWNER) as u64;
        if self.filter.is_empty() || (is_long && find().plan()? == [Plan::Scan]) {
            return Ok(None);
        }
        let ids = find().ids().take(most + 1).map(|id| id.map(Id::raw));
        let ids = Some(ids.collect::<Result<Vec<_>>>()?).filter(|ids| ids.len() <= most);
        Ok(ids.map(|ids| ids.into_iter().filter(|id| self.is_reached(*id)).collect()))
    }
}

impl<T> Clone for Hit<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Hit<T> {}

impl<T> PartialEq for Hit<T> {
    fn eq(&self, other: &Self) -> bool {
        (self.id, self.distance, self.position) == (other.id, other.distance, other.position)
    }
}

impl<T> std::fmt::Debug for Hit<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { id, distance, position } = self;
        let mut out = f.debug_struct("Hit");
        out.field("id", id).field("distance", distance).field("position", position).finish()
    }
}

impl<T> std::fmt::Debug for Nearest<'_, '_, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut out = f.debug_struct("Nearest");
        out.field("count", &self.count).field("effort", &self.effort).finish_non_exhaustive()
    }
}

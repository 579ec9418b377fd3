//! The bulk loader: the same checks as any write, but sorted and written as full blocks.

mod budget;
mod edge_sorter;
mod edges;
mod key_table;
mod pending;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use budget::MemoryShares;
use edges::PendingEdges;
use key_table::TableMemory;
pub(crate) use key_table::{Fingerprint, KeyTable};
#[cfg(feature = "files")]
pub(crate) use key_table::{KeyReader, KeySlots};
use pending::Pending;

use crate::error::{Error, Result};
use crate::graph::{Graph, SourceOf, TargetOf, WriteTxn, apply, infallible, undeclared};
use crate::id::{Id, NodeId, compose, type_of};
use crate::index::{enforce, table};
use crate::marker::{Builder, Edge, Node, Typed};
use crate::record::{Draft, Fields, Keyed};
use crate::schema::{Catalog, Context, TypeInfo};
use crate::storage::meta::Item;
use crate::storage::records::{self, RECORDS_PER_APPEND};
use crate::storage::{BATCH, Lease, Progress, Runs, Table};
use crate::text;
use crate::value::Value;

/// In the [`KeyTable`], the index under which the ends of unique edges are kept. No rule has this id.
const EDGE_ENDS: u32 = 0;
/// How many records are taken between two looks at the memory that they use.
const RECORDS_PER_WEIGHING: usize = 64;

impl Graph {
    /// Runs `body` with a [`Loader`] in one write transaction, and commits if it returns `Ok`.
    ///
    /// ```
    /// # use flights::{Airport, Route};
    /// # let graph = capngraph::Graph::temporary(&flights::SCHEMA)?;
    /// graph.load(|loader| {
    ///     let mut add = |code: &str, city: &str| {
    ///         loader.insert::<Airport>(|mut airport| {
    ///             airport.set_code(code);
    ///             airport.set_city(city);
    ///         })
    ///     };
    ///     let aus = add("AUS", "Austin")?;
    ///     let lhr = add("LHR", "London")?;
    ///     loader.link::<Route>(aus, lhr, |mut route| route.set_dist(4901))
    /// })?;
    /// assert_eq!(graph.read()?.count::<Route>()?, 1);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`write`](Self::write). [`Error::Full`] also means that a temporary file did not fit.
    pub fn load<R>(&self, body: impl FnOnce(&mut Loader<'_, '_>) -> Result<R>) -> Result<R> {
        self.try_load(body)
    }

    /// Like [`load`](Self::load), for a body with an error type of its own.
    pub fn try_load<R, E: From<Error>>(
        &self,
        body: impl FnOnce(&mut Loader<'_, '_>) -> Result<R, E>,
    ) -> Result<R, E> {
        self.write_as(&mut self.writer()?, |txn| {
            let mut loader = Loader::new(txn)?;
            let outcome = body(&mut loader)?;
            loader.flush()?;
            loader.index_vectors(|_| ())?;
            Ok(outcome)
        })
    }
}

/// Adds many nodes and edges, to an empty store or a full one, many times faster than a
/// [`WriteTxn`] does. The cost follows what is added, not what is there.
///
/// Each record is checked as it is given, and one that is refused changes nothing. Edges are
/// numbered in the order of their ends, so linking returns no id.
///
/// It keeps within a [memory budget](Self::set_memory_budget), and past that uses temporary files
/// beside the store.
pub struct Loader<'w, 'g> {
    txn: &'w mut WriteTxn<'g>,
    catalog: Lease<Catalog>,
    /// By type id.
    pending: Vec<Pending>,
    edges: PendingEdges,
    /// The index entries that have outgrown their share of memory.
    index_runs: Runs,
    /// The new records that hold each unique value, whose index entries are not yet written.
    holders: KeyTable,
    table_memory: Arc<TableMemory>,
    shares: MemoryShares,
    taken: usize,
    encoded: Vec<u8>,
}

impl<'w, 'g> Loader<'w, 'g> {
    fn new(txn: &'w mut WriteTxn<'g>) -> Result<Self> {
        let shares = MemoryShares::of(budget::DEFAULT_BYTES, txn.graph.store().tuning.bulk_bytes)?;
        let directory = txn.cx.txn.directory();
        let table_memory = TableMemory::new(shares.key_tables, directory.clone());
        let mut loader = Self {
            catalog: txn.catalog(),
            txn,
            pending: Vec::new(),
            edges: PendingEdges::new(directory.clone(), shares.edges),
            index_runs: Runs::new(directory),
            holders: KeyTable::new(table_memory.clone())?,
            table_memory,
            shares,
            taken: 0,
            encoded: Vec::new(),
        };
        loader.read_store_state()?;
        Ok(loader)
    }

    /// Forgets what it knew, and reads the counters and the state of the indexes.
    fn read_store_state(&mut self) -> Result<()> {
        self.catalog = self.txn.catalog();
        self.txn.change.vectors.defer();
        let txn = &self.txn.cx.txn;
        self.pending.clear();
        for info in self.catalog.types() {
            let counter = Item::Type(info.id).counter(txn)?;
            let mut has_unseen_values = false;
            for index in &info.indexes {
                has_unseen_values |= !table::is_empty(txn, index.id)?;
            }
            self.pending.resize_with(info.id.into(), Pending::default);
            self.pending.push(Pending::new(counter, has_unseen_values));
        }
        self.holders.clear()
    }

    /// Sets the most memory that the rest of the load uses, in bytes. The default is 768 MiB. Call
    /// it first, since a table of keys that is in memory stays there until it grows.
    ///
    /// The budget does not cover the system's cache of files, the building of a vector or text
    /// index, or cold values that are longer than a page, of which LMDB holds up to 32,767.
    ///
    /// # Errors
    ///
    /// [`Error::Limit`] if the budget is under 256 MiB.
    pub fn set_memory_budget(&mut self, bytes: usize) -> Result<()> {
        self.shares = MemoryShares::of(bytes, self.txn.graph.store().tuning.bulk_bytes)?;
        self.table_memory.limit.store(self.shares.key_tables, Relaxed);
        self.edges.set_memory(self.shares.edges);
        Ok(())
    }

    /// Like [`WriteTxn::insert`].
    pub fn insert<T: Typed + Node>(&mut self, fill: impl FnOnce(Builder<'_, T>)) -> Result<Id<T>> {
        self.insert_with::<T>(&Fields::new(), infallible::<T>(fill))
    }

    /// Like [`WriteTxn::insert_with`].
    pub fn insert_with<T: Typed + Node>(
        &mut self,
        fields: &Fields<'_>,
        fill: impl FnOnce(Builder<'_, T>) -> Result<()>,
    ) -> Result<Id<T>> {
        let type_id = self.catalog.type_id(T::IDENTITY)?;
        let id = self
            .add(type_id, None, |draft, cx, info| draft.build::<T>(cx, info, &[], fields, fill));
        id.map(Id::from_raw)
    }

    /// Like [`WriteTxn::insert_by_name`].
    pub fn insert_by_name(&mut self, type_name: &str, fields: &Fields<'_>) -> Result<NodeId> {
        let (info, label) = undeclared::node_type_and_label(&self.catalog, type_name)?;
        self.add(info.id, None, |draft, cx, info| draft.set_all_and_label(cx, info, fields, label))
            .map(Id::from_raw)
    }

    /// Like [`WriteTxn::insert_untyped`].
    pub fn insert_untyped(&mut self, fields: &Fields<'_>) -> Result<NodeId> {
        let type_id = undeclared::untyped_nodes(&self.catalog)?.id;
        self.add(type_id, None, |draft, cx, info| draft.set_all(cx, info, fields)).map(Id::from_raw)
    }

    /// Like [`WriteTxn::edge_type_or_create`].
    pub(crate) fn edge_type_or_create(&mut self, name: &str) -> Result<u16> {
        let type_id = self.txn.edge_type_or_create(name)?;
        if self.catalog.numbered(type_id).is_none() {
            self.catalog = self.txn.catalog();
            self.pending.resize_with(usize::from(type_id) + 1, Pending::default);
        }
        Ok(type_id)
    }

    /// Like [`WriteTxn::link`].
    pub fn link<E: Typed + Edge>(
        &mut self,
        from: Id<impl SourceOf<E>>,
        to: Id<impl TargetOf<E>>,
        fill: impl FnOnce(Builder<'_, E>),
    ) -> Result<()> {
        self.link_with::<E>(from, to, &Fields::new(), infallible::<E>(fill))
    }

    /// Like [`WriteTxn::link_with`].
    pub fn link_with<E: Typed + Edge>(
        &mut self,
        from: Id<impl SourceOf<E>>,
        to: Id<impl TargetOf<E>>,
        fields: &Fields<'_>,
        fill: impl FnOnce(Builder<'_, E>) -> Result<()>,
    ) -> Result<()> {
        let type_id = self.catalog.type_id(E::IDENTITY)?;
        let ends = Some([from.raw(), to.raw()]);
        self.add(type_id, ends, |draft, cx, info| draft.build::<E>(cx, info, &[], fields, fill))
            .map(drop)
    }

    /// Like [`WriteTxn::link_by_name`].
    pub fn link_by_name(
        &mut self,
        type_name: &str,
        from: Id<impl Node>,
        to: Id<impl Node>,
        fields: &Fields<'_>,
    ) -> Result<()> {
        let ends = [from.raw(), to.raw()];
        if self.catalog.type_in(Table::Edges, type_name).is_none() {
            let cx = &self.txn.cx;
            let exists = |node| self.pending[usize::from(type_of(node))].has_node(&cx.txn, node);
            undeclared::check_first_edge(cx, type_name, ends, fields, exists)?;
        }
        let type_id = self.edge_type_or_create(type_name)?;
        self.add(type_id, Some(ends), |draft, cx, info| draft.set_all(cx, info, fields)).map(drop)
    }

    /// The id of the node with this key, whether it is new or was there before.
    pub fn id_of<T: Keyed>(&mut self, key: T::Key<'_>) -> Result<Option<Id<T>>> {
        self.id_of_key(self.catalog.type_id(T::IDENTITY)?, T::key_value(key))
    }

    /// Like [`id_of`](Self::id_of), for a type given by name.
    pub fn id_by_name<'a>(
        &mut self,
        type_name: &str,
        key: impl Into<Value<'a>>,
    ) -> Result<Option<NodeId>> {
        self.id_of_key(self.catalog.named_in(Table::Nodes, type_name)?.id, key.into())
    }

    fn id_of_key<T>(&mut self, type_id: u16, key: Value<'_>) -> Result<Option<Id<T>>> {
        let mut id = [None];
        self.ids_of_keys(type_id, &[key], &mut id)?;
        Ok(id[0].map(Id::from_raw))
    }

    /// Writes what is pending, and lends the transaction for any other read or write. Afterwards
    /// keys are looked up in the store, which is slower, so do this last where you can.
    pub fn with_txn<R>(&mut self, body: impl FnOnce(&mut WriteTxn<'g>) -> Result<R>) -> Result<R> {
        self.flush()?;
        self.txn.link_vectors(&mut |_| ())?;
        let outcome = body(self.txn);
        self.read_store_state().and(outcome)
    }

    /// Indexes the vectors loaded so far, on all cores, and calls `report` after every few hundred.
    /// A load does this at its end anyway, so call it only to see the progress.
    pub fn index_vectors(&mut self, mut report: impl FnMut(Progress<'_>)) -> Result<()> {
        self.txn.link_vectors(&mut report).map(|()| self.txn.change.vectors.defer())
    }

    /// The catalog and the store. The store lacks what is pending.
    #[cfg(feature = "files")]
    pub(crate) fn cx(&self) -> &Context<'g> {
        &self.txn.cx
    }

    /// The store as of the last [`with_txn`](Self::with_txn). Records that were added since may be
    /// missing from it.
    #[cfg(feature = "files")]
    pub(crate) fn stored(&self) -> &crate::graph::ReadTxn<'g> {
        self.txn
    }

    /// The table that has the keys of the nodes which were added since the store was last
    /// [lent](Self::with_txn). Its spaces are the ids of indexes, and its values are encoded keys.
    #[cfg(feature = "files")]
    pub(crate) fn key_table(&self) -> &KeyTable {
        &self.holders
    }

    /// Looks up many keys of one node type, several times faster than one by one.
    pub(crate) fn ids_of_keys(
        &mut self,
        type_id: u16,
        keys: &[Value<'_>],
        ids: &mut [Option<u64>],
    ) -> Result<()> {
        let Self { catalog, holders, encoded, .. } = self;
        let info =
            catalog.numbered(type_id).ok_or_else(|| catalog.not_found(compose(type_id, 0)))?;
        let unseen = self.pending[usize::from(type_id)].has_unseen_values;
        for (keys, ids) in keys.chunks(BATCH * 2).zip(ids.chunks_mut(BATCH * 2)) {
            let mut fingerprints = [Default::default(); BATCH * 2];
            for (key, fingerprint) in keys.iter().zip(&mut fingerprints) {
                encoded.clear();
                let index = enforce::encode_key(&catalog.model, info, key, encoded)?;
                *fingerprint = holders.index_fingerprint(index.id, encoded);
                holders.prefetch(*fingerprint);
            }
            for ((key, fingerprint), id) in keys.iter().zip(fingerprints).zip(ids) {
                *id = match holders.get(fingerprint) {
                    None if unseen => self.txn.holder_of_key(info, key)?,
                    found => found,
                };
            }
        }
        Ok(())
    }

    /// Takes a node, or an edge if it has `ends`. Returns its id, or zero for an edge that has none yet.
    #[inline]
    pub(crate) fn add(
        &mut self,
        type_id: u16,
        ends: Option<[u64; 2]>,
        fill: impl FnOnce(&mut Draft, &Context<'_>, &TypeInfo) -> Result<()>,
    ) -> Result<u64> {
        let Self { txn, catalog, pending, holders, edges, .. } = self;
        let info =
            catalog.numbered(type_id).ok_or_else(|| catalog.not_found(compose(type_id, 0)))?;
        let cx = &txn.read.cx;
        let change = &mut txn.change;
        let mut linked: Option<Fingerprint> = None;
        if let Some(ends) = ends {
            apply::check_ends(cx, info, ends, |node| {
                pending[usize::from(type_of(node))].has_node(&cx.txn, node)
            })?;
            if let Some(rule) = &info.unique_edge {
                let pair = [ends[0], ends[1], type_id.into()].map(u64::to_le_bytes);
                let pair = *linked.insert(holders.fingerprint(EDGE_ENDS, pair.as_flattened()));
                enforce::check_parallel(cx, info, ends, 0)?;
                if let Some(holder) = holders.get(pair) {
                    return Err(enforce::parallel(catalog, rule, ends, holder));
                }
            }
        }
        let pending = &mut pending[usize::from(type_id)];
        change.start(cx, info);
        fill(&mut change.draft, cx, info)?;
        change.validate_and_pack(cx, info, |index, values| {
            match holders.get(holders.index_fingerprint(index.id, values)) {
                None if pending.has_unseen_values => table::holder(&cx.txn, index.id, values),
                found => Ok(found),
            }
        })?;

        pending.changed = true;
        let needs_id =
            linked.is_some() || !info.indexes.is_empty() || !change.draft.is_self_contained();
        let needs_id = needs_id || !info.vectors.is_empty();
        let id = match ends {
            Some(ends) if !needs_id => {
                txn.mutate(|_, change| edges.add_unnumbered(ends, type_id, &change.draft.hot))?;
                0
            }
            _ => {
                let id = compose(type_id, pending.counter.allocate()?);
                txn.mutate(|cx, change| {
                    pending.push(ends.unwrap_or_default(), &change.draft.hot);
                    pending.entries.add(info, &change.new, id);
                    ends.map_or(Ok(()), |ends| edges.add_numbered(ends, id))?;
                    linked.map_or(Ok(()), |pair| holders.insert(pair, id))?;
                    for (at, index) in info.indexes.iter().enumerate() {
                        let values = change.new.get(at).filter(|_| change.new.is_exclusive(at));
                        if let Some(values) = values {
                            holders.insert(holders.index_fingerprint(index.id, values), id)?;
                        }
                    }
                    if pending.len() >= RECORDS_PER_APPEND {
                        pending.write_records(&mut cx.txn, info)?;
                    }
                    change.vectors.store(cx, id)?;
                    change.draft.store_outside_block(&mut cx.txn, id)
                })?;
                id
            }
        };
        self.taken += 1;
        if self.taken.is_multiple_of(RECORDS_PER_WEIGHING) {
            self.spill_if_over_budget()?;
        }
        Ok(id)
    }

    fn spill_if_over_budget(&mut self) -> Result<()> {
        let Self { txn, catalog, pending, index_runs, shares, .. } = self;
        if pending.iter().map(Pending::heap_bytes).sum::<usize>() <= shares.index_entries {
            return Ok(());
        }
        txn.mutate(|cx, _| {
            let mut types = catalog.types();
            types.try_for_each(|info| pending[usize::from(info.id)].spill(cx, info, index_runs))
        })
    }

    /// Writes all that is pending.
    pub(crate) fn flush(&mut self) -> Result<()> {
        let Self { txn, catalog, pending, edges, index_runs, .. } = self;
        txn.mutate(|cx, _| {
            let has_runs = !index_runs.is_empty();
            for info in catalog.types() {
                let pending = &mut pending[usize::from(info.id)];
                if has_runs {
                    pending.spill(cx, info, index_runs)?;
                } else {
                    pending.write_records(&mut cx.txn, info)?;
                    pending.entries.store(cx, info)?;
                }
            }
            pending::write_index_runs(&mut cx.txn, index_runs.take())?;

            let mut counters: Vec<_> = pending.iter().map(|pending| pending.counter).collect();
            edges.write(&mut cx.txn, &mut counters)?;
            for (type_id, (pending, counter)) in
                (0..=u16::MAX).zip(pending.iter_mut().zip(counters))
            {
                pending.counter = counter;
                if std::mem::take(&mut pending.changed) {
                    let earlier = Item::Type(type_id).counter(&cx.txn)?;
                    Item::Type(type_id).put(&mut cx.txn, &counter)?;
                    if let Some(info) = catalog.numbered(type_id) {
                        let new =
                            compose(type_id, earlier.last.get()) + 1..records::ids_of(type_id).end;
                        text::index_records(cx, info, new, |_| true)?;
                    }
                }
            }
            Ok(())
        })
    }
}

impl std::fmt::Debug for Loader<'_, '_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Loader").field("taken", &self.taken).finish_non_exhaustive()
    }
}

//! The bulk loader: the same checks as any write, but sorted and written as full blocks.

mod holders;
mod pending;

pub(super) use holders::Holders;
use pending::Pending;

use crate::error::{Error, Result};
use crate::graph::{Graph, SourceOf, TargetOf, WriteTxn, apply, infallible};
use crate::id::{Id, NodeId, compose, sequence_of, type_of};
use crate::index::{enforce, table};
use crate::marker::{Builder, Edge, Node, Typed};
use crate::record::{Draft, Fields, Keyed};
use crate::schema::{Catalog, Context, TypeInfo};
use crate::storage::meta::Item;
use crate::storage::records::RECORDS_PER_APPEND;
use crate::storage::{BATCH, Lease, Progress, Table, adjacency};
use crate::value::Value;

/// In [`Holders`], the index under which the ends of unique edges are kept. No rule has this id.
const EDGE_ENDS: u32 = 0;
/// How many records are taken between two looks at the memory that they use.
const RECORDS_PER_WEIGHING: usize = 64;

impl Graph {
    /// Runs `body` with a [`Loader`] in one write transaction, and commits if it returns `Ok`.
    pub fn load<R>(&self, body: impl FnOnce(&mut Loader<'_, '_>) -> Result<R>) -> Result<R> {
        self.try_load(body)
    }

    /// Like [`load`](Self::load), for a body with an error type of its own.
    pub fn try_load<R, E: From<Error>>(
        &self,
        body: impl FnOnce(&mut Loader<'_, '_>) -> Result<R, E>,
    ) -> Result<R, E> {
        self.try_write(|txn| {
            let mut loader = Loader::new(txn)?;
            let outcome = body(&mut loader)?;
            loader.flush(true)?;
            loader.index_vectors(|_| ())?;
            Ok(outcome)
        })
    }
}

/// Adds many nodes and edges, to an empty store or a full one, many times faster than a
/// [`WriteTxn`] does. The cost follows what is added, not what is there.
///
/// Each record is checked as it is given, and one that is refused changes nothing. Edges are
/// numbered in the order of their ends, so linking returns no id. The loader holds up to 1 GiB of
/// records before it writes them, and up to 120 bytes for each new unique value until it ends.
/// A larger load also takes 52 bytes for each edge in a temporary file beside the store.
pub struct Loader<'w, 'g> {
    txn: &'w mut WriteTxn<'g>,
    catalog: Lease<Catalog>,
    /// By type id.
    pending: Vec<Pending>,
    /// The adjacency entries of edges that have their ids.
    links: Vec<adjacency::Entry>,
    spills: [adjacency::Spill; 2],
    holders: Holders,
    taken: usize,
    encoded: Vec<u8>,
}

impl<'w, 'g> Loader<'w, 'g> {
    fn new(txn: &'w mut WriteTxn<'g>) -> Result<Self> {
        let (catalog, holders) = (txn.catalog(), Holders::new());
        let (pending, links, encoded) = Default::default();
        let spills = [Table::Out, Table::In].map(|table| adjacency::Spill::new(&txn.cx.txn, table));
        let mut loader = Self { txn, catalog, pending, links, spills, holders, taken: 0, encoded };
        loader.survey().map(|()| loader)
    }

    /// Forgets what it knew, and reads the counters and the state of the indexes.
    fn survey(&mut self) -> Result<()> {
        (self.catalog, self.holders) = (self.txn.catalog(), Holders::new());
        self.txn.change.vectors.defer();
        let txn = &self.txn.cx.txn;
        self.pending.clear();
        for info in self.catalog.types() {
            let unseen = info.indexes.iter().map(|index| Ok(!table::is_empty(txn, index.id)?));
            let (counter, unseen) =
                (Item::Type(info.id).counter(txn)?, unseen.collect::<Result<_>>()?);
            self.pending.resize_with(info.id.into(), Pending::default);
            self.pending.push(Pending { counter, unseen, ..Pending::default() });
        }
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
        let type_id = self.catalog.named_in(Table::Nodes, type_name)?.id;
        self.add(type_id, None, |draft, cx, info| draft.set_all(cx, info, fields)).map(Id::from_raw)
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
        let (type_id, ends) = (self.catalog.type_id(E::IDENTITY)?, Some([from.raw(), to.raw()]));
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
        let (type_id, ends) =
            (self.catalog.named_in(Table::Edges, type_name)?.id, [from.raw(), to.raw()]);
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
        self.flush(true)?;
        self.txn.link_vectors(&mut |_| ())?;
        let outcome = body(self.txn);
        self.survey().and(outcome)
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
        let unseen = self.pending[usize::from(type_id)].unseen.contains(&true);
        for (keys, ids) in keys.chunks(BATCH * 2).zip(ids.chunks_mut(BATCH * 2)) {
            let mut fingerprints = [Default::default(); BATCH * 2];
            for (key, fingerprint) in keys.iter().zip(&mut fingerprints) {
                encoded.clear();
                let index = enforce::encode_key(&catalog.model, info, key, encoded)?;
                *fingerprint = holders.fingerprint(index.id, encoded);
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
        let Self { txn, catalog, pending, holders, .. } = self;
        let info =
            catalog.numbered(type_id).ok_or_else(|| catalog.not_found(compose(type_id, 0)))?;
        let (cx, change) = (&txn.read.cx, &mut txn.change);
        let mut linked = None;
        if let Some(ends) = ends {
            apply::check_ends(cx, info, ends, |node| {
                let Pending { counter, numbered, .. } = &pending[usize::from(type_of(node))];
                let staged =
                    counter.last.get().wrapping_sub(sequence_of(node)) < numbered.len() as u64;
                Ok(staged || apply::node_exists(&cx.txn, counter, node)?)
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
        change.admit(cx, info, |index, values| {
            match holders.get(holders.fingerprint(index.id, values)) {
                None if pending.unseen.contains(&true) => table::holder(&cx.txn, index.id, values),
                found => Ok(found),
            }
        })?;

        pending.changed = true;
        let needs_id =
            linked.is_some() || !info.indexes.is_empty() || !change.draft.is_self_contained();
        let needs_id = needs_id || !info.vectors.is_empty();
        let id = match ends {
            Some(ends) if !needs_id => {
                pending.unnumbered.push(ends, &change.draft.hot);
                0
            }
            _ => {
                let id = compose(type_id, pending.counter.allocate()?);
                pending.numbered.push(ends.unwrap_or_default(), &change.draft.hot);
                pending.entries.add(info, &change.new, id);
                self.links.extend(ends.map(|[node, far]| adjacency::Entry { node, far, edge: id }));
                linked.into_iter().for_each(|pair| holders.insert(pair, id));
                for (at, index) in info.indexes.iter().enumerate() {
                    if let Some(values) = change.new.get(at).filter(|_| change.new.is_exclusive(at))
                    {
                        holders.insert(holders.fingerprint(index.id, values), id);
                    }
                }
                txn.mutate(|cx, change| {
                    if pending.numbered.len() >= RECORDS_PER_APPEND {
                        pending.write_numbered(&mut cx.txn, info)?;
                    }
                    change.vectors.store(cx, id)?;
                    change.draft.store_outlying(&mut cx.txn, id).map(|()| id)
                })?
            }
        };
        self.taken += 1;
        if self.taken.is_multiple_of(RECORDS_PER_WEIGHING) {
            self.flush_if_heavy()?;
        }
        Ok(id)
    }

    fn flush_if_heavy(&mut self) -> Result<()> {
        let bytes = self.pending.iter().map(Pending::heap_bytes).sum::<usize>()
            + size_of_val(&self.links[..]);
        if bytes > self.txn.graph.store().tuning.bulk_bytes { self.flush(false) } else { Ok(()) }
    }

    fn flush(&mut self, is_last: bool) -> Result<()> {
        let Self { txn, pending, links, spills, .. } = self;
        txn.mutate(|cx, _| pending::write_all(cx, pending, std::mem::take(links), spills, is_last))
    }
}

impl std::fmt::Debug for Loader<'_, '_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Loader").field("taken", &self.taken).finish_non_exhaustive()
    }
}

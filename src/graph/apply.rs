//! The one write path. Every change is first checked in full, and only then written.
//!
//! So an operation that is refused leaves the transaction as it was. If the storage itself fails
//! halfway through one, the transaction can no longer commit.

use super::WriteTxn;
use super::via::Direction;
use crate::error::{Error, Result};
use crate::id::{NodeId, compose, sequence_of, type_of};
use crate::index::enforce::{self, IndexValues};
use crate::index::table;
use crate::record::{Draft, Stored, assign};
use crate::schema::{Context, Index, Source, TypeInfo};
use crate::storage::adjacency;
use crate::storage::meta::{Counter, Item};
use crate::storage::records::{self, Entry};
use crate::storage::{Table, Txn};
use crate::text::TextChange;
use crate::value::Value;
use crate::vector::VectorChange;

/// One pending change of a record: its new version, and its index values before and after.
#[derive(Default)]
pub(crate) struct Change {
    pub draft: Draft,
    pub old: IndexValues,
    pub new: IndexValues,
    pub vectors: VectorChange,
    pub text: TextChange,
}

impl Change {
    /// Starts a record of defaults.
    #[inline]
    pub fn start(&mut self, cx: &Context<'_>, info: &TypeInfo) {
        self.draft.reset(&cx.catalog.model, info);
        self.old.clear();
        self.vectors.start();
        self.text.start(info);
    }

    /// Starts from a stored record.
    fn start_from(&mut self, cx: &Context<'_>, info: &TypeInfo, entry: Entry<'_>) -> Result<()> {
        let stored = Stored::new(cx, entry.id, entry.bytes)?;
        self.old.compute(info, &stored)?;
        self.vectors.start_from(&stored);
        self.text.start_from(info, &stored)?;
        self.draft.load(info, stored)
    }

    /// Checks the draft against the type's rules and packs it. `holder` returns the record that
    /// already has given values in a unique index.
    #[inline]
    pub fn validate_and_pack(
        &mut self,
        cx: &Context<'_>,
        info: &TypeInfo,
        mut holder: impl FnMut(&Index, &[u8]) -> Result<Option<u64>>,
    ) -> Result<()> {
        let view = self.draft.view(cx);
        enforce::check_value_constraints(&cx.catalog, info, self.draft.owner, &view)?;
        self.new.compute(info, &view)?;
        for (at, index) in info.indexes.iter().enumerate() {
            if let Some(values) = self.new.get(at).filter(|_| self.new.is_exclusive(at))
                && self.old.get(at) != Some(values)
                && let Some(holder) = holder(index, values)?
            {
                return Err(enforce::duplicate(&cx.catalog, info, index, &view, holder));
            }
        }
        self.text.prepare(info, &view)?;
        drop(view);
        self.vectors.prepare(cx, info, &mut self.draft)?;
        self.draft.pack(info);
        if self.draft.hot.len() > records::MAX_RECORD_BYTES {
            return Err(Error::Limit(format!("a {} does not fit in a block", info.name)));
        }
        Ok(())
    }

    fn validate_against_store(&mut self, cx: &Context<'_>, info: &TypeInfo) -> Result<()> {
        self.validate_and_pack(cx, info, |index, values| table::holder(&cx.txn, index.id, values))
    }

    /// Writes what is kept outside the record's block: vectors, words, index entries, labels and
    /// cold values.
    #[inline]
    pub fn store_outside_block(
        &mut self,
        cx: &mut Context<'_>,
        info: &TypeInfo,
        id: u64,
    ) -> Result<()> {
        self.vectors.store(cx, id)?;
        let txn = &mut cx.txn;
        self.text.store(txn, info, id)?;
        for (at, index) in info.indexes.iter().enumerate() {
            let old = self.old.get(at);
            let new = self.new.get(at);
            if old != new {
                old.map(|values| table::remove(txn, index.id, values, id)).transpose()?;
                new.map(|values| table::insert(txn, index.id, values, id)).transpose()?;
            }
        }
        self.draft.store_outside_block(txn, id)
    }
}

/// Refuses ends that are missing or of the wrong type. `exists` tells whether a node does.
#[inline]
pub(crate) fn check_ends(
    cx: &Context<'_>,
    info: &TypeInfo,
    ends: [u64; 2],
    mut exists: impl FnMut(u64) -> Result<bool>,
) -> Result<()> {
    for (side, (node, allowed)) in ends.into_iter().zip(&info.ends).enumerate() {
        let node_type = cx.catalog.of(node).ok_or_else(|| cx.catalog.not_found(node))?;
        if node_type.is_edge() || !(allowed.is_empty() || allowed.contains(&node_type.id)) {
            return Err(wrong_end(cx, info, side, node));
        }
        if !exists(node)? {
            return Err(cx.catalog.not_found(node));
        }
    }
    Ok(())
}

#[cold]
fn wrong_end(cx: &Context<'_>, info: &TypeInfo, side: usize, node: u64) -> Error {
    let names = info.ends[side].iter().filter_map(|id| cx.catalog.numbered(*id));
    let names: Vec<_> = names.map(|info| info.name.as_str()).collect();
    let allowed = if names.is_empty() { "a node".into() } else { names.join(" or ") };
    let verb = ["start", "end"][side];
    let node = cx.catalog.show(node);
    Error::WrongType(format!("a {} edge cannot {verb} at {node}, only at {allowed}", info.name))
}

/// Whether a node exists, given its type's counter.
#[inline]
pub(crate) fn node_exists(txn: &Txn<'_>, counter: &Counter, node: u64) -> Result<bool> {
    match (1..=counter.last.get()).contains(&sequence_of(node)) {
        // Until a node of the type is deleted, every id that was given out exists.
        true if counter.live != counter.last => {
            Ok(records::get(txn, Table::Nodes, node)?.is_some())
        }
        given_out => Ok(given_out),
    }
}

impl WriteTxn<'_> {
    /// Runs the writes of one operation. If they fail halfway, the transaction is marked as broken.
    #[inline]
    pub(crate) fn mutate<R>(
        &mut self,
        write: impl FnOnce(&mut Context<'_>, &mut Change) -> Result<R>,
    ) -> Result<R> {
        self.check_usable()?;
        self.broken = true;
        let outcome = write(&mut self.read.cx, &mut self.change)?;
        self.broken = false;
        Ok(outcome)
    }

    /// Indexes, on all cores, the vectors that were [deferred](VectorChange::defer).
    pub(crate) fn link_vectors(&mut self, report: crate::vector::Report<'_>) -> Result<()> {
        self.mutate(|cx, change| change.vectors.link(cx, report))
    }

    pub(super) fn check_usable(&self) -> Result<()> {
        if self.broken {
            let why =
                "a storage error interrupted an earlier write, so this transaction cannot go on";
            return Err(Error::InvalidRequest(why.into()));
        }
        Ok(())
    }

    /// Adds a node, or an edge if it has `ends`.
    pub(crate) fn add(
        &mut self,
        info: &TypeInfo,
        ends: Option<[u64; 2]>,
        fill: impl FnOnce(&mut Draft, &Context<'_>) -> Result<()>,
    ) -> Result<u64> {
        let cx = &self.read.cx;
        let change = &mut self.change;
        if let Some(ends) = ends {
            let exists =
                |node| node_exists(&cx.txn, &Item::Type(type_of(node)).counter(&cx.txn)?, node);
            check_ends(cx, info, ends, exists)?;
            enforce::check_parallel(cx, info, ends, 0)?;
        }
        change.start(cx, info);
        fill(&mut change.draft, cx)?;
        change.validate_against_store(cx, info)?;
        let mut counter = Item::Type(info.id).counter(&cx.txn)?;
        let id = compose(info.id, counter.allocate()?);

        self.mutate(|cx, change| {
            let txn = &mut cx.txn;
            Item::Type(info.id).put(txn, &counter)?;
            let entry = Entry { id, ends: ends.unwrap_or_default(), bytes: &change.draft.hot };
            records::append(txn, info.table, &[entry])?;
            if let Some([node, far]) = ends {
                let entry = adjacency::Entry { node, far, edge: id };
                adjacency::insert_one(txn, Table::Out, entry)?;
                adjacency::insert_one(txn, Table::In, entry.inverse())?;
            }
            change.store_outside_block(cx, info, id).map(|()| id)
        })
    }

    /// Changes a record. `edit` is also given the record's present bytes.
    pub(crate) fn edit<R>(
        &mut self,
        info: &TypeInfo,
        id: u64,
        edit: impl FnOnce(&mut Draft, &Context<'_>, &[u8]) -> Result<R>,
    ) -> Result<R> {
        let cx = &self.read.cx;
        let change = &mut self.change;
        let entry =
            records::get(&cx.txn, info.table, id)?.ok_or_else(|| cx.catalog.not_found(id))?;
        change.start_from(cx, info, entry)?;
        let outcome = edit(&mut change.draft, cx, entry.bytes)?;
        change.validate_against_store(cx, info)?;
        let same = entry.bytes == change.draft.hot;

        self.mutate(|cx, change| {
            let txn = &mut cx.txn;
            if !same {
                records::rewrite(txn, info.table, id, Some(&change.draft.hot))?;
            }
            change.store_outside_block(cx, info, id).map(|()| outcome)
        })
    }

    /// Sets a number, boolean or enum field that no rule reads, with no draft. Returns false, having
    /// changed nothing, if the change needs [`edit`](Self::edit), which also words every refusal.
    pub(super) fn set_scalar(
        &mut self,
        info: &TypeInfo,
        id: u64,
        column: usize,
        value: &Value<'_>,
    ) -> Result<bool> {
        let cx = &self.read.cx;
        let is_column = |source: &Source| matches!(*source, Source::Column(at) if at == column);
        let is_ruled = info.indexes.iter().any(|index| index.sources.iter().any(is_column))
            || info.value_constraints.iter().any(|constraint| is_column(&constraint.source));
        // An edit also clears what the first release left in the inactive members of unions.
        if is_ruled || cx.catalog.unions.has_union(info.layout) {
            return Ok(false);
        }
        let Some(entry) = records::get(&cx.txn, info.table, id)? else { return Ok(false) };
        let column = &info.columns[column];
        let new = &mut self.change.draft.hot;
        if assign::copy_with_scalar(&cx.catalog.model, column, value, entry.bytes, new).is_none() {
            return Ok(false);
        }
        let same = entry.bytes == *new;
        self.mutate(|cx, change| match same {
            true => Ok(()),
            false => records::rewrite(&mut cx.txn, info.table, id, Some(&change.draft.hot)),
        })?;
        Ok(true)
    }

    /// Removes a node that has no edges, or an edge. False if there was none.
    pub(crate) fn remove(&mut self, info: &TypeInfo, id: u64) -> Result<bool> {
        let cx = &self.read.cx;
        let change = &mut self.change;
        let Some(entry) = records::get(&cx.txn, info.table, id)? else { return Ok(false) };
        if !info.is_edge() && !self.read.first_edges(id, 1)?.is_empty() {
            return Err(Error::HasEdges { id: NodeId::from_raw(id), shown: cx.catalog.show(id) });
        }
        change.start_from(cx, info, entry)?;
        change.new.clear();
        change.draft.discard();
        change.vectors.discard(info)?;
        change.text.check_writable(info)?;
        let edge = adjacency::Entry { node: entry.ends[0], far: entry.ends[1], edge: id };

        self.mutate(|cx, change| {
            let txn = &mut cx.txn;
            Item::Type(info.id).adjust(txn, -1)?;
            records::rewrite(txn, info.table, id, None)?;
            if info.is_edge() {
                adjacency::remove(txn, Table::Out, edge)?;
                adjacency::remove(txn, Table::In, edge.inverse())?;
            }
            change.store_outside_block(cx, info, id).map(|()| true)
        })
    }

    /// Removes a node's edges and then the node.
    pub(crate) fn remove_detached(&mut self, info: &TypeInfo, id: u64) -> Result<bool> {
        let catalog = self.read.cx.catalog.clone();
        let mut detach = || loop {
            let edges = self.read.first_edges(id, 4096)?;
            if edges.is_empty() {
                return self.remove(info, id);
            }
            for edge in edges {
                let edge_type = catalog.of(edge).filter(|info| info.is_edge());
                if !edge_type.map_or(Ok(false), |edge_type| self.remove(edge_type, edge))? {
                    let node = catalog.show(id);
                    let edge = catalog.show(edge);
                    return Err(Error::corrupt(format_args!(
                        "{node} lists {edge}, which is not there"
                    )));
                }
            }
        };
        // Only damage or the storage can fail here, perhaps with some of the edges gone.
        let outcome = detach();
        self.broken |= outcome.is_err();
        outcome
    }
}

impl super::ReadTxn<'_> {
    /// The first `most` of a node's edges, in either direction.
    pub(crate) fn first_edges(&self, node: u64, most: usize) -> Result<Vec<u64>> {
        let edges = self.edges(NodeId::from_raw(node), Direction::Both)?;
        edges.take(most).map(|link| Ok(link?.edge.raw())).collect()
    }
}

//! Applies the rows of a chain, or of its last deltas, to a store.
//!
//! A change to an existing record goes through the ordinary write path. A new record is validated
//! in the same way, but keeps its published id, and new records are written in bulk as full blocks.

use std::fmt::Display;
use std::sync::mpsc;

use crate::error::Error;
use crate::graph::rules::IndexBatch;
use crate::graph::{WriteTxn, apply};
use crate::id::{compose, sequence_of, type_of};
use crate::index::table;
use crate::schema::model::IndexKind;
use crate::schema::{StoredRule, TypeInfo, stored};
use crate::snapshot::chain::{Chain, Downloads, RecordType, Repository};
use crate::snapshot::error::{Fault, Result, SnapshotError};
use crate::snapshot::format::manifest::FileKind;
use crate::snapshot::format::rows::{Merge, Row};
use crate::snapshot::progress::ProgressReporter;
use crate::storage::adjacency::{self, Entry};
use crate::storage::meta::{Counter, Item, Origin};
use crate::storage::{Sorter, Table, records};
use crate::text;

/// How many bytes of new records are sorted in memory at a time.
const SORT_BYTES: usize = 128 << 20;
/// How many new edges are added to an adjacency table at a time.
const EDGES_PER_INSERT: usize = 1 << 16;
/// An index is built in passes, each of which collects the entries of this many ids in memory.
const IDS_PER_PASS: u64 = 1 << 22;

struct Replay<'r, 'g> {
    txn: &'r mut WriteTxn<'g>,
    chain: &'r Chain,
    downloads: &'r Downloads,
    reporter: ProgressReporter<'r>,
    /// For each type id, the highest sequence number that the store had allocated before the
    /// replay. A record with a higher number is new.
    last_sequences: Vec<u64>,
    /// The sum of the [`digest`]s of the new edge records. Each adjacency table must get the same
    /// sum.
    edge_digest: u64,
}

/// Applies `downloads`, checks the counts, and marks the store as a replica of the chain's newest
/// version. The store must already have the chain's schema, and the records of every version before
/// the downloaded files.
pub(super) fn run(
    txn: &mut WriteTxn<'_>,
    repository: &Repository,
    chain: &Chain,
    downloads: &Downloads,
) -> Result<()> {
    let head = chain.head();
    let rules = head.store.stored_rules().map_err(|fault| chain.fault(fault))?;
    let reporter = repository.reporter(chain.types.len() + 3);
    let mut replay =
        Replay { txn, chain, downloads, reporter, last_sequences: Vec::new(), edge_digest: 0 };
    replay.txn.mutate(|cx, _| head.store.install_names(&mut cx.txn))?;
    replay.txn.mutate(|cx, _| head.store.install_applied(&mut cx.txn))?;
    replay.add_edge_types()?;
    // New rules are put in force only after the records are written, so that their index entries
    // can be written in sorted order.
    let in_force = replay.txn.cx.catalog.rules.clone();
    let (kept, new): (Vec<_>, Vec<_>) =
        rules.iter().cloned().partition(|rule| in_force.contains(rule));
    replay.set_rules(&kept)?;

    replay.txn.change.vectors.defer();
    let mut deleted_nodes = Vec::new();
    let (edge_types, node_types): (Vec<_>, Vec<_>) =
        chain.types.iter().partition(|record_type| record_type.is_edge);
    for record_type in node_types.iter().chain(&edge_types) {
        replay.apply_records(record_type, &mut deleted_nodes)?;
    }
    replay.insert_adjacency(&edge_types, FileKind::Out, Table::Out)?;
    replay.insert_adjacency(&edge_types, FileKind::In, Table::In)?;
    replay.remove(&deleted_nodes)?;
    replay.txn.link_vectors(&mut |progress| (repository.report)(progress))?;
    replay.set_rules(&rules)?;
    replay.build_rules(&new)?;

    for record_type @ RecordType { id, count, .. } in &chain.types {
        let name = record_type.noun();
        let found = Item::Type(*id).counter(&txn.cx.txn)?.live;
        if found != *count {
            let problem = format!("it counts {count} of {name}, but its files have {found}");
            return Err(chain.fault(Fault::Damaged(problem)));
        }
    }
    let origin =
        Origin { series: head.series.0.into(), id: head.id.0.into(), version: head.version.into() };
    Ok(txn.mutate(|cx, _| cx.txn.set_origin(origin))?)
}

/// A hash of one edge. Sums of these hashes compare two sets of edges, whatever their order.
#[inline]
fn digest(Entry { node, far, edge }: Entry) -> u64 {
    xxhash_rust::xxh3::xxh3_64([node, far, edge].map(u64::to_le_bytes).as_flattened())
}

/// Reports the store's refusal of a row as damage to the snapshot. Every published row was valid in
/// its source store, so an invalid row cannot be what was published.
fn refusal_as_damage(
    error: Error,
    damaged: impl Fn(&dyn Display) -> SnapshotError,
) -> SnapshotError {
    match error {
        Error::InvalidValue { .. }
        | Error::UnknownName(_)
        | Error::WrongType(_)
        | Error::NotFound { .. }
        | Error::Violation(_) => damaged(&error),
        other => other.into(),
    }
}

impl Replay<'_, '_> {
    /// Adds the edge types that an open graph has gained since the store's version.
    fn add_edge_types(&mut self) -> Result<()> {
        let graph = self.txn.graph;
        let catalog = self.txn.catalog();
        if catalog.types().count() == self.chain.types.len() {
            return Ok(());
        }
        Ok(self.txn.mutate(|cx, _| {
            self.chain.head().store.install_types(&mut cx.txn, &catalog.rules)?;
            cx.catalog = graph.load_catalog(&cx.txn)?;
            Ok(())
        })?)
    }

    /// Replaces the store's rules with `rules`, and deletes the entries of dropped indexes. It does
    /// not fill new indexes: [`build_rules`](Self::build_rules) does.
    fn set_rules(&mut self, rules: &[StoredRule]) -> Result<()> {
        let graph = self.txn.graph;
        let catalog = self.txn.catalog();
        if catalog.rules == rules {
            return Ok(());
        }
        Ok(self.txn.mutate(|cx, _| {
            for dropped in catalog.rules.iter().filter(|rule| !rules.contains(rule)) {
                table::clear(&mut cx.txn, dropped.id)?;
            }
            stored::put_rules(&mut cx.txn, rules)?;
            cx.catalog = graph.load_catalog(&cx.txn)?;
            Ok(())
        })?)
    }

    /// Inserts, updates and deletes the records of one type. Nodes to delete are only added to
    /// `deleted_nodes`, because their edges have not been deleted yet.
    fn apply_records(
        &mut self,
        record_type: &RecordType,
        deleted_nodes: &mut Vec<u64>,
    ) -> Result<()> {
        let Self { txn, reporter, .. } = self;
        let mut info = txn.cx.catalog.named(&record_type.name)?.clone();
        // Uniqueness is not enforced here. Two records may swap a unique value, and both then have
        // it until the second is updated.
        for index in &mut info.indexes {
            index.kind = IndexKind::Plain;
        }
        // The words of new records are indexed together, once the records are stored.
        let without_text = info.without_text_indexes();
        let last_sequence = Item::Type(record_type.id).counter(&txn.cx.txn)?.last.get();
        self.last_sequences
            .resize(self.last_sequences.len().max(usize::from(record_type.id) + 1), 0);
        self.last_sequences[usize::from(record_type.id)] = last_sequence;
        reporter.begin(
            format!("restore {}", record_type.noun()),
            (last_sequence == 0).then_some(record_type.count),
        );

        let max_bytes = SORT_BYTES.min(txn.graph.store().tuning.bulk_bytes);
        let mut sorter = Sorter::new(&txn.cx.txn, max_bytes);
        let mut added = 0;
        let kind = if record_type.is_edge { FileKind::Out } else { FileKind::Nodes };
        let mut rows = self.downloads.merge([record_type], kind, true)?;
        while let Some(row) = rows.peek() {
            let id = if record_type.is_edge { row.key.edge } else { row.key.node };
            if !(compose(record_type.id, 1)..=compose(record_type.id, record_type.last))
                .contains(&id)
            {
                return Err(
                    row.damaged(format_args!("{} was never given out", txn.cx.catalog.show(id)))
                );
            }
            let is_old = sequence_of(id) <= last_sequence;
            let applied = match (is_old, row.deleted) {
                // The record was created and deleted after the store's version.
                (false, true) => Ok(()),
                (true, true) if record_type.is_edge => txn.remove(&info, id).map(drop),
                (true, true) => {
                    deleted_nodes.push(id);
                    Ok(())
                }
                (true, false) => txn.edit(&info, id, |draft, cx, _| {
                    draft.clear(&cx.catalog.model, &info);
                    record_type.column_set.fill(draft, cx, &info, row.values())
                }),
                (false, false) => {
                    let mut ends = [0; 2];
                    if record_type.is_edge {
                        ends = [row.key.node, row.key.far];
                        self.edge_digest = self.edge_digest.wrapping_add(digest(row.key));
                    }
                    added += 1;
                    prepare_new_record(txn, record_type, &without_text, &row, id)
                        .and_then(|()| sorter.push([id, ends[0], ends[1]], &txn.change.draft.hot))
                }
            };
            applied.map_err(|error| refusal_as_damage(error, |problem| row.damaged(problem)))?;
            reporter.tick();
            rows.advance()?;
        }
        Ok(txn.mutate(|cx, _| {
            records::append_sorted(&mut cx.txn, info.table, sorter)?;
            let new = compose(info.id, last_sequence) + 1..records::ids_of(info.id).end;
            text::index_records(cx, &info, new, |_| true)?;
            let mut counter = Item::Type(record_type.id).counter(&cx.txn)?;
            counter.last = record_type.last.into();
            counter.adjust(added);
            Item::Type(record_type.id).put(&mut cx.txn, &counter)
        })?)
    }

    /// Adds the new edges to one adjacency table. The files of `kind` are already in the table's
    /// order. A second thread decodes them while this thread writes.
    fn insert_adjacency(
        &mut self,
        types: &[&RecordType],
        kind: FileKind,
        table: Table,
    ) -> Result<()> {
        let Self { txn, reporter, last_sequences, downloads, chain, .. } = self;
        reporter.begin(format!("restore the `{}` table", table.name()), None);
        let damaged = |problem: &dyn Display| chain.fault(Fault::damaged(problem));
        let counters =
            (0..last_sequences.len()).map(|id| Item::Type(id as u16).counter(&txn.cx.txn));
        let counters = counters.collect::<crate::Result<Vec<_>>>()?;
        let sum = std::thread::scope(|scope| {
            let (sender, chunks) = mpsc::sync_channel(2);
            let read = || {
                new_edges(
                    downloads.merge(types.iter().copied(), kind, false)?,
                    last_sequences,
                    table,
                    sender,
                )
            };
            let reader = std::thread::Builder::new().spawn_scoped(scope, read).map_err(|why| {
                Error::Full(format!("the thread that reads edges cannot be started: {why}"))
            })?;
            for entries in chunks {
                // Only the near end is looked up here. The pass over the other adjacency table
                // looks up the far end.
                let shape = |entry: &Entry| (entry.node, entry.kind());
                for run in entries.chunk_by(|a, b| shape(a) == shape(b)) {
                    check_ends(txn, &counters, run[0], table)
                        .map_err(|error| refusal_as_damage(error, damaged))?;
                }
                entries.iter().for_each(|_| reporter.tick());
                txn.mutate(|cx, _| adjacency::insert(&mut cx.txn, table, entries))?;
            }
            reader.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })?;
        if sum != self.edge_digest {
            return Err(damaged(&"its edges differ by source and by target"));
        }
        Ok(())
    }

    /// Deletes the nodes that [`apply_records`](Self::apply_records) postponed.
    fn remove(&mut self, nodes: &[u64]) -> Result<()> {
        let catalog = self.txn.catalog();
        for (node, info) in nodes.iter().filter_map(|node| Some((*node, catalog.of(*node)?))) {
            self.txn.remove(info, node)?;
        }
        Ok(())
    }

    /// Checks every record against rules that have just come into force, and fills their indexes.
    fn build_rules(&mut self, rules: &[StoredRule]) -> Result<()> {
        self.reporter.begin("build the indexes".into(), None);
        for info in self.txn.catalog().types() {
            let mut own = rules.iter().filter(|new| info.is_subject_to(&new.rule));
            let mut with_new_rules = info.without_rules();
            let mut ids =
                if own.clone().next().is_some() { records::ids_of(info.id) } else { continue };
            own.try_for_each(|rule| with_new_rules.add_rule(&self.txn.cx.txn, rule))?;
            self.txn.mutate(|cx, _| {
                text::index_records(cx, &with_new_rules, ids.clone(), |_| true)?;
                loop {
                    let first = records::scan(&cx.txn, info.table, ids.clone(), false)?.next();
                    let Some(first) = first.transpose()?.map(|entry| entry.id) else {
                        return Ok(());
                    };
                    ids.start = ids.end.min(first + IDS_PER_PASS);
                    let mut entries = IndexBatch::gather(cx, &with_new_rules, first..ids.start)?;
                    entries.check_unique(cx, &with_new_rules)?;
                    entries.store(cx, &with_new_rules)?;
                }
            })?;
        }
        Ok(())
    }
}

/// Validates a new record, and writes everything that lies outside its block. The record's own
/// bytes stay in the draft, for the caller to sort and write in bulk.
#[inline]
fn prepare_new_record(
    txn: &mut WriteTxn<'_>,
    record_type: &RecordType,
    info: &TypeInfo,
    row: &Row<'_>,
    id: u64,
) -> crate::Result<()> {
    txn.mutate(|cx, change| {
        change.start(cx, info);
        record_type.column_set.fill(&mut change.draft, cx, info, row.values())?;
        change.validate_and_pack(cx, info, |_, _| Ok(None))?;
        change.store_outside_block(cx, info, id)
    })
}

/// Sends the new edges among `rows` to `sender` in chunks, and returns the sum of their digests. An
/// edge is new if its sequence number is above its type's entry in `last_sequences`.
fn new_edges(
    mut rows: Merge<'_>,
    last_sequences: &[u64],
    table: Table,
    sender: mpsc::SyncSender<Vec<Entry>>,
) -> Result<u64> {
    let mut sum = 0u64;
    while rows.peek().is_some() {
        let mut entries = Vec::with_capacity(EDGES_PER_INSERT);
        while let Some(Row { key, deleted, .. }) =
            rows.peek().filter(|_| entries.len() < EDGES_PER_INSERT)
        {
            if !deleted && sequence_of(key.edge) > last_sequences[usize::from(type_of(key.edge))] {
                sum =
                    sum.wrapping_add(digest(if table == Table::Out { key } else { key.inverse() }));
                entries.push(key);
            }
            rows.advance()?;
        }
        // The receiver hangs up only when it has failed, and it reports its own error.
        if sender.send(entries).is_err() {
            break;
        }
    }
    Ok(sum)
}

/// Checks that the edge's type allows both ends, and that the node at the near end exists.
fn check_ends(
    txn: &WriteTxn<'_>,
    counters: &[Counter],
    key: Entry,
    table: Table,
) -> crate::Result<()> {
    let cx = &txn.cx;
    let info = cx.catalog.of(key.edge).ok_or_else(|| cx.catalog.not_found(key.edge))?;
    let ends = if table == Table::Out { [key.node, key.far] } else { [key.far, key.node] };
    apply::check_ends(cx, info, ends, |node| {
        Ok(node != key.node
            || apply::node_exists(&cx.txn, &counters[usize::from(type_of(node))], node)?)
    })
}

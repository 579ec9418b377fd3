//! The records and index entries that the loader has checked but not yet written.

use std::ops::Range;

use smallvec::SmallVec;

use crate::error::Result;
use crate::graph::apply;
use crate::graph::rules::IndexBatch;
use crate::id::{compose, sequence_of};
use crate::index::table;
use crate::schema::{Context, TypeInfo};
use crate::storage::meta::Counter;
use crate::storage::{Runs, Txn, records};

/// What is pending for one type.
#[derive(Default)]
pub(super) struct Pending {
    /// It counts the records that have their ids.
    pub counter: Counter,
    /// The ends of the records that have the last ids given out, and where their bytes are in `arena`.
    records: Vec<([u64; 2], Range<usize>)>,
    arena: Vec<u8>,
    pub entries: IndexBatch,
    /// Whether some index of the type may hold values that the loader has not seen.
    pub has_unseen_values: bool,
    pub changed: bool,
}

impl Pending {
    pub fn new(counter: Counter, has_unseen_values: bool) -> Self {
        Self { counter, has_unseen_values, ..Self::default() }
    }

    /// Takes the record that has just been given an id.
    #[inline]
    pub fn push(&mut self, ends: [u64; 2], bytes: &[u8]) {
        let start = self.arena.len();
        self.arena.extend_from_slice(bytes);
        self.records.push((ends, start..self.arena.len()));
    }

    /// How many records are waiting.
    pub fn len(&self) -> usize {
        self.records.len()
    }

    /// Whether a node of this type is waiting or stored.
    #[inline]
    pub fn has_node(&self, txn: &Txn<'_>, node: u64) -> Result<bool> {
        let age = self.counter.last.get().wrapping_sub(sequence_of(node));
        Ok(age < self.len() as u64 || apply::node_exists(txn, &self.counter, node)?)
    }

    pub fn heap_bytes(&self) -> usize {
        let records = self.records.capacity() * size_of::<([u64; 2], Range<usize>)>();
        self.arena.capacity() + records + self.entries.heap_bytes()
    }

    pub fn write_records(&mut self, txn: &mut Txn<'_>, info: &TypeInfo) -> Result<()> {
        let first = compose(info.id, self.counter.last.get() + 1 - self.records.len() as u64);
        let entries = self.records.iter().zip(first..).map(|((ends, span), id)| records::Entry {
            id,
            ends: *ends,
            bytes: &self.arena[span.clone()],
        });
        records::append(txn, info.table, &entries.collect::<Vec<_>>())?;
        self.records.clear();
        self.arena.clear();
        Ok(())
    }

    /// Frees its memory: writes the records, and moves the index entries to a sorted run.
    pub fn spill(&mut self, cx: &mut Context<'_>, info: &TypeInfo, runs: &mut Runs) -> Result<()> {
        self.write_records(&mut cx.txn, info)?;
        self.records = Vec::new();
        self.arena = Vec::new();
        let mut entries = std::mem::take(&mut self.entries);
        if entries.heap_bytes() == 0 {
            return Ok(());
        }
        let fits_a_run = |values: &[u8]| values.len() <= Runs::MAX_BYTES;
        for (index, values, owner) in entries.sorted(info).filter(|entry| !fits_a_run(entry.1)) {
            table::insert(&mut cx.txn, index, values, owner)?;
        }
        let short = entries.sorted(info).filter(|entry| fits_a_run(entry.1));
        runs.add(short.map(|(index, values, owner)| ([index.into(), owner, 0], values)))
    }
}

/// Writes the index entries that were [spilled](Pending::spill), in the order of their keys.
pub(super) fn write_index_runs(txn: &mut Txn<'_>, runs: Runs) -> Result<()> {
    runs.merge(
        |[index, owner, _], values| (*index, SmallVec::<[u8; 32]>::from_slice(values), *owner),
        |[index, owner, _], values| table::insert(txn, index as u32, values, owner),
    )
}

//! Records as rows of values, and the merge of a chain's files in which the newest row wins.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::ops::Range;
use std::sync::Arc;

use crate::snapshot::error::{Fault, Result, SnapshotError};
use crate::storage::adjacency::Entry;
use crate::value::Value;

/// The sort key of a node's row. An edge's row is keyed by its adjacency entry, and nodes use the
/// same type so that one merge serves both.
pub(in crate::snapshot) fn node_key(node: u64) -> Entry {
    Entry { node, far: 0, edge: 0 }
}

/// A row's node, far end and edge, in the form in which the rows of one type sort.
pub(in crate::snapshot) type Key = [u64; 3];

/// The range that has every key.
pub(in crate::snapshot) const ALL_KEYS: Range<Key> = [0; 3]..[u64::MAX; 3];

#[inline]
pub(in crate::snapshot) fn key_of(entry: &Entry) -> Key {
    [entry.node, entry.far, entry.edge]
}

/// Consecutive rows in key order, stored by column. A *tombstone* is a row that marks a deleted
/// record, and its values are null.
#[derive(Debug, Default, PartialEq)]
pub(in crate::snapshot) struct Batch<'v> {
    pub keys: Vec<Entry>,
    pub deleted: Vec<bool>,
    /// The values of each column. It may be empty if the reader asked only for keys, or if every
    /// row is a tombstone.
    pub columns: Vec<Vec<Value<'v>>>,
}

impl<'v> Batch<'v> {
    pub fn with_columns(count: usize) -> Self {
        Self { columns: vec![Vec::new(); count], ..Self::default() }
    }

    /// Appends a row, and leaves `values` empty for reuse. With no `values`, the row is a
    /// tombstone.
    pub fn push(&mut self, key: Entry, values: Option<&mut Vec<Value<'v>>>) {
        self.keys.push(key);
        self.deleted.push(values.is_none());
        match values {
            Some(values) => {
                for (column, value) in self.columns.iter_mut().zip(values.drain(..)) {
                    column.push(value);
                }
            }
            None => self.columns.iter_mut().for_each(|column| column.push(Value::Null)),
        }
    }

    pub fn clear(&mut self) {
        self.keys.clear();
        self.deleted.clear();
        self.columns.iter_mut().for_each(Vec::clear);
    }

    /// The values of row `at`, one for each column.
    pub fn values(&self, at: usize) -> impl Iterator<Item = &Value<'v>> + Clone {
        self.columns.iter().map(move |column| &column[at])
    }
}

/// A file's name, for messages, and its batches in key order.
pub(in crate::snapshot) struct Stream<'s>(
    pub Arc<str>,
    pub Box<dyn Iterator<Item = Result<Batch<'static>>> + 's>,
);

/// A position in a [`Stream`]: row `at` of `batch`.
struct Cursor<'s> {
    stream: Stream<'s>,
    batch: Batch<'static>,
    at: usize,
}

impl Cursor<'_> {
    /// Moves to the next batch that has rows, and returns its first key, or `None` at the end of
    /// the file. It also checks that keys strictly ascend, which the merge relies on.
    fn refill(&mut self) -> Result<Option<Entry>> {
        let Stream(name, batches) = &mut self.stream;
        let last = self.batch.keys.last().copied();
        self.batch = Batch::default();
        self.at = 0;
        while self.batch.keys.is_empty() {
            let Some(batch) = batches.next() else { return Ok(None) };
            self.batch = batch?;
        }
        match last.iter().chain(&self.batch.keys).is_sorted_by(|a, b| a.order() < b.order()) {
            true => Ok(Some(self.batch.keys[0])),
            false => Err(Fault::damaged("its rows are out of order").in_file(name)),
        }
    }
}

/// The current row of a [`Merge`]: the newest row that has its key.
#[derive(Clone, Copy)]
pub(in crate::snapshot) struct Row<'m> {
    pub key: Entry,
    pub deleted: bool,
    cursor: &'m Cursor<'m>,
}

impl<'m> Row<'m> {
    pub fn values(&self) -> impl Iterator<Item = &'m Value<'static>> + Clone + use<'m> {
        self.cursor.batch.values(self.cursor.at)
    }

    /// The error for an invalid row. It names the file that the row came from.
    #[cold]
    pub fn damaged(&self, problem: impl std::fmt::Display) -> SnapshotError {
        Fault::damaged(problem).in_file(&self.cursor.stream.0)
    }
}

/// A key in the form in which it sorts: node, edge type, far end, edge.
type Order = (u64, u16, u64, u64);

/// Merges the rows of several files in key order. Where files have the same key, only the row of
/// the newest file is returned. One batch of each file is in memory at a time.
pub(in crate::snapshot) struct Merge<'s> {
    cursors: Vec<Cursor<'s>>,
    /// Each unfinished cursor's key and position in `cursors`. On equal keys the lowest position,
    /// which is the newest file, comes first.
    queue: BinaryHeap<Reverse<(Order, usize)>>,
}

impl<'s> Merge<'s> {
    /// `streams` must be ordered from the newest file to the oldest.
    pub fn new(streams: impl IntoIterator<Item = Result<Stream<'s>>>) -> Result<Self> {
        let mut cursors = Vec::new();
        let mut queue = BinaryHeap::new();
        for stream in streams {
            let mut cursor = Cursor { stream: stream?, batch: Batch::default(), at: 0 };
            if let Some(key) = cursor.refill()? {
                queue.push(Reverse((key.order(), cursors.len())));
            }
            cursors.push(cursor);
        }
        Ok(Self { cursors, queue })
    }

    #[inline]
    pub fn peek(&self) -> Option<Row<'_>> {
        let cursor = &self.cursors[self.queue.peek()?.0.1];
        Some(Row {
            key: cursor.batch.keys[cursor.at],
            deleted: cursor.batch.deleted[cursor.at],
            cursor,
        })
    }

    /// Moves past the current row, and past the rows of older files that have the same key.
    #[inline]
    pub fn advance(&mut self) -> Result<()> {
        let passed = self.queue.peek().map(|top| top.0.0);
        while let Some(mut top) = self.queue.peek_mut().filter(|top| Some(top.0.0) == passed) {
            let cursor = &mut self.cursors[top.0.1];
            cursor.at += 1;
            let next = match cursor.batch.keys.get(cursor.at) {
                Some(key) => Some(*key),
                None => cursor.refill()?,
            };
            match next {
                Some(key) => top.0.0 = key.order(),
                None => drop(PeekMut::pop(top)),
            }
        }
        Ok(())
    }
}

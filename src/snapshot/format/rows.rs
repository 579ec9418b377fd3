//! Records as rows of values, and the merge of a chain's files in which the newest row wins.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::sync::Arc;

use crate::snapshot::error::{Fault, Result, SnapshotError};
use crate::storage::adjacency::Entry;
use crate::value::Value;

/// The key of a node's row. An edge's is its adjacency entry.
pub(in crate::snapshot) fn node_key(node: u64) -> Entry {
    Entry { node, far: 0, edge: 0 }
}

/// Rows in the order of their keys. A tombstone's values are null.
#[derive(Debug, Default, PartialEq)]
pub(in crate::snapshot) struct Batch<'v> {
    pub keys: Vec<Entry>,
    pub deleted: Vec<bool>,
    /// None if they were not asked for.
    pub columns: Vec<Vec<Value<'v>>>,
}

impl<'v> Batch<'v> {
    pub fn with_columns(count: usize) -> Self {
        Self { columns: vec![Vec::new(); count], ..Self::default() }
    }

    /// Takes the values out of `values`. None make a tombstone.
    pub fn push(&mut self, key: Entry, values: Option<&mut Vec<Value<'v>>>) {
        self.keys.push(key);
        self.deleted.push(values.is_none());
        match values {
            Some(values) => {
                self.columns.iter_mut().zip(values.drain(..)).for_each(|(all, one)| all.push(one));
            }
            None => self.columns.iter_mut().for_each(|all| all.push(Value::Null)),
        }
    }

    pub fn clear(&mut self) {
        self.keys.clear();
        self.deleted.clear();
        self.columns.iter_mut().for_each(Vec::clear);
    }

    pub fn values(&self, at: usize) -> impl Iterator<Item = &Value<'v>> + Clone {
        self.columns.iter().map(move |column| &column[at])
    }
}

/// The batches of one file, and its name.
pub(in crate::snapshot) struct Stream<'s>(
    pub Arc<str>,
    pub Box<dyn Iterator<Item = Result<Batch<'static>>> + 's>,
);

struct Cursor<'s> {
    stream: Stream<'s>,
    batch: Batch<'static>,
    at: usize,
}

impl Cursor<'_> {
    /// Moves to the next batch that has rows, and returns its first key.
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

/// The newest row under some key.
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

    /// The error for a row that cannot be what was published.
    #[cold]
    pub fn damaged(&self, problem: impl std::fmt::Display) -> SnapshotError {
        Fault::damaged(problem).in_file(&self.cursor.stream.0)
    }
}

type Order = (u64, u16, u64, u64);

/// The rows of several files, in the order of their keys. It holds one batch of each file.
pub(in crate::snapshot) struct Merge<'s> {
    cursors: Vec<Cursor<'s>>,
    queue: BinaryHeap<Reverse<(Order, usize)>>,
}

impl<'s> Merge<'s> {
    /// Newer files come first.
    pub fn new(streams: impl IntoIterator<Item = Result<Stream<'s>>>) -> Result<Self> {
        let mut cursors = Vec::new();
        let mut queue = BinaryHeap::new();
        for stream in streams {
            let mut cursor = Cursor { stream: stream?, batch: Batch::default(), at: 0 };
            queue.extend(cursor.refill()?.map(|key| Reverse((key.order(), cursors.len()))));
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

    /// Passes the row that [`peek`](Self::peek) gives, and those that it hides.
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

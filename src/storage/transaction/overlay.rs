//! Changes that are kept in memory, over a snapshot that lacks them.
//!
//! A write that shares a commit makes its changes here, and not in LMDB's write transaction. So that
//! transaction can be committed at any moment, whatever the write's body is doing or has borrowed.

use std::collections::BTreeMap;
use std::ops::Bound;
use std::sync::Arc;

use smallvec::SmallVec;
use zerocopy::IntoBytes;

use crate::storage::lmdb::Table;

/// The memory that a change takes besides its key and value.
const CHANGE_OVERHEAD: usize = 128;

/// A key, and its new value or `None` if it was deleted.
pub(super) type Change<'c> = (&'c [u8], Option<&'c [u8]>);

/// The first and last keys of a range.
pub(super) type Bounds<'k> = (Bound<&'k [u8]>, Bound<&'k [u8]>);

/// Bytes that start 8-aligned, as those of a block must.
#[derive(Clone)]
struct AlignedBytes {
    words: Box<[u64]>,
    len: usize,
}

impl AlignedBytes {
    fn new(bytes: &[u8]) -> Self {
        let mut words: Box<[u64]> = vec![0; bytes.len().div_ceil(size_of::<u64>())].into();
        words.as_mut_bytes()[..bytes.len()].copy_from_slice(bytes);
        Self { words, len: bytes.len() }
    }

    fn get(&self) -> &[u8] {
        &self.words.as_bytes()[..self.len]
    }
}

type Key = SmallVec<[u8; 32]>;

fn as_change<'c>((key, value): (&'c Key, &'c Option<AlignedBytes>)) -> Change<'c> {
    (key, value.as_ref().map(AlignedBytes::get))
}

/// The latest change of each key.
#[derive(Clone, Default)]
pub(super) struct Changes {
    tables: [BTreeMap<Key, Option<AlignedBytes>>; Table::ALL.len()],
    bytes: usize,
}

impl Changes {
    /// About how much memory the changes take.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn set(&mut self, table: Table, key: &[u8], value: Option<&[u8]>) {
        self.insert(table as usize, key.into(), value.map(AlignedBytes::new));
    }

    fn insert(&mut self, table: usize, key: Key, value: Option<AlignedBytes>) {
        let key_bytes = CHANGE_OVERHEAD + key.len();
        let size = |value: &Option<AlignedBytes>| key_bytes + value.as_ref().map_or(0, |it| it.len);
        self.bytes += size(&value);
        self.bytes -= self.tables[table].insert(key, value).as_ref().map_or(0, size);
    }

    /// Adds changes that were made after these.
    pub fn append(&mut self, later: Self) {
        for (table, changes) in later.tables.into_iter().enumerate() {
            changes.into_iter().for_each(|(key, value)| self.insert(table, key, value));
        }
    }

    /// Every change, in the order of the tables and their keys.
    pub fn iter(&self) -> impl Iterator<Item = (Table, Change<'_>)> {
        let tables = Table::ALL.into_iter().zip(&self.tables);
        tables.flat_map(|(table, changes)| changes.iter().map(move |it| (table, as_change(it))))
    }
}

/// What one write has changed, and what the writes before it in the same commit have.
pub(super) struct Overlay {
    pub earlier: Arc<Changes>,
    pub own: Changes,
}

impl Overlay {
    /// The key's latest value, or `None` if the key has not been changed.
    pub fn get(&self, table: Table, key: &[u8]) -> Option<Option<&[u8]>> {
        let mut layers = [&self.own, &self.earlier].into_iter();
        let value = layers.find_map(|changes| changes.tables[table as usize].get(key))?;
        Some(value.as_ref().map(AlignedBytes::get))
    }

    /// The latest change of the lowest key within `bounds`, or of the highest if `reverse` is set.
    pub fn first(&self, table: Table, bounds: Bounds<'_>, reverse: bool) -> Option<Change<'_>> {
        // `BTreeMap::range` panics at bounds that cross.
        if let (Bound::Included(start) | Bound::Excluded(start), Bound::Excluded(end)) = bounds
            && start >= end
        {
            return None;
        }
        let firsts = [&self.own, &self.earlier].into_iter().filter_map(|changes| {
            let mut range = changes.tables[table as usize].range::<[u8], _>(bounds);
            if reverse { range.next_back() } else { range.next() }
        });
        // Of two equal keys, `min_by` takes the first, which is the write's own.
        firsts.map(as_change).min_by(|a, b| if reverse { b.0.cmp(a.0) } else { a.0.cmp(b.0) })
    }
}

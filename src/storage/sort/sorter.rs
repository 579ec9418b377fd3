//! Sorts more entries than fit in memory.

use super::radix::sort_by_id;
use super::runs::{Key, Runs};
use crate::error::Result;
use crate::storage::system::{BATCH, prefetch};
use crate::storage::transaction::Txn;

/// Takes entries in any order, and gives them back sorted by the first word of their keys.
pub(crate) struct Sorter {
    runs: Runs,
    most_bytes: usize,
    /// Each key, with the place of its bytes in `arena` as `offset << 16 | length`.
    entries: Vec<(Key, u64)>,
    arena: Vec<u8>,
}

impl Sorter {
    /// The sorter keeps up to `most_bytes` of entries in memory, and spills the rest to disk.
    /// Sorting takes up to as much memory again.
    pub fn new(txn: &Txn<'_>, most_bytes: usize) -> Self {
        Self {
            runs: Runs::new(txn.directory()),
            most_bytes,
            entries: Vec::new(),
            arena: Vec::new(),
        }
    }

    #[inline]
    pub fn push(&mut self, key: Key, bytes: &[u8]) -> Result<()> {
        self.entries.push((key, (self.arena.len() as u64) << 16 | bytes.len() as u64));
        self.arena.extend_from_slice(bytes);
        if self.arena.len() + size_of_val(&self.entries[..]) < self.most_bytes {
            Ok(())
        } else {
            self.spill()
        }
    }

    /// Writes the entries in memory to disk, as one sorted run.
    fn spill(&mut self) -> Result<()> {
        self.runs.add(sorted(&mut self.entries, &self.arena))?;
        self.entries.clear();
        self.arena.clear();
        Ok(())
    }

    /// Gives `visit` every entry, in order.
    pub fn drain(mut self, mut visit: impl FnMut(Key, &[u8]) -> Result<()>) -> Result<()> {
        if self.runs.is_empty() {
            return sorted(&mut self.entries, &self.arena)
                .try_for_each(|(key, bytes)| visit(key, bytes));
        }
        self.spill()?;
        drop((self.entries, self.arena));
        self.runs.merge(|key, _| key[0], visit)
    }
}

/// Sorts the entries and yields each with its bytes. The bytes are scattered over the arena, so
/// they are prefetched a batch ahead.
fn sorted<'a>(
    entries: &'a mut [(Key, u64)],
    arena: &'a [u8],
) -> impl Iterator<Item = (Key, &'a [u8])> {
    sort_by_id(entries, |(key, _)| key[0], |_| ());
    let entries = &*entries;
    let bytes = |span: u64| &arena[(span >> 16) as usize..][..usize::from(span as u16)];
    entries.iter().enumerate().map(move |(at, (key, span))| {
        if let Some((_, ahead)) = entries.get(at + BATCH) {
            prefetch(bytes(*ahead).as_ptr());
        }
        (*key, bytes(*span))
    })
}

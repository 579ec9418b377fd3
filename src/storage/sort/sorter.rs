//! Sorts more entries than fit in memory.

use super::radix::sort_by_id;
use super::runs::{Key, Runs};
use crate::error::Result;
use crate::storage::system::{BATCH, prefetch};
use crate::storage::transaction::Txn;

/// Takes entries in any order, and gives them back in that of the first part of their keys.
pub(crate) struct Sorter {
    runs: Runs,
    most_bytes: usize,
    /// Each key with the offset of its bytes above the low 16 bits, and their length in them.
    entries: Vec<(Key, u64)>,
    arena: Vec<u8>,
}

impl Sorter {
    /// It holds `most_bytes` of entries in memory, and sorting takes up to as much again.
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

    fn spill(&mut self) -> Result<()> {
        self.runs.add(sorted(&mut self.entries, &self.arena))?;
        self.entries.clear();
        self.arena.clear();
        Ok(())
    }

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

fn sorted<'a>(
    entries: &'a mut [(Key, u64)],
    arena: &'a [u8],
) -> impl Iterator<Item = (Key, &'a [u8])> {
    sort_by_id(entries, |(key, _)| key[0], |_| ());
    let entries = &*entries;
    let bytes = |span: u64| &arena[(span >> 16) as usize..][..usize::from(span as u16)];
    entries.iter().enumerate().map(move |(at, (key, span))| {
        entries.get(at + BATCH).inspect(|(_, ahead)| prefetch(bytes(*ahead).as_ptr()));
        (*key, bytes(*span))
    })
}

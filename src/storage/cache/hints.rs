//! A table from the hash of an index's values to the id of a record that has had them.
//!
//! A hint promises nothing. Its user must read the record and compare its values, so a hint is never
//! invalidated, whoever writes.

use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};

use crate::id::{MAX_SEQUENCE, compose};
use crate::storage::system::ZeroedWords;

/// The slots in which one hash may lie: a cache line.
const BUCKET_SLOTS: usize = 8;
/// The slots of the smallest table. Each further size has twice as many.
const LEAST_SLOTS: usize = 512;
/// The largest size has 4 million slots, in 32 MiB. The smaller ones together take less.
const SIZES: usize = 14;
/// A slot is an id with 12 bits of the hash in the top of its sequence. Zero is an empty slot.
const TAG_MASK: u64 = 0xfff << 36;
const _: () = assert!(TAG_MASK & compose(u16::MAX, 0) == 0 && TAG_MASK <= MAX_SEQUENCE);

/// The hints of one store.
#[derive(Default)]
pub(crate) struct Hints {
    /// A table that has been outgrown is kept, because other threads may be reading it. `None`
    /// stands for one whose memory was refused.
    tables: [OnceLock<Option<ZeroedWords>>; SIZES],
    /// The position in `tables` of the table in use.
    size: AtomicUsize,
    /// The lookups that found no table, up to the number that makes one.
    early_lookups: AtomicUsize,
}

impl Hints {
    /// The table in use, if there is one.
    #[inline]
    pub fn table(&self) -> Option<HintTable<'_>> {
        let slots = self.tables[self.size.load(Relaxed)].get()?.as_deref()?;
        Some(HintTable(slots.as_chunks().0))
    }

    /// Counts a lookup that had no hint, and says whether there have been more than `least`.
    pub(in crate::storage) fn is_wanted(&self, least: usize) -> bool {
        self.early_lookups.load(Relaxed) >= least
            || self.early_lookups.fetch_add(1, Relaxed) >= least
    }

    /// Changes to a larger, empty table if the one in use is too small for this many entries.
    pub(in crate::storage) fn reserve(&self, entries: usize) {
        let slots = entries.saturating_add(entries / 2).div_ceil(LEAST_SLOTS);
        let size = (slots.next_power_of_two().ilog2() as usize).min(SIZES - 1);
        if size >= self.size.load(Relaxed) {
            let table =
                self.tables[size].get_or_init(|| ZeroedWords::in_memory(LEAST_SLOTS << size).ok());
            if table.is_some() && size > self.size.load(Relaxed) {
                self.size.fetch_max(size, Relaxed);
            }
        }
    }
}

/// The buckets of a table. Their number is a power of two.
#[derive(Clone, Copy)]
pub(crate) struct HintTable<'h>(&'h [[AtomicU64; BUCKET_SLOTS]]);

impl<'h> HintTable<'h> {
    pub fn slots(self) -> usize {
        self.0.len() * BUCKET_SLOTS
    }

    #[inline]
    fn bucket(self, hash: u64) -> &'h [AtomicU64; BUCKET_SLOTS] {
        &self.0[hash as usize & (self.0.len() - 1)]
    }

    /// The id that was last stored for this hash, or for one like it.
    #[inline]
    pub fn get(self, hash: u64) -> Option<u64> {
        // The loop has no early exit, because the processor could not predict one.
        let mut found = 0;
        for slot in self.bucket(hash) {
            let slot = slot.load(Relaxed);
            found = std::hint::select_unpredictable(
                (slot ^ hash) & TAG_MASK == 0,
                found.max(slot),
                found,
            );
        }
        (found != 0).then_some(found & !TAG_MASK)
    }

    #[inline]
    pub fn prefetch(self, hash: u64) {
        crate::storage::system::prefetch(self.bucket(hash));
    }

    /// Stores a hint. Only if `evicts` may it take the place of another. An id whose sequence has
    /// more than 36 bits gets none.
    #[inline]
    pub fn set(self, hash: u64, id: u64, evicts: bool) {
        let bucket = self.bucket(hash);
        // Slots fill from the front and are never emptied, so a like hash comes before any gap.
        let is_empty_or_alike = |slot: &&AtomicU64| {
            let slot = slot.load(Relaxed);
            slot == 0 || (slot ^ hash) & TAG_MASK == 0
        };
        let victim = &bucket[(hash >> 56) as usize % BUCKET_SLOTS];
        let slot = bucket.iter().find(is_empty_or_alike).unwrap_or(victim);
        if id & TAG_MASK == 0 && (evicts || slot.load(Relaxed) == 0) {
            slot.store(id | hash & TAG_MASK, Relaxed);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_grows_with_the_entries_up_to_its_bound() {
        let hints = Hints::default();
        assert!(hints.table().is_none());
        for (entries, slots) in [(0, 512), (1000, 2048), (10, 2048), (usize::MAX, 1 << 22)] {
            hints.reserve(entries);
            assert_eq!(hints.table().unwrap().slots(), slots);
        }
    }

    #[test]
    fn a_full_bucket_takes_only_a_hint_that_may_evict() {
        let hints = Hints::default();
        hints.reserve(0);
        let table = hints.table().unwrap();
        let hash = |number: u64| number << 36;
        (0..9).for_each(|number| table.set(hash(number), compose(1, number), false));
        assert!((0..8).all(|number| table.get(hash(number)) == Some(compose(1, number))));
        assert_eq!(table.get(hash(8)), None);
        table.set(hash(8), compose(1, 8), true);
        table.set(hash(8), compose(1, 1 << 36), true);
        assert_eq!(table.get(hash(8)), Some(compose(1, 8)));
    }
}

//! A hash table from the keys and unique values of a load to the ids of the records that hold them.
//!
//! Unlike the standard map it can prefetch, which is most of the time of resolving the ends of
//! edges. One thread adds to it while others look things up, and it moves to a temporary file when
//! its share of memory is used up.

use std::path::PathBuf;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex};

use foldhash::HashMap;
use xxhash_rust::xxh3::xxh3_128_with_seed;

use crate::error::{Error, Result};
use crate::index::order;
use crate::storage::{ZeroedWords, lock, prefetch, random};

const FIRST_SLOTS: usize = 256;
/// A slot has 48 bits for an id: the low half, and a number that stands for the high half.
const ID_BITS: u32 = 48;
const MAX_HIGH_HALVES: usize = 1 << 16;

/// Stands for some values in one space, such as an index. It has 80 bits and a random seed, so that
/// among a hundred million values the chance of any two alike is under 10^-8.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Fingerprint {
    high: u64,
    low: u16,
}

/// The memory that the tables of one load share, and where they go when it is used up.
pub(crate) struct TableMemory {
    pub limit: AtomicUsize,
    used: AtomicUsize,
    directory: PathBuf,
}

impl TableMemory {
    pub fn new(limit: usize, directory: PathBuf) -> Arc<Self> {
        Arc::new(Self { limit: limit.into(), used: 0.into(), directory })
    }
}

/// The table at one size. It stays readable, without later entries, after the table has grown.
pub(crate) struct KeySlots {
    seed: u64,
    /// Two words for each slot: the high part of the fingerprint, then its low part and the id. The
    /// second is written last, and is zero in an empty slot.
    words: ZeroedWords,
    /// The high halves of the ids, from number 1 on.
    high_halves: Arc<ZeroedWords>,
    /// Set if the words count against the memory.
    charged_to: Option<Arc<TableMemory>>,
}

impl KeySlots {
    fn new(
        slots: usize,
        seed: u64,
        high_halves: Arc<ZeroedWords>,
        memory: &Arc<TableMemory>,
    ) -> Result<Self> {
        let bytes = slots * size_of::<[u64; 2]>();
        let fits = memory.used.load(Relaxed) + bytes <= memory.limit.load(Relaxed);
        let in_memory = fits.then(|| ZeroedWords::in_memory(slots * 2).ok()).flatten();
        let charged_to = in_memory.is_some().then(|| memory.clone());
        charged_to.iter().for_each(|memory| _ = memory.used.fetch_add(bytes, Relaxed));
        let words =
            in_memory.map_or_else(|| ZeroedWords::in_file(slots * 2, &memory.directory), Ok)?;
        Ok(Self { seed, words, high_halves, charged_to })
    }

    #[inline]
    fn slots(&self) -> &[[AtomicU64; 2]] {
        self.words.as_chunks().0
    }

    #[inline]
    pub fn fingerprint(&self, space: u32, values: &[u8]) -> Fingerprint {
        let seed = self.seed.wrapping_add(u64::from(space).wrapping_mul(0x9e37_79b9_7f4a_7c15));
        let hash = xxh3_128_with_seed(values, seed);
        Fingerprint { high: hash as u64, low: (hash >> 64) as u16 }
    }

    /// The fingerprint of values as an index has them. That of one text is also the
    /// [`text_fingerprint`](Self::text_fingerprint).
    #[inline]
    pub fn index_fingerprint(&self, index: u32, encoded: &[u8]) -> Fingerprint {
        match encoded {
            [order::TEXT, text @ .., 0, 0] => self.fingerprint(!index, text),
            _ => self.fingerprint(index, encoded),
        }
    }

    /// Finds a key that is one text without encoding it. An index escapes a NUL with a byte that UTF-8
    /// lacks, so a text with one finds nothing.
    #[cfg(feature = "files")]
    #[inline]
    pub fn text_fingerprint(&self, index: u32, text: &str) -> Fingerprint {
        self.fingerprint(!index, text.as_bytes())
    }

    /// The first slot to try. Slots are in the order of their fingerprints, so growing the table
    /// reads and writes it from start to end.
    #[inline]
    fn home(&self, high: u64) -> usize {
        (high >> (u64::BITS - self.slots().len().ilog2())) as usize
    }

    #[inline]
    pub fn prefetch(&self, fingerprint: Fingerprint) {
        let slot = self.slots().as_ptr().wrapping_add(self.home(fingerprint.high));
        prefetch(slot);
        prefetch(slot.wrapping_add(1));
    }

    #[inline]
    pub fn get(&self, fingerprint: Fingerprint) -> Option<u64> {
        let slots = self.slots();
        let mut at = self.home(fingerprint.high);
        loop {
            let [first, second] = &slots[at];
            let second = second.load(Acquire);
            if second == 0 {
                return None;
            }
            if first.load(Relaxed) == fingerprint.high
                && (second >> ID_BITS) as u16 == fingerprint.low
            {
                let high_half = self.high_halves[usize::from((second >> 32) as u16)].load(Relaxed);
                return Some(high_half << 32 | u64::from(second as u32));
            }
            at = (at + 1) & (slots.len() - 1);
        }
    }

    /// Fills an empty slot, or replaces the id of the same fingerprint.
    #[inline]
    fn put(&self, first: u64, second: u64) {
        let slots = self.slots();
        let mut at = self.home(first);
        loop {
            let held = slots[at][1].load(Relaxed);
            if held == 0 || (slots[at][0].load(Relaxed) == first && (held ^ second) >> ID_BITS == 0)
            {
                slots[at][0].store(first, Relaxed);
                return slots[at][1].store(second, Release);
            }
            at = (at + 1) & (slots.len() - 1);
        }
    }
}

impl Drop for KeySlots {
    fn drop(&mut self) {
        if let Some(memory) = &self.charged_to {
            memory.used.fetch_sub(self.words.bytes(), Relaxed);
        }
    }
}

/// Lets another thread look things up in a [`KeyTable`].
#[cfg(feature = "files")]
#[derive(Clone)]
pub(crate) struct KeyReader(Arc<Mutex<Arc<KeySlots>>>);

#[cfg(feature = "files")]
impl KeyReader {
    /// The table as it is now. Holding it for long keeps the memory of an outgrown table in use.
    pub fn current(&self) -> Arc<KeySlots> {
        lock(&self.0).clone()
    }
}

pub(crate) struct KeyTable {
    slots: Arc<KeySlots>,
    /// The same, for readers.
    published: Arc<Mutex<Arc<KeySlots>>>,
    len: usize,
    /// The number of each high half of an id.
    half_numbers: HashMap<u32, u16>,
    memory: Arc<TableMemory>,
}

impl KeyTable {
    pub fn new(memory: Arc<TableMemory>) -> Result<Self> {
        let high_halves =
            ZeroedWords::in_memory(MAX_HIGH_HALVES).map_err(Error::io(&memory.directory))?;
        let slots = Arc::new(KeySlots::new(FIRST_SLOTS, random(), high_halves.into(), &memory)?);
        let published = Arc::new(Mutex::new(slots.clone()));
        Ok(Self { slots, published, len: 0, half_numbers: HashMap::default(), memory })
    }

    /// An empty table that shares this one's memory.
    #[cfg(feature = "files")]
    pub fn sibling(&self) -> Result<Self> {
        Self::new(self.memory.clone())
    }

    #[cfg(feature = "files")]
    pub fn reader(&self) -> KeyReader {
        KeyReader(self.published.clone())
    }

    pub fn clear(&mut self) -> Result<()> {
        if std::mem::take(&mut self.len) > 0 {
            self.replace_slots(self.empty_slots(FIRST_SLOTS)?);
        }
        Ok(())
    }

    #[inline]
    pub fn insert(&mut self, fingerprint: Fingerprint, id: u64) -> Result<()> {
        if self.len * 8 >= self.slots.slots().len() * 5 {
            self.grow()?;
        }
        let number = self.number_of_half((id >> 32) as u32)?;
        let short_id = u64::from(number) << 32 | u64::from(id as u32);
        self.slots.put(fingerprint.high, u64::from(fingerprint.low) << ID_BITS | short_id);
        self.len += 1;
        Ok(())
    }

    #[inline]
    fn number_of_half(&mut self, half: u32) -> Result<u16> {
        if let Some(number) = self.half_numbers.get(&half) {
            return Ok(*number);
        }
        let number = u16::try_from(self.half_numbers.len() + 1).map_err(|_| {
            Error::Limit(format!("a load has keys of at most {} types", MAX_HIGH_HALVES - 1))
        })?;
        self.slots.high_halves[usize::from(number)].store(half.into(), Relaxed);
        self.half_numbers.insert(half, number);
        Ok(number)
    }

    #[cold]
    fn grow(&mut self) -> Result<()> {
        let larger = self.empty_slots(self.slots.slots().len() * 2)?;
        for [first, second] in self.slots.slots() {
            if let second @ 1.. = second.load(Relaxed) {
                larger.put(first.load(Relaxed), second);
            }
        }
        self.replace_slots(larger);
        Ok(())
    }

    fn empty_slots(&self, count: usize) -> Result<KeySlots> {
        KeySlots::new(count, self.slots.seed, self.slots.high_halves.clone(), &self.memory)
    }

    fn replace_slots(&mut self, slots: KeySlots) {
        self.slots = Arc::new(slots);
        *lock(&self.published) = self.slots.clone();
    }
}

impl std::ops::Deref for KeyTable {
    type Target = KeySlots;

    #[inline]
    fn deref(&self) -> &KeySlots {
        &self.slots
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_the_standard_map_in_memory_and_in_a_file() {
        for limit in [usize::MAX, 1 << 14] {
            let memory = TableMemory::new(limit, std::env::temp_dir());
            let mut table = KeyTable::new(memory.clone()).unwrap();
            let mut expected = std::collections::HashMap::new();
            let mut rng = fastrand::Rng::with_seed(1);
            for _ in 0..20_000 {
                let key = rng.u16(..).to_le_bytes();
                let id = rng.u64(1..40) << 43 | rng.u64(..1 << 34);
                table.insert(table.fingerprint(7, &key), id).unwrap();
                expected.insert(key, id);
            }
            for key in (0..=u16::MAX).map(u16::to_le_bytes) {
                assert_eq!(table.get(table.fingerprint(7, &key)), expected.get(&key).copied());
                assert_eq!(table.get(table.fingerprint(8, &key)), None);
            }
            assert_eq!(memory.used.load(Relaxed), if limit == usize::MAX { 1 << 19 } else { 0 });
        }
    }
}

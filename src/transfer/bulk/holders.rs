//! Which new record holds each unique value, for as long as the index entries are not yet written.

use xxhash_rust::xxh3::xxh3_128_with_seed;

use crate::storage::{huge_table, prefetch, random};

/// Stands for some values in one index. It has 128 bits and a random seed, so that among a billion
/// values the chance of any two alike is under 10^-20.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Fingerprint([u64; 2]);

/// An open-addressed table. Unlike the standard map it can prefetch, which is most of the time of
/// resolving the ends of edges.
#[derive(Clone)]
pub(crate) struct Holders {
    seed: u64,
    /// An id of zero marks an empty slot.
    slots: Vec<(Fingerprint, u64)>,
    len: usize,
}

impl Holders {
    pub fn new() -> Self {
        Self { seed: random(), slots: vec![Default::default(); 64], len: 0 }
    }

    #[inline]
    pub fn fingerprint(&self, index: u32, values: &[u8]) -> Fingerprint {
        let seed = self.seed.wrapping_add(u64::from(index).wrapping_mul(0x9e37_79b9_7f4a_7c15));
        let hash = xxh3_128_with_seed(values, seed);
        Fingerprint([hash as u64, (hash >> 64) as u64])
    }

    #[inline]
    fn home(&self, fingerprint: Fingerprint) -> usize {
        (fingerprint.0[0] >> (u64::BITS - self.slots.len().ilog2())) as usize
    }

    #[inline]
    pub fn prefetch(&self, fingerprint: Fingerprint) {
        let slot = self.slots.as_ptr().wrapping_add(self.home(fingerprint));
        prefetch(slot);
        prefetch(slot.wrapping_add(2));
    }

    #[inline]
    fn slot(&self, fingerprint: Fingerprint) -> usize {
        let mut at = self.home(fingerprint);
        while self.slots[at].1 != 0 && self.slots[at].0 != fingerprint {
            at = (at + 1) & (self.slots.len() - 1);
        }
        at
    }

    #[inline]
    pub fn get(&self, fingerprint: Fingerprint) -> Option<u64> {
        Some(self.slots[self.slot(fingerprint)].1).filter(|id| *id != 0)
    }

    pub fn insert(&mut self, fingerprint: Fingerprint, id: u64) {
        if self.len * 8 >= self.slots.len() * 5 {
            let larger = huge_table(self.slots.len() * 2);
            for held in
                std::mem::replace(&mut self.slots, larger).into_iter().filter(|held| held.1 != 0)
            {
                let at = self.slot(held.0);
                self.slots[at] = held;
            }
        }
        let at = self.slot(fingerprint);
        self.slots[at] = (fingerprint, id);
        self.len += 1;
    }
}

//! A set of ids whose memory follows its size: a hash table of 64-bit bitmaps, and a plain bitmap
//! for one type once the set is large enough to pay for it.

use crate::id::{compose, type_of};

/// The plain bitmap may take this many words for each that the hash table would hold.
const DENSITY: usize = 64;

#[derive(Default)]
pub(crate) struct IdSet {
    /// The words from `first` on. None of them is in `scattered`.
    dense: Vec<u64>,
    first: u64,
    scattered: foldhash::HashMap<u64, u64>,
}

impl IdSet {
    /// Makes room for `more` ids. If the set is then dense enough, the words of one type move from
    /// the hash table to the plain bitmap.
    pub fn reserve(&mut self, more: usize) {
        let Self { dense, first, scattered } = self;
        if scattered.is_empty() || scattered.capacity() - scattered.len() >= more {
            return;
        }
        if dense.is_empty() {
            *first = scattered.keys().next().map_or(0, |word| compose(type_of(word << 6), 0) >> 6);
        }
        let own = scattered.keys().filter(|word| type_of(*word << 6) == type_of(*first << 6));
        let words = own.max().map(|last| (last - *first + 1).next_power_of_two());
        let affordable = dense.len() + (scattered.len() + more) * DENSITY;
        let Some(words) = words.filter(|words| *words <= affordable as u64) else {
            return scattered.reserve(more);
        };
        dense.resize(words as usize, 0);
        scattered.retain(|word, bits| {
            let at = word.wrapping_sub(*first);
            (at < words).then(|| dense[at as usize] = *bits).is_none()
        });
    }

    /// The position of the id's word in `dense`, if it lies there.
    #[inline]
    fn place(&self, id: u64) -> Option<usize> {
        let at = (id >> 6).wrapping_sub(self.first);
        (at < self.dense.len() as u64).then_some(at as usize)
    }

    /// Returns false if the id was already in the set.
    #[inline]
    pub fn insert(&mut self, id: u64) -> bool {
        let word = match self.place(id) {
            Some(at) => &mut self.dense[at],
            None => self.distant_word(id),
        };
        let bit = 1 << (id & 63);
        std::mem::replace(word, *word | bit) & bit == 0
    }

    fn distant_word(&mut self, id: u64) -> &mut u64 {
        self.reserve(1);
        match self.place(id) {
            Some(at) => &mut self.dense[at],
            None => self.scattered.entry(id >> 6).or_default(),
        }
    }

    #[inline]
    pub fn contains(&self, id: u64) -> bool {
        let word = match self.place(id) {
            Some(at) => self.dense[at],
            None => self.scattered.get(&(id >> 6)).copied().unwrap_or(0),
        };
        word >> (id & 63) & 1 != 0
    }
}

#[cfg(test)]
mod tests {
    use super::{IdSet, compose};

    #[test]
    fn agrees_with_the_standard_set_and_stays_in_proportion() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..100 {
            let mut set = IdSet::default();
            let mut plain = std::collections::HashSet::new();
            let types = rng.u16(1..4);
            let bits = rng.u32(6..48);
            for step in 1..1000 {
                let [id, other] = [(); 2]
                    .map(|()| compose(rng.u16(1..=types), rng.u64(..1 << bits) / 1000 * step));
                if step % 100 == 0 {
                    set.reserve(200);
                }
                assert_eq!(set.insert(id), plain.insert(id));
                assert_eq!(set.contains(other), plain.contains(&other));
            }
            assert!(plain.iter().all(|id| set.contains(*id)));
            assert!(set.dense.len() <= 1 << 18);
        }
    }
}

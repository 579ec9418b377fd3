//! A set of ids whose memory follows its size: a hash table of 64-bit bitmaps.

#[derive(Default)]
pub(crate) struct IdSet(foldhash::HashMap<u64, u64>);

impl IdSet {
    pub fn reserve(&mut self, more: usize) {
        self.0.reserve(more);
    }

    /// False if it was there already.
    #[inline]
    pub fn insert(&mut self, id: u64) -> bool {
        let (word, bit) = (self.0.entry(id >> 6).or_default(), 1 << (id & 63));
        let new = *word & bit == 0;
        *word |= bit;
        new
    }

    #[inline]
    pub fn contains(&self, id: u64) -> bool {
        self.0.get(&(id >> 6)).is_some_and(|word| word >> (id & 63) & 1 != 0)
    }
}

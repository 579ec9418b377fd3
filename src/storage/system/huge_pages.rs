//! Moves arrays that are read at random to huge pages, so that reading them seldom misses the TLB.
#![allow(unsafe_code)]

use std::ptr::NonNull;
use std::sync::Arc;

use super::zeroed_words::ZeroedWords;

const HUGE_PAGE_BYTES: usize = 2 << 20;
/// Arrays that together take less than this stay where they are.
const LEAST_BYTES: usize = HUGE_PAGE_BYTES / 8;
/// Each array starts a cache line.
const ALIGNMENT: usize = 64;

/// Room for several arrays on the same huge pages.
pub(crate) struct HugePages {
    /// `None` if the arrays are small, or the memory was refused.
    memory: Option<Arc<ZeroedWords>>,
    used: usize,
}

impl HugePages {
    /// Room for arrays of these sizes in bytes, rounded up to a whole huge page.
    pub fn for_sizes(sizes: &[usize]) -> Self {
        let bytes: usize = sizes.iter().map(|size| size.next_multiple_of(ALIGNMENT)).sum();
        let words = bytes.next_multiple_of(HUGE_PAGE_BYTES) / size_of::<u64>();
        let memory = (bytes >= LEAST_BYTES).then(|| ZeroedWords::in_memory(words).ok());
        Self { memory: memory.flatten().map(Arc::new), used: 0 }
    }

    /// Moves the items to the pages, or leaves them on the heap if there is no room.
    pub fn place<T: Send + Sync + 'static>(&mut self, mut items: Vec<T>) -> PlacedArray<T> {
        const { assert!(align_of::<T>() <= ALIGNMENT && !std::mem::needs_drop::<T>()) };
        let len = items.len();
        let end = self.used + size_of_val(&items[..]);
        let Some(memory) = self.memory.as_ref().filter(|memory| end <= memory.bytes()) else {
            let start = NonNull::new(items.as_mut_ptr()).unwrap_or(NonNull::dangling());
            return PlacedArray { start, len, _owner: Arc::new(items) };
        };
        // SAFETY: the bytes from `used` to `end` are within the mapping, are aligned for `T`, and
        // belong to no other array. They are atomics, so they may be written through a shared borrow.
        // The originals need no drop.
        let start = unsafe {
            let start = NonNull::from(&memory[..]).byte_add(self.used).cast::<T>();
            start.as_ptr().copy_from_nonoverlapping(items.as_ptr(), len);
            start
        };
        self.used = end.next_multiple_of(ALIGNMENT);
        PlacedArray { start, len, _owner: memory.clone() }
    }
}

/// An array that [`HugePages::place`] has placed.
pub(crate) struct PlacedArray<T> {
    start: NonNull<T>,
    len: usize,
    _owner: Arc<dyn Send + Sync>,
}

// SAFETY: a `PlacedArray` gives only shared access to its items, like an `Arc<[T]>`.
unsafe impl<T: Send + Sync> Send for PlacedArray<T> {}
// SAFETY: as above.
unsafe impl<T: Send + Sync> Sync for PlacedArray<T> {}

impl<T> std::ops::Deref for PlacedArray<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: `place` put `len` items at `start`, in memory that `_owner` keeps.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arrays_keep_their_items_whether_they_move_or_not() {
        for len in [0, 5, 100_001] {
            let bytes: Vec<_> = (0..len).map(|number| number as u8).collect();
            let words: Vec<_> = (0..len as u64).collect();
            let unplanned = vec![7_u32; 1 << 20];
            let mut pages = HugePages::for_sizes(&[len, len * 8]);
            assert_eq!(pages.memory.is_some(), len > 5);
            let placed_bytes = pages.place(bytes.clone());
            let placed_words = pages.place(words.clone());
            let placed_unplanned = pages.place(unplanned.clone());
            drop(pages);
            assert!(*placed_bytes == bytes && *placed_words == words);
            assert!(*placed_unplanned == unplanned);
        }
    }
}

//! Arrays of integers stored as a base plus little-endian differences of the narrowest width.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ops::Range;

use crate::storage::system::prefetch;

/// The bytes that must follow an array, because each element is read with one 8-byte load.
pub(crate) const SLACK: usize = 8;

/// How many places after the elements [`Packed::copy_over`] may clobber.
#[cfg(feature = "query")]
pub(crate) const SPARE: usize = 3;

/// The bytes needed for differences up to `spread`.
#[inline]
pub(crate) fn width_for(spread: u64) -> usize {
    (u64::BITS - spread.leading_zeros()).div_ceil(8) as usize
}

/// Writes `differences` at `at` and returns where they end. It may clobber [`SLACK`] more bytes.
#[inline]
pub(crate) fn write(
    page: &mut [u8],
    mut at: usize,
    width: usize,
    differences: impl Iterator<Item = u64>,
) -> usize {
    if width > 0 {
        for difference in differences {
            page[at..at + 8].copy_from_slice(&difference.to_le_bytes());
            at += width;
        }
    }
    at
}

/// A borrowed array of `len` integers, each stored as its difference from `base` in `width` bytes.
///
/// Invariant: `width <= 8`, and `len * width + SLACK` bytes from `start` are readable for `'a`.
#[derive(Clone, Copy)]
pub(crate) struct Packed<'a> {
    start: *const u8,
    base: u64,
    len: u32,
    width: u32,
    bytes: PhantomData<&'a [u8]>,
}

// SAFETY: a `Packed` is a shared borrow of bytes, like the `&[u8]` that it was made from.
unsafe impl Send for Packed<'_> {}
// SAFETY: as above.
unsafe impl Sync for Packed<'_> {}

impl Default for Packed<'_> {
    fn default() -> Self {
        static ZEROS: [u8; SLACK] = [0; SLACK];
        Self { start: ZEROS.as_ptr(), base: 0, len: 0, width: 0, bytes: PhantomData }
    }
}

impl<'a> Packed<'a> {
    /// `len` elements at `at`, or `None` if they and their slack do not lie within `bytes`.
    #[inline]
    pub fn new(bytes: &'a [u8], at: usize, len: u16, width: u8, base: u64) -> Option<Self> {
        let bytes = bytes.get(at..)?.get(..usize::from(len) * usize::from(width) + SLACK)?;
        let start = bytes.as_ptr();
        let len = len.into();
        let width = width.into();
        (width <= 8).then_some(Self { start, base, len, width, bytes: PhantomData })
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len as usize
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[cfg(feature = "query")]
    #[inline]
    pub fn base(&self) -> u64 {
        self.base
    }

    /// A mask of the low `width` bytes of a word.
    #[inline]
    fn mask(&self) -> u64 {
        // Two shifts, because a width of 8 would otherwise shift by the whole word.
        !(u64::MAX << (self.width * 4) << (self.width * 4))
    }

    /// The element at `index`. An index past the end reads the slack, which gives a meaningless
    /// number but never an invalid memory access.
    #[inline]
    pub fn get(&self, index: usize) -> u64 {
        let offset = index.min(self.len()) * self.width as usize;
        // SAFETY: `offset <= len * width`, and the invariant covers 8 bytes beyond that.
        let word = unsafe { self.start.add(offset).cast::<u64>().read_unaligned() };
        self.base.wrapping_add(u64::from_le(word) & self.mask())
    }

    /// The part of the array within `range`.
    #[inline]
    pub fn slice(&self, range: Range<usize>) -> Self {
        let end = range.end.min(self.len());
        let first = range.start.min(end);
        let start = self.start.wrapping_add(first * self.width as usize);
        Self { start, len: (end - first) as u32, ..*self }
    }

    #[inline]
    pub fn pop_front(&mut self) -> Option<u64> {
        let first = (!self.is_empty()).then(|| self.get(0))?;
        self.start = self.start.wrapping_add(self.width as usize);
        self.len -= 1;
        Some(first)
    }

    #[inline]
    pub fn iter(mut self) -> impl Iterator<Item = u64> + use<'a> {
        std::iter::from_fn(move || self.pop_front())
    }

    /// Fills `out` from the front of the array, as far as either goes. Returns how many.
    #[inline]
    pub fn copy_to(&self, out: &mut [u64]) -> usize {
        let count = self.len().min(out.len());
        for (index, slot) in out[..count].iter_mut().enumerate() {
            *slot = self.get(index);
        }
        count
    }

    /// Like [`copy_to`](Self::copy_to) and faster, but it may clobber the three places of `out` after
    /// those that it fills.
    #[inline]
    pub fn copy_over(&self, out: &mut [u64]) -> usize {
        #[cfg(target_arch = "x86_64")]
        if let width @ ..=super::unpack::MAX_WIDTH = self.width as usize
            && is_x86_feature_detected!("avx2")
        {
            let count = self.len().min(out.len());
            let (groups, rest) = out.as_chunks_mut();
            let used = groups.len().min(count.div_ceil(4));
            // SAFETY: the processor has AVX2, and the invariant covers the bytes.
            unsafe {
                super::unpack::unpack(self.start, self.len(), width, self.base, &mut groups[..used])
            };
            if count > used * 4 {
                self.slice(used * 4..count).copy_to(rest);
            }
            return count;
        }
        self.copy_to(out)
    }

    /// Appends the elements to `out`, which is fastest if it has room for [`SPARE`] more.
    #[cfg(feature = "query")]
    #[inline]
    pub fn append_to(&self, out: &mut Vec<u64>) {
        if self.len() <= SPARE {
            return out.extend((0..self.len()).map(|index| self.get(index)));
        }
        let first = out.len();
        out.resize(first + self.len() + SPARE, 0);
        self.copy_over(&mut out[first..]);
        out.truncate(first + self.len());
    }

    /// In a sorted array, the index of the first element that is not less than `value`.
    #[inline]
    pub fn lower_bound(&self, value: u64) -> usize {
        let mut low = 0;
        let mut high = self.len();
        while low < high {
            let middle = (low + high) / 2;
            let is_below = self.get(middle) < value;
            low = if is_below { middle + 1 } else { low };
            high = if is_below { high } else { middle };
        }
        low
    }

    /// In a sorted array, the indexes of the elements that equal `value`.
    #[inline]
    pub fn equal_range(&self, value: u64) -> Range<usize> {
        let start = self.lower_bound(value);
        let equal = self.slice(start..self.len()).iter().take_while(|other| *other == value);
        start..start + equal.count()
    }

    #[cfg(feature = "query")]
    #[inline]
    pub fn prefetch_all(&self) {
        let bytes = self.len() * self.width as usize;
        (0..bytes).step_by(64).for_each(|at| prefetch(self.start.wrapping_add(at)));
    }

    /// Prefetches the first two cache lines of the array, and the last. The hardware prefetcher
    /// fetches those between.
    #[inline]
    pub fn prefetch(&self) {
        let end = self.len() * self.width as usize + SLACK / 2;
        [0, end.min(64), end].into_iter().for_each(|at| prefetch(self.start.wrapping_add(at)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_vector_path_and_the_portable_path_read_what_was_written() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let width = rng.u8(..=8);
            let base = rng.u64(..);
            let differences: Vec<_> = (0..rng.usize(..20))
                .map(|_| rng.u64(..).unbounded_shr(64 - 8 * u32::from(width)))
                .collect();
            let mut bytes = vec![0xaa; differences.len() * usize::from(width) + SLACK];
            write(&mut bytes, 0, width.into(), differences.iter().copied());
            let array = Packed::new(&bytes, 0, differences.len() as u16, width, base).unwrap();

            let room = rng.usize(..24);
            let expected = differences.iter().take(room).map(|it| base.wrapping_add(*it));
            for copy in [Packed::copy_to, Packed::copy_over] {
                let mut out = vec![0; room];
                let count = copy(&array, &mut out);
                assert!(out[..count].iter().copied().eq(expected.clone()));
            }
        }
    }
}

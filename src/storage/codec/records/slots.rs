//! Consecutive slots of a block of records, which a condition tests together.

use std::ops::Range;

use super::layout::{Block, CLEAR_BITS, Entry, HEADER_BYTES, OFFSETS, VACANT};
use crate::storage::system::prefetch;

/// At most [`MAX`](Self::MAX) consecutive slots. A *mask* has a bit for each, lowest first. Methods
/// return `None` where the bytes are damaged.
#[derive(Clone, Copy)]
pub(crate) struct Slots<'a> {
    block: Block<'a>,
    first: usize,
    len: usize,
}

impl<'a> Block<'a> {
    /// The slots whose ids are within `ids`.
    pub fn slots_within(&self, ids: &Range<u64>) -> Option<Range<usize>> {
        let stored = self.ids()?;
        if self.header.id_width != 0 {
            let is_ordered = stored.iter().is_sorted_by(|a, b| a < b);
            return is_ordered.then(|| stored.lower_bound(ids.start)..stored.lower_bound(ids.end));
        }
        let first = self.header.first.get();
        let slot = |id: u64| id.saturating_sub(first).min(stored.len() as u64) as usize;
        Some(slot(ids.start)..slot(ids.end))
    }

    /// `range` must be within the block, and at most [`Slots::MAX`] long.
    #[inline]
    pub fn slots(&self, range: Range<usize>) -> Slots<'a> {
        Slots { block: *self, first: range.start, len: range.len() }
    }

    /// The slots of `id` and of as many of the ids after it as follow it without a gap, up to `most`
    /// in all. `Some(None)` means that the block has no slot for the id.
    #[inline]
    pub fn slots_from(&self, id: u64, most: usize) -> Option<Option<Slots<'a>>> {
        let Some(first) = self.slot_of(id)? else { return Some(None) };
        let mut len = most.min(usize::from(self.header.slots.get()) - first);
        if self.header.id_width != 0 {
            let ids = self.ids()?;
            len = (0..len)
                .take_while(|&at| ids.get(first + at).wrapping_sub(id) == at as u64)
                .count();
        }
        Some(Some(self.slots(first..first + len)))
    }
}

impl<'a> Slots<'a> {
    pub const MAX: usize = u64::BITS as usize;

    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    /// The mask of all the slots.
    #[inline]
    pub fn all(&self) -> u64 {
        u64::MAX.unbounded_shr((Self::MAX - self.len) as u32)
    }

    /// The mask of the slots that have a record.
    #[inline]
    pub fn occupied(&self) -> Option<u64> {
        let directory = self.block.head.get(HEADER_BYTES..)?;
        let mut vacant = 0;
        match self.block.header.directory {
            CLEAR_BITS => {}
            OFFSETS => {
                let offsets = directory.as_chunks().0.get(self.first..self.first + self.len)?;
                let flags = offsets.iter().map(|offset| u16::from_le_bytes(*offset) & VACANT);
                // Most blocks have no vacant slot, and this test of that compiles to vector code.
                if flags.clone().fold(0, |any, flag| any | flag) != 0 {
                    vacant = flags.rfold(0, |vacant, flag| vacant << 1 | u64::from(flag));
                }
            }
            _ => {
                let bytes = directory.get(self.first / 8..(self.first + self.len).div_ceil(8))?;
                let bits = bytes.iter().rfold(0, |bits, byte| bits << 8 | u128::from(*byte));
                vacant = (bits >> (self.first % 8)) as u64;
            }
        }
        // A block that stores its ids has no vacant slot.
        (self.block.header.id_width == 0 || vacant & self.all() == 0).then(|| self.all() & !vacant)
    }

    /// The words of all the slots and the number of words in each, if the block gives every slot the
    /// same length and that is not zero.
    #[inline]
    pub fn as_strided(&self) -> Option<(&'a [[u8; 8]], usize)> {
        let header = self.block.header;
        let stride = usize::from(header.stride.get());
        if header.directory == OFFSETS || stride == 0 || !stride.is_multiple_of(8) {
            return None;
        }
        let start = header.records_at() + self.first * stride;
        Some((self.block.page.get(start..start + self.len * stride)?.as_chunks().0, stride / 8))
    }

    /// If the slots differ in length, the words of each. Those of a vacant slot have no meaning.
    #[inline]
    pub fn as_varied(&self) -> Option<impl Iterator<Item = Option<&'a [[u8; 8]]>> + use<'a>> {
        if self.block.header.directory != OFFSETS {
            return None;
        }
        let directory = self.block.head.get(HEADER_BYTES..)?.as_chunks().0;
        let offsets = directory.get(self.first..=self.first + self.len)?;
        let words = self.block.page.as_chunks().0;
        let offset = |bytes: [u8; 2]| usize::from(u16::from_le_bytes(bytes) & !VACANT);
        let is_aligned = offsets.iter().fold(0, |bits, bytes| bits | offset(*bytes)) % 8 == 0;
        let records =
            offsets.windows(2).map(move |it| words.get(offset(it[0]) / 8..offset(it[1]) / 8));
        is_aligned.then_some(records)
    }

    /// Whether each slot's id is one more than that of the slot before.
    #[inline]
    pub fn has_consecutive_ids(&self) -> bool {
        self.block.header.id_width == 0
    }

    /// The record in an occupied slot.
    #[inline(always)]
    pub fn bytes(&self, index: usize) -> Option<&'a [u8]> {
        self.block.bytes(self.first + index)?.filter(|bytes| bytes.len().is_multiple_of(8))
    }

    #[inline]
    pub fn id(&self, index: usize) -> Option<u64> {
        let slot = self.first + index;
        match self.block.header.id_width {
            0 => self.block.header.first.get().checked_add(slot as u64),
            _ => Some(self.block.ids()?.get(slot)),
        }
    }

    /// The record in an occupied slot, with its id and its ends.
    #[inline]
    pub fn entry(&self, index: usize) -> Option<Entry<'a>> {
        let ends = self.block.ends(self.first + index)?;
        Some(Entry { id: self.id(index)?, ends, bytes: self.bytes(index)? })
    }

    /// Starts to load the records, or the first few of them.
    #[inline]
    pub fn prefetch(&self) {
        const MOST_BYTES: usize = 1024;
        let span = |index| self.block.span(self.first + index).flatten();
        let Some((first, last)) = span(0).zip(span(self.len.saturating_sub(1))) else { return };
        let page = self.block.page.as_ptr();
        let end = last.end.min(first.start + MOST_BYTES);
        (first.start..end).step_by(64).for_each(|at| prefetch(page.wrapping_add(at)));
        prefetch(page.wrapping_add(end).wrapping_sub(1));
    }
}

/// The positions of the bits that are set in a mask, lowest first.
#[inline]
pub(crate) fn positions(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        position
    })
}

//! Where a slot's vector, owner and links lie within the slabs.

use std::ops::Range;

use zerocopy::little_endian::{U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::space::Space;
use crate::error::{Error, Result};
use crate::storage::codec::checksum::{CHECKSUM_BYTES, is_intact};
use crate::storage::lmdb::Table;
use crate::storage::lmdb::pages::PAGE_HEADER_BYTES;

/// How many levels the search graph can have.
pub(crate) const LEVELS: u8 = 8;
/// The most links from one slot on one level.
pub(crate) const ROW_LINKS: usize = 32;
/// Each level has one in `2^LEVEL_BITS` of the slots of the level below.
const LEVEL_BITS: u8 = 4;
const CACHE_LINE: usize = 64;
/// The offset of the first row in a slab of links. It puts the rows at the page's second cache
/// line.
const FIRST_ROW: usize = CACHE_LINE - PAGE_HEADER_BYTES;

/// The slots that one slot links to on one level, padded with zeros. A row of zeros means that the
/// slot is not in the search graph, so a member with no links holds its own slot number.
pub(crate) type Row = [u32; ROW_LINKS];

/// The links in the row of `slot`.
pub(crate) fn links(row: &Row, slot: u32) -> impl Iterator<Item = u32> + use<'_> {
    row.iter().copied().take_while(|link| *link != 0).filter(move |link| *link != slot)
}

/// The record that owns a slot, and the slot's place in a chain of equal vectors or in the free
/// list.
#[derive(Clone, Copy, Default, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(crate) struct SlotOwner {
    /// The node or edge, or zero if the slot is free.
    pub owner: U64,
    /// The previous slot in a chain of equal vectors, or zero. Only the first slot of a chain is in
    /// the search graph.
    pub previous: U32,
    /// The next slot in the chain or, for a free slot, in the free list. Zero ends both.
    pub next: U32,
}

/// One of a space's arrays of slabs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SlabArray {
    Vectors,
    /// The links of one level.
    Links(u8),
}

impl SlabArray {
    pub(in crate::storage) const COUNT: usize = LEVELS as usize + 1;

    /// The array's number in the keys of its slabs.
    #[inline]
    pub(in crate::storage) fn number(self) -> u32 {
        match self {
            Self::Vectors => 0,
            Self::Links(level) => u32::from(level) + 1,
        }
    }

    /// The inverse of [`number`](Self::number).
    pub(in crate::storage) fn numbered(number: u32) -> Option<Self> {
        let level = number.checked_sub(1).map(|level| Self::Links(level as u8));
        (number <= LEVELS.into()).then(|| level.unwrap_or(Self::Vectors))
    }

    pub(in crate::storage) fn table(self) -> Table {
        if self == Self::Vectors { Table::Vectors } else { Table::VectorLinks }
    }
}

/// For the slot that has `row` on `level`, returns its row on the level below. That is one of 16
/// consecutive rows. A hash picks which, so that a periodic pattern in the input cannot decide
/// which vectors reach the higher levels.
fn row_below(level: u8, row: u32) -> u32 {
    let mut hash = (u64::from(row) << 8 | u64::from(level)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    hash = (hash ^ hash >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93);
    row << LEVEL_BITS | (hash >> (64 - LEVEL_BITS)) as u32
}

/// The highest level that a slot reaches. It depends only on the slot's number. So every level is a
/// dense array, and a stale link to a reused slot still leads to a slot that is on the link's
/// level.
pub(crate) fn level_of(slot: u32) -> u8 {
    let row = |level: u8| slot >> (level * LEVEL_BITS);
    (1..LEVELS).take_while(|&level| row_below(level, row(level)) == row(level - 1)).count() as u8
}

/// The rows of a slab of links. A missing slab has none.
#[inline]
pub(in crate::storage) fn rows(slab: &[u8]) -> &[Row] {
    let rows = <[Row]>::ref_from_prefix(slab.get(FIRST_ROW..).unwrap_or_default());
    rows.map_or(&[], |(rows, _)| rows)
}

/// The byte range of a row in a slab of links.
pub(in crate::storage) fn row_span(place: usize) -> Range<usize> {
    let start = FIRST_ROW + place * size_of::<Row>();
    start..start + size_of::<Row>()
}

/// The byte range of a [`SlotOwner`] in a slab of vectors.
pub(in crate::storage) fn slot_owner_span(place: usize) -> Range<usize> {
    let start = CHECKSUM_BYTES + place * size_of::<SlotOwner>();
    start..start + size_of::<SlotOwner>()
}

/// The sizes of a space's slabs.
///
/// A slab of vectors holds a checksum, a [`SlotOwner`] for each slot and, from the next cache line
/// on, the vectors. It takes the fewest pages that its slots fill to at least three quarters. A
/// slab of links is one page.
#[derive(Clone, Copy)]
pub(crate) struct Layout {
    pub space: Space,
    pub dimensions: usize,
    pub slots_per_slab: u32,
    /// The bytes of one vector, padded to whole words.
    stride: usize,
    /// The offset of the first vector in its slab.
    first_vector: usize,
    vector_slab_bytes: usize,
    link_slab_bytes: usize,
    rows_per_slab: u32,
}

impl Layout {
    pub(in crate::storage) fn new(space: Space, page_bytes: usize) -> Self {
        let dimensions = usize::from(space.dimensions.get());
        let stride = (dimensions * size_of::<f32>()).next_multiple_of(8);
        let per_slot = stride + size_of::<SlotOwner>();
        let page = page_bytes + PAGE_HEADER_BYTES;
        let slots_in = |bytes: usize| (bytes - 2 * CACHE_LINE) / per_slot;
        let mut bytes = page;
        while slots_in(bytes) * per_slot * 4 < bytes * 3 {
            bytes += page;
        }
        let owners_end = PAGE_HEADER_BYTES + slot_owner_span(slots_in(bytes)).start;
        Self {
            space,
            dimensions,
            slots_per_slab: slots_in(bytes) as u32,
            stride,
            first_vector: owners_end.next_multiple_of(CACHE_LINE) - PAGE_HEADER_BYTES,
            vector_slab_bytes: bytes - PAGE_HEADER_BYTES,
            link_slab_bytes: page_bytes,
            rows_per_slab: ((page_bytes - FIRST_ROW) / size_of::<Row>()) as u32,
        }
    }

    #[inline]
    pub(in crate::storage) fn slab_bytes(&self, array: SlabArray) -> usize {
        if array == SlabArray::Vectors { self.vector_slab_bytes } else { self.link_slab_bytes }
    }

    /// How many slabs of `array` the slots up to `last` take.
    pub fn slab_count(&self, array: SlabArray, last: u32) -> u32 {
        match array {
            SlabArray::Vectors => last.div_ceil(self.slots_per_slab),
            SlabArray::Links(level) => self.row_place(level, last).0 + 1,
        }
    }

    /// The slab that has a slot's vector, and the slot's place in it.
    #[inline]
    pub(in crate::storage) fn place(&self, slot: u32) -> (u32, usize) {
        let index = slot.wrapping_sub(1);
        (index / self.slots_per_slab, (index % self.slots_per_slab) as usize)
    }

    /// The slab that has a slot's row on `level`, and the row's place in that slab.
    #[inline]
    pub(in crate::storage) fn row_place(&self, level: u8, slot: u32) -> (u32, usize) {
        let row = slot >> (level * LEVEL_BITS);
        (row / self.rows_per_slab, (row % self.rows_per_slab) as usize)
    }

    /// The inverse of [`row_place`](Self::row_place).
    pub(in crate::storage) fn slot_of_row(&self, level: u8, number: u32, place: usize) -> u32 {
        let row = number * self.rows_per_slab + place as u32;
        (1..=level).rev().fold(row, |row, level| row_below(level, row))
    }

    /// The bytes of a vector and its padding.
    #[inline]
    pub(in crate::storage) fn span(&self, place: usize) -> Range<usize> {
        let start = self.first_vector + place * self.stride;
        start..start + self.stride
    }

    /// The vector at a place in a slab, or `None` if the slab is too short or misaligned.
    #[inline]
    pub fn vector<'s>(&self, slab: &'s [u8], place: usize) -> Option<&'s [f32]> {
        <[f32]>::ref_from_bytes(slab.get(self.span(place))?).ok()?.get(..self.dimensions)
    }

    /// The owners of a slab's slots. Empty if the slab is too short.
    #[inline]
    pub fn slot_owners<'s>(&self, slab: &'s [u8]) -> &'s [SlotOwner] {
        let bytes = slab.get(CHECKSUM_BYTES..slot_owner_span(self.slots_per_slab as usize).start);
        bytes.and_then(|bytes| <[SlotOwner]>::ref_from_bytes(bytes).ok()).unwrap_or_default()
    }

    /// Checks a slab's length and checksum.
    pub(in crate::storage) fn verify(
        &self,
        array: SlabArray,
        number: u32,
        slab: &[u8],
    ) -> Result<()> {
        if slab.len() == self.slab_bytes(array) && is_intact(slab) {
            return Ok(());
        }
        let of =
            if let SlabArray::Links(level) = array { &format!(" of level {level}") } else { "" };
        Err(self.space.damaged(format_args!("slab {number}{of} fails its checksum")))
    }

    #[cold]
    pub fn unreadable(&self, slot: u32) -> Error {
        self.space.damaged(format_args!("slot {slot} cannot be read"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn layout(dimensions: u16, page: usize) -> Layout {
        let space =
            Space { dimensions: dimensions.into(), ..Space::read_from_bytes(&[0; 8]).unwrap() };
        Layout::new(space, page - PAGE_HEADER_BYTES)
    }

    #[test]
    fn owners_and_vectors_fit_their_slab_at_every_size() {
        for (dimensions, page) in (1..=16_384).flat_map(|d| [(d, 4096), (d, 16_384)]) {
            let layout = layout(dimensions, page);
            let last = layout.slots_per_slab as usize - 1;
            assert!(slot_owner_span(last).end <= layout.span(0).start);
            assert!(layout.span(last).end <= layout.vector_slab_bytes);
        }
    }

    #[test]
    fn each_row_of_a_level_belongs_to_one_slot() {
        let layout = layout(4, 4096);
        for level in 0..4 {
            let risen: Vec<_> = (0..1 << 16).filter(|slot| level_of(*slot) >= level).collect();
            assert_eq!(risen.len(), 1 << (16 - 4 * level));
            for slot in risen {
                let (number, place) = layout.row_place(level, slot);
                assert_eq!(layout.slot_of_row(level, number, place), slot);
            }
        }
    }
}

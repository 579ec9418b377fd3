//! The bytes of a block of node or edge records.
//!
//! In order, a block has a header, a directory, packed arrays of ids, sources and targets, and the
//! records, 8-aligned. The directory is `slots + 1` offsets or, if all records have one length, a
//! bitmap of the vacant slots. If the ids are dense enough they are left out, and a record's slot
//! is `id - first`.

use std::ops::Range;

use zerocopy::big_endian::{U16, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use crate::storage::codec::block::{HeadInfo, Page, ReadGuess};
use crate::storage::codec::packed::Packed;

/// Set in the offset of a slot that has no record. Real offsets are multiples of 8.
pub(super) const VACANT: u16 = 1;

/// A kind of directory: the offset of each record.
pub(super) const OFFSETS: u8 = 0;
/// A kind of directory: a bitmap in which no slot is vacant. Lookups do not read it, which saves a
/// cache miss.
pub(super) const CLEAR_BITS: u8 = 1;
/// A kind of directory: a bitmap with a set bit for each vacant slot.
pub(super) const BITS: u8 = 2;

#[derive(Clone, Copy, FromBytes, IntoBytes, KnownLayout, Immutable, Unaligned)]
#[repr(C)]
pub(super) struct Header {
    pub checksum: U64,
    pub first: U64,
    pub source_base: U64,
    pub target_base: U64,
    pub slots: U16,
    /// The length of every record, unless the directory has offsets.
    pub stride: U16,
    pub directory: u8,
    pub id_width: u8,
    pub source_width: u8,
    pub target_width: u8,
}

pub(super) const HEADER_BYTES: usize = size_of::<Header>();

impl Header {
    /// The offset of a packed array. `before` is the sum of the widths of the arrays that precede
    /// it.
    #[inline]
    pub fn array_at(&self, before: usize) -> usize {
        let slots = usize::from(self.slots.get());
        let directory = if self.directory == OFFSETS { (slots + 1) * 2 } else { slots.div_ceil(8) };
        HEADER_BYTES + directory + slots * before
    }

    /// The offset of the first record.
    #[inline]
    pub fn records_at(&self) -> usize {
        let widths = [self.id_width, self.source_width, self.target_width];
        self.array_at(widths.map(usize::from).iter().sum()).next_multiple_of(8)
    }
}

/// A record and, for an edge, its source and target. A node's ends are zero.
#[derive(Clone, Copy, Default)]
pub(crate) struct Entry<'a> {
    pub id: u64,
    pub ends: [u64; 2],
    pub bytes: &'a [u8],
}

/// A view of a block. Its methods return `None` where the bytes are damaged.
#[derive(Clone, Copy)]
pub(crate) struct Block<'a> {
    pub(super) page: &'a [u8],
    pub(super) head: &'a [u8],
    pub(super) header: &'a Header,
}

impl<'a> Block<'a> {
    #[inline]
    pub fn parse(page: &'a [u8]) -> Option<Self> {
        Self::of(page.into())
    }

    /// Like [`parse`](Self::parse), but reads the header and directory from the page's `head`.
    #[inline]
    pub fn of(Page { head, bytes }: Page<'a>) -> Option<Self> {
        Some(Self { page: bytes, head, header: Header::ref_from_prefix(head).ok()?.0 })
    }

    #[inline]
    fn array(&self, before: usize, width: u8, base: U64) -> Option<Packed<'a>> {
        let header = self.header;
        Packed::new(self.page, header.array_at(before), header.slots.get(), width, base.get())
    }

    #[inline]
    pub(super) fn ids(&self) -> Option<Packed<'a>> {
        self.array(0, self.header.id_width, self.header.first)
    }

    /// The slot for `id`, which may be vacant. `Some(None)` means that the block has no slot for
    /// the id.
    #[inline]
    pub fn slot_of(&self, id: u64) -> Option<Option<usize>> {
        if self.header.id_width != 0 {
            return self.search(id);
        }
        let slot = id.wrapping_sub(self.header.first.get());
        Some((slot < self.header.slots.get().into()).then_some(slot as usize))
    }

    /// Finds the slot of `id` in a block that stores its ids.
    #[inline(never)]
    fn search(&self, id: u64) -> Option<Option<usize>> {
        let ids = self.ids()?;
        let slot = ids.lower_bound(id);
        Some((slot < ids.len() && ids.get(slot) == id).then_some(slot))
    }

    #[inline]
    fn offset(&self, slot: usize) -> Option<u16> {
        Some(u16::from_le_bytes(*self.head.get(HEADER_BYTES + slot * 2..)?.first_chunk()?))
    }

    /// The record in a slot. `Some(None)` means that the slot is vacant.
    #[inline]
    pub fn bytes(&self, slot: usize) -> Option<Option<&'a [u8]>> {
        self.span(slot)?.map_or(Some(None), |span| self.page.get(span).map(Some))
    }

    /// Where the record in a slot lies. `Some(None)` means that the slot is vacant.
    #[inline]
    pub(super) fn span(&self, slot: usize) -> Option<Option<Range<usize>>> {
        let vacant;
        let span = if self.header.directory == OFFSETS {
            let start = self.offset(slot)?;
            let end = self.offset(slot + 1)? & !VACANT;
            vacant = start & VACANT != 0;
            usize::from(start)..usize::from(end)
        } else {
            let stride = usize::from(self.header.stride.get());
            let start = self.header.records_at() + slot * stride;
            vacant = self.header.directory != CLEAR_BITS
                && self.head.get(HEADER_BYTES + slot / 8)? >> (slot % 8) & 1 != 0;
            start..start + stride
        };
        Some((!vacant).then_some(span))
    }

    /// The offset at which the last record ends.
    pub(super) fn records_end(&self) -> Option<usize> {
        let slots = usize::from(self.header.slots.get());
        match self.header.directory {
            OFFSETS => self.offset(slots).map(usize::from),
            _ => Some(self.header.records_at() + slots * usize::from(self.header.stride.get())),
        }
    }

    /// Tells a fence how much of the block to copy, and where lookups will read.
    pub(in crate::storage) fn head_info(&self) -> HeadInfo {
        let header = self.header;
        let in_head = match header.directory {
            OFFSETS => ReadGuess::new(HEADER_BYTES + 2, 2),
            _ => ReadGuess::default(),
        };
        let bytes = self.records_end().unwrap_or(0).saturating_sub(header.records_at());
        let mean_bytes = bytes / usize::from(header.slots.get().max(1));
        let in_body = ReadGuess::new(header.records_at() + 8, mean_bytes);
        HeadInfo { head_bytes: header.array_at(0), header_bytes: 0, guesses: [in_head, in_body] }
    }

    /// The source and target of the edge in a slot.
    #[inline]
    pub fn ends(&self, slot: usize) -> Option<[u64; 2]> {
        Some(self.end_arrays()?.map(|array| array.get(slot)))
    }

    #[inline]
    fn end_arrays(&self) -> Option<[Packed<'a>; 2]> {
        let Header { id_width, source_width, target_width, .. } = *self.header;
        let before_targets = usize::from(id_width) + usize::from(source_width);
        let sources = self.array(id_width.into(), source_width, self.header.source_base)?;
        Some([sources, self.array(before_targets, target_width, self.header.target_base)?])
    }

    /// Appends the block's records to `out`, and checks that their ids ascend and their lengths are
    /// whole words.
    pub fn decode(&self, out: &mut Vec<Entry<'a>>) -> Option<()> {
        let ids = self.ids()?;
        let ends = self.end_arrays()?;
        let dense = self.header.id_width == 0;
        out.reserve(ids.len() + 1);
        for slot in 0..ids.len() {
            let bytes = self.bytes(slot)?;
            // A block that stores its ids must have no vacant slot. Such a slot's id would escape
            // the check of order below, and could mislead the binary search.
            if !dense && bytes.is_none() {
                return None;
            }
            if let Some(bytes) = bytes {
                let id = ids.get(slot).checked_add(if dense { slot as u64 } else { 0 })?;
                let ordered = out.last().is_none_or(|last| last.id < id);
                if !ordered || !bytes.len().is_multiple_of(8) {
                    return None;
                }
                out.push(Entry { id, ends: ends.map(|array| array.get(slot)), bytes });
            }
        }
        Some(())
    }
}

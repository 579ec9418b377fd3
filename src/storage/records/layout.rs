//! The bytes of a block of node or edge records.
//!
//! A header; `slots + 1` offsets; ids, sources and targets as packed arrays; then the records,
//! 8-aligned. Where ids are dense enough they are left out, and a slot is `id - first`.

use zerocopy::big_endian::{U16, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use crate::storage::block::Layout;
use crate::storage::packed::{self, Packed, width_for};

/// Set in the offset of a slot that has no record. Real offsets are multiples of 8.
const VACANT: u16 = 1;

#[derive(FromBytes, IntoBytes, KnownLayout, Immutable, Unaligned)]
#[repr(C)]
struct Header {
    checksum: U64,
    first: U64,
    source_base: U64,
    target_base: U64,
    slots: U16,
    id_width: u8,
    source_width: u8,
    target_width: u8,
    reserved: [u8; 3],
}

pub(super) const HEADER_BYTES: usize = size_of::<Header>();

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
    page: &'a [u8],
    header: &'a Header,
    offsets: &'a [[u8; 2]],
}

impl<'a> Block<'a> {
    #[inline]
    pub fn parse(page: &'a [u8]) -> Option<Self> {
        let (header, rest) = Header::ref_from_prefix(page).ok()?;
        let offsets = rest.as_chunks().0.get(..=usize::from(header.slots.get()))?;
        Some(Self { page, header, offsets })
    }

    /// The packed array that follows `before` bytes of other arrays for each slot.
    #[inline]
    fn column(&self, before: usize, width: u8, base: U64) -> Option<Packed<'a>> {
        let slots = self.header.slots.get();
        let at = HEADER_BYTES + self.offsets.len() * 2 + usize::from(slots) * before;
        Packed::new(self.page, at, slots, width, base.get())
    }

    #[inline]
    fn ids(&self) -> Option<Packed<'a>> {
        self.column(0, self.header.id_width, self.header.first)
    }

    /// The slot that `id` would be in.
    #[inline]
    pub fn slot_of(&self, id: u64) -> Option<Option<usize>> {
        let slots = self.offsets.len() - 1;
        if self.header.id_width == 0 {
            let slot = id.wrapping_sub(self.header.first.get());
            return Some((slot < slots as u64).then_some(slot as usize));
        }
        let ids = self.ids()?;
        let slot = ids.lower_bound(id);
        Some((slot < slots && ids.get(slot) == id).then_some(slot))
    }

    #[inline]
    pub fn bytes(&self, slot: usize) -> Option<Option<&'a [u8]>> {
        let start = u16::from_le_bytes(*self.offsets.get(slot)?);
        let end = u16::from_le_bytes(*self.offsets.get(slot + 1)?) & !VACANT;
        if start & VACANT != 0 {
            return Some(None);
        }
        self.page.get(start.into()..end.into()).map(Some)
    }

    #[inline]
    pub fn ends(&self, slot: usize) -> Option<[u64; 2]> {
        let Header { id_width, source_width, target_width, .. } = *self.header;
        let before_targets = usize::from(id_width) + usize::from(source_width);
        let sources = self.column(id_width.into(), source_width, self.header.source_base)?;
        let targets = self.column(before_targets, target_width, self.header.target_base)?;
        Some([sources.get(slot), targets.get(slot)])
    }

    /// Appends the block's records to `out`.
    pub fn decode(&self, out: &mut Vec<Entry<'a>>) -> Option<()> {
        let (ids, dense) = (self.ids()?, self.header.id_width == 0);
        out.reserve(ids.len() + 1);
        for slot in 0..ids.len() {
            if let Some(bytes) = self.bytes(slot)? {
                let id = ids.get(slot).checked_add(if dense { slot as u64 } else { 0 })?;
                let ordered = out.last().is_none_or(|last| last.id < id);
                (ordered && bytes.len().is_multiple_of(8)).then_some(())?;
                out.push(Entry { id, ends: self.ends(slot)?, bytes });
            }
        }
        Some(())
    }

    pub fn used(&self) -> usize {
        self.offsets.last().map_or(0, |end| u16::from_le_bytes(*end).into())
    }
}

/// What the size of a block depends on.
struct Shape {
    count: usize,
    bytes: usize,
    ids: [u64; 2],
    low: [u64; 2],
    high: [u64; 2],
}

impl Shape {
    fn new(first: &Entry<'_>) -> Self {
        Self { count: 0, bytes: 0, ids: [first.id; 2], low: first.ends, high: first.ends }
    }

    #[inline]
    fn add(&mut self, entry: &Entry<'_>) {
        self.count += 1;
        self.bytes += entry.bytes.len();
        self.ids[1] = entry.id;
        for end in 0..2 {
            self.low[end] = self.low[end].min(entry.ends[end]);
            self.high[end] = self.high[end].max(entry.ends[end]);
        }
    }

    #[inline]
    fn end_width(&self, end: usize) -> usize {
        width_for(self.high[end] - self.low[end])
    }

    /// The number of slots and the width of ids, whichever way takes less room. So a block never
    /// grows by losing a record.
    #[inline]
    fn slots(&self) -> (usize, usize) {
        let spread = self.ids[1] - self.ids[0];
        let (per_slot, id_width) = (2 + self.end_width(0) + self.end_width(1), width_for(spread));
        if spread < 1 << 15
            && (spread as usize + 1) * per_slot <= self.count * (per_slot + id_width)
        {
            (spread as usize + 1, 0)
        } else {
            (self.count, id_width)
        }
    }

    #[inline]
    fn records_at(&self) -> usize {
        let (slots, id_width) = self.slots();
        let arrays = slots * (2 + id_width + self.end_width(0) + self.end_width(1));
        (HEADER_BYTES + 2 + arrays).next_multiple_of(8)
    }
}

impl Layout for Entry<'_> {
    type Key = [u8; 8];

    fn fit(entries: &[Self], capacity: usize) -> usize {
        let mut shape = Shape::new(&entries[0]);
        let overflows = |entry| {
            shape.add(entry);
            shape.records_at() + shape.bytes > capacity
        };
        entries.iter().position(overflows).unwrap_or(entries.len()).max(1)
    }

    fn cut(entries: &[Self], count: usize) -> (usize, Self::Key) {
        (count, entries[count - 1].id.to_be_bytes())
    }

    fn encode(entries: &[Self], page: &mut [u8]) {
        let mut shape = Shape::new(&entries[0]);
        entries.iter().for_each(|entry| shape.add(entry));
        let ((slots, id_width), first) = (shape.slots(), shape.ids[0]);
        let header = Header {
            checksum: U64::ZERO,
            first: first.into(),
            source_base: shape.low[0].into(),
            target_base: shape.low[1].into(),
            slots: (slots as u16).into(),
            id_width: id_width as u8,
            source_width: shape.end_width(0) as u8,
            target_width: shape.end_width(1) as u8,
            reserved: [0; 3],
        };
        page[..HEADER_BYTES].copy_from_slice(header.as_bytes());

        let slot_of = |index: usize| match id_width {
            0 => (entries[index].id - first) as usize,
            _ => index,
        };
        let ids = entries.iter().map(|entry| entry.id - first);
        let mut at = packed::write(page, HEADER_BYTES + (slots + 1) * 2, id_width, ids);
        for end in 0..2 {
            let width = shape.end_width(end);
            for (index, entry) in entries.iter().enumerate().filter(|_| width > 0) {
                let difference = std::iter::once(entry.ends[end] - shape.low[end]);
                packed::write(page, at + slot_of(index) * width, width, difference);
            }
            at += slots * width;
        }

        let (mut at, mut slot) = (shape.records_at(), 0);
        let mut put_offset = |page: &mut [u8], offset: u16| {
            page[HEADER_BYTES + slot * 2..][..2].copy_from_slice(&offset.to_le_bytes());
            slot += 1;
        };
        for (index, entry) in entries.iter().enumerate() {
            let vacant = if index == 0 { 0 } else { slot_of(index) - slot_of(index - 1) - 1 };
            (0..vacant).for_each(|_| put_offset(page, at as u16 | VACANT));
            put_offset(page, at as u16);
            page[at..at + entry.bytes.len()].copy_from_slice(entry.bytes);
            at += entry.bytes.len();
        }
        put_offset(page, at as u16);
    }
}

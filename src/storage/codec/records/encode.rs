//! Encodes blocks of records, each in the smallest layout that holds it.

use zerocopy::IntoBytes;
use zerocopy::big_endian::U64;

use super::layout::{BITS, CLEAR_BITS, Entry, HEADER_BYTES, Header, OFFSETS, VACANT};
use crate::storage::codec::block::Layout;
use crate::storage::codec::packed::{self, width_for};

/// The most slots in a block. Empty records take no room, so without this limit the work of
/// rewriting a block would be unbounded.
pub(super) const MAX_SLOTS: usize = 4096;

/// The statistics of some records that decide the size of their block. Each pair is a minimum and a
/// maximum.
#[derive(Clone, Copy)]
struct Shape {
    count: usize,
    /// The total length of the records.
    bytes: usize,
    lengths: [usize; 2],
    ids: [u64; 2],
    /// The range of the sources, and that of the targets.
    ends: [[u64; 2]; 2],
}

impl Shape {
    fn of(entries: &[Entry<'_>]) -> Self {
        let Entry { id, ends, bytes } = entries[0];
        let lengths = [bytes.len(); 2];
        let ends = ends.map(|end| [end; 2]);
        Self { count: 0, bytes: 0, lengths, ids: [id; 2], ends }.with(entries)
    }

    /// The shape after `entries` are appended.
    #[inline]
    fn with(mut self, entries: &[Entry<'_>]) -> Self {
        fn widen<T: Ord + Copy>([low, high]: [T; 2], value: T) -> [T; 2] {
            [low.min(value), high.max(value)]
        }
        for entry in entries {
            self.bytes += entry.bytes.len();
            self.lengths = widen(self.lengths, entry.bytes.len());
            self.ids[1] = entry.id;
            self.ends = [0, 1].map(|end| widen(self.ends[end], entry.ends[end]));
        }
        self.count += entries.len();
        self
    }

    /// Returns the header of the smallest layout, and the bytes that the layout uses. The
    /// candidates are stored ids, and dense ids with either kind of directory.
    ///
    /// No layout grows when a record is removed, so a delete never splits a block.
    fn smallest(&self) -> (Header, usize) {
        let spread = self.ids[1] - self.ids[0];
        let layout = |slots: usize, id_width: usize, uniform: bool| {
            let [source_width, target_width] = self.ends.map(|[low, high]| width_for(high - low));
            let bits = if slots == self.count { CLEAR_BITS } else { BITS };
            let stride = if uniform { self.lengths[0] } else { 0 };
            let header = Header {
                checksum: U64::ZERO,
                first: self.ids[0].into(),
                source_base: self.ends[0][0].into(),
                target_base: self.ends[1][0].into(),
                slots: (slots as u16).into(),
                stride: (stride as u16).into(),
                directory: if uniform { bits } else { OFFSETS },
                id_width: id_width as u8,
                source_width: source_width as u8,
                target_width: target_width as u8,
            };
            let used = header.records_at() + if uniform { slots * stride } else { self.bytes };
            (header, used)
        };
        let uniform = self.lengths[0] == self.lengths[1];
        let mut best = layout(self.count, width_for(spread), uniform);
        if spread < MAX_SLOTS as u64 {
            for dense in [false, uniform].map(|uniform| layout(spread as usize + 1, 0, uniform)) {
                best = if dense.1 <= best.1 { dense } else { best };
            }
        }
        best
    }
}

/// The bytes that a block of these entries would use.
pub(in crate::storage) fn used(entries: &[Entry<'_>]) -> usize {
    Shape::of(entries).smallest().1
}

impl Layout for Entry<'_> {
    type Key = [u8; 8];

    fn fit(entries: &[Self], capacity: usize) -> usize {
        let mut shape = Shape::of(&entries[..1]);
        // Add entries in large steps while they fit, and then in smaller steps.
        for stride in [64, 8, 1] {
            for more in entries[shape.count..].chunks(stride) {
                let larger = shape.with(more);
                if larger.count > MAX_SLOTS || larger.smallest().1 > capacity {
                    break;
                }
                shape = larger;
            }
        }
        shape.count
    }

    fn cut(entries: &[Self], count: usize) -> (usize, Self::Key) {
        (count, entries[count - 1].id.to_be_bytes())
    }

    fn encode(entries: &[Self], page: &mut [u8]) {
        let header = Shape::of(entries).smallest().0;
        page[..HEADER_BYTES].copy_from_slice(header.as_bytes());
        let first = header.first.get();
        let slots = usize::from(header.slots.get());
        let slotted = entries.iter().enumerate().map(|(index, entry)| match header.id_width {
            0 => ((entry.id - first) as usize, entry),
            _ => (index, entry),
        });

        let ids = entries.iter().map(|entry| entry.id - first);
        let mut at = packed::write(page, header.array_at(0), header.id_width.into(), ids);
        let ends =
            [(header.source_width, header.source_base), (header.target_width, header.target_base)];
        for (end, (width, base)) in ends.into_iter().enumerate().filter(|(_, end)| end.0 > 0) {
            let width = usize::from(width);
            for (slot, entry) in slotted.clone() {
                let difference = std::iter::once(entry.ends[end] - base.get());
                packed::write(page, at + slot * width, width, difference);
            }
            at += slots * width;
        }

        // Writes the directory's entry for a slot whose record starts at `at`.
        let mark = |page: &mut [u8], slot: usize, at: usize, vacant: bool| match header.directory {
            OFFSETS => {
                let offset = at as u16 | if vacant { VACANT } else { 0 };
                page[HEADER_BYTES + slot * 2..][..2].copy_from_slice(&offset.to_le_bytes());
            }
            _ if vacant => page[HEADER_BYTES + slot / 8] |= 1 << (slot % 8),
            _ => {}
        };
        let mut at = header.records_at();
        let mut next = 0;
        for (slot, entry) in slotted {
            for vacant in next..slot {
                mark(page, vacant, at, true);
                at += usize::from(header.stride.get());
            }
            mark(page, slot, at, false);
            page[at..at + entry.bytes.len()].copy_from_slice(entry.bytes);
            at += entry.bytes.len();
            next = slot + 1;
        }
        mark(page, slots, at, false);
    }
}

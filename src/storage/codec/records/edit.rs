//! Changes one record of a block by moving bytes, which is many times faster than encoding anew.
//!
//! Each function returns `None`, with the page unchanged, where the block's layout would have to
//! change or its bytes are damaged.

use zerocopy::{FromBytes, IntoBytes};

use super::encode::MAX_SLOTS;
use super::layout::{Block, Entry, HEADER_BYTES, Header, OFFSETS};
use crate::storage::codec::packed::width_for;

/// Replaces the record `id` with another of the same length.
#[inline]
pub(in crate::storage) fn overwrite(page: &mut [u8], id: u64, bytes: &[u8]) -> Option<()> {
    let block = Block::parse(page)?;
    let span = block.span(block.slot_of(id)??)??;
    page.get_mut(span).filter(|old| old.len() == bytes.len())?.copy_from_slice(bytes);
    Some(())
}

/// Adds a record whose id directly follows the last slot of a block that leaves its ids out.
pub(in crate::storage) fn append(page: &mut [u8], new: &Entry<'_>, capacity: usize) -> Option<()> {
    let old = Header::read_from_prefix(page).ok()?.0;
    let slots = usize::from(old.slots.get());
    let has_offsets = old.directory == OFFSETS;
    let is_next = old.id_width == 0 && new.id.checked_sub(old.first.get())? == slots as u64;
    let fits_stride = has_offsets || new.bytes.len() == usize::from(old.stride.get());
    if !is_next || !fits_stride || slots >= MAX_SLOTS {
        return None;
    }
    let source = new.ends[0].checked_sub(old.source_base.get())?;
    let target = new.ends[1].checked_sub(old.target_base.get())?;
    let source_width = usize::from(old.source_width);
    let target_width = usize::from(old.target_width);
    let fits = |difference, width| (width_for(difference)..=8).contains(&width);
    if !fits(source, source_width) || !fits(target, target_width) {
        return None;
    }

    let header = Header { slots: old.slots + 1, ..old };
    let old_end = Block::parse(page)?.records_end()?;
    let shift = header.records_at() - old.records_at();
    let end = old_end + shift + new.bytes.len();
    if old_end < old.records_at() || end > capacity.min(page.len()) {
        return None;
    }

    // Every part moves towards the end of the page, so the last part moves first.
    page.copy_within(old.records_at()..old_end, header.records_at());
    page[old_end + shift..end].copy_from_slice(new.bytes);
    for (before, width, value) in [(source_width, target_width, target), (0, source_width, source)]
    {
        let from = old.array_at(before);
        let to = header.array_at(before);
        page.copy_within(from..from + slots * width, to);
        page[to + slots * width..][..width].copy_from_slice(&value.to_le_bytes()[..width]);
    }
    page[header.array_at(source_width + target_width)..header.records_at()].fill(0);

    let directory = &mut page[HEADER_BYTES..header.array_at(0)];
    if has_offsets {
        let offsets = directory.as_chunks_mut().0;
        for offset in &mut offsets[..=slots] {
            *offset = u16::from_le_bytes(*offset).wrapping_add(shift as u16).to_le_bytes();
        }
        offsets[slots + 1] = (end as u16).to_le_bytes();
    } else {
        // Clears the bit of the new slot, and those that pad the bitmap.
        directory[slots / 8] &= (1 << (slots % 8)) - 1;
    }
    page[..HEADER_BYTES].copy_from_slice(header.as_bytes());
    Some(())
}

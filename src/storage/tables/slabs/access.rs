//! Reads a slot's vector, owner and links, wherever the slabs come from.

use crate::error::Result;
use crate::storage::codec::slabs::{LEVELS, Layout, Row, SlabArray, SlotOwner, rows};

/// A source of the slabs of one space, with methods that read single slots from them.
pub(crate) trait Slabs {
    fn layout(&self) -> &Layout;

    /// The bytes of a slab. Empty if there is no such slab.
    fn slab(&self, array: SlabArray, number: u32) -> Result<&[u8]>;

    /// Counts the lookups that went to the B+tree towards the building of a shared fence. Call it
    /// when a search or an edit is done.
    fn report_misses(&self) {}

    #[inline(always)]
    fn vector(&self, slot: u32) -> Result<&[f32]> {
        let (number, place) = self.layout().place(slot);
        let vector = self.layout().vector(self.slab(SlabArray::Vectors, number)?, place);
        vector.ok_or_else(|| self.layout().unreadable(slot))
    }

    #[inline]
    fn slot_owner(&self, slot: u32) -> Result<SlotOwner> {
        let (number, place) = self.layout().place(slot);
        let slot_owners = self.layout().slot_owners(self.slab(SlabArray::Vectors, number)?);
        slot_owners.get(place).copied().ok_or_else(|| self.layout().unreadable(slot))
    }

    /// The slot's links on a level that it reaches.
    #[inline(always)]
    fn row(&self, level: u8, slot: u32) -> Result<&Row> {
        let (number, place) = self.layout().row_place(level, slot);
        Ok(rows(self.slab(SlabArray::Links(level), number)?).get(place).unwrap_or(&[0; _]))
    }

    /// Whether the slot is in the search graph. A stale link may lead to a slot that has left the
    /// graph.
    #[inline]
    fn is_member(&self, level: u8, slot: u32) -> Result<bool> {
        Ok(self.row(level, slot)?[0] != 0)
    }

    /// A member of the highest level that has any, among the slots up to `slots`. Zero if the
    /// search graph is empty.
    fn highest_member(&self, slots: u32) -> Result<u32> {
        for level in (0..LEVELS).rev() {
            for number in 0..=self.layout().row_place(level, slots).0 {
                let rows = rows(self.slab(SlabArray::Links(level), number)?);
                if let Some(place) = rows.iter().position(|row| row[0] != 0) {
                    return Ok(self.layout().slot_of_row(level, number, place));
                }
            }
        }
        Ok(0)
    }
}

//! Changes to a space, made on copies of its slabs and then written together.

use std::collections::hash_map::Entry;

use zerocopy::{FromBytes, IntoBytes};

use super::access::Slabs;
use super::head::Head;
use crate::error::{Error, Result};
use crate::storage::codec::checksum;
use crate::storage::codec::slabs::{
    Layout, MAX_SLOT, Row, SlabArray, SlotOwner, Space, row_span, slot_owner_span,
};
use crate::storage::transaction::Txn;

/// For each [`SlabArray`], the copies of the changed slabs by number. They are held as words so
/// that they are 8-aligned.
type Copies = [foldhash::HashMap<u32, Box<[u64]>>; SlabArray::COUNT];

/// A space with uncommitted changes laid over its stored slabs. It writes nothing to the
/// transaction, so threads can read it together.
pub(crate) struct Editor<S> {
    stored: S,
    pub head: Head,
    copies: Copies,
}

/// What an [`Editor`] has changed.
#[must_use]
pub(crate) struct Edits {
    space: Space,
    head: Head,
    copies: Copies,
}

impl<S: Slabs> Slabs for Editor<S> {
    #[inline]
    fn layout(&self) -> &Layout {
        self.stored.layout()
    }

    #[inline(always)]
    fn slab(&self, array: SlabArray, number: u32) -> Result<&[u8]> {
        match self.copies[array.number() as usize].get(&number) {
            Some(copy) => Ok(copy.as_bytes()),
            None => self.stored.slab(array, number),
        }
    }
}

impl<S: Slabs> Editor<S> {
    pub fn new(stored: S, head: Head) -> Self {
        Self { stored, head, copies: Copies::default() }
    }

    /// The editor's copy of a slab, which is made on first use. A new slab starts as zeros. The
    /// checksum is verified before copying, so that a write never stores damaged bytes under a new
    /// checksum.
    fn slab_mut(&mut self, array: SlabArray, number: u32) -> Result<&mut [u8]> {
        let copy = match self.copies[array.number() as usize].entry(number) {
            Entry::Occupied(copy) => copy.into_mut(),
            Entry::Vacant(vacant) => {
                let layout = self.stored.layout();
                let slab = self.stored.slab(array, number)?;
                let mut copy = vec![0u64; layout.slab_bytes(array) / 8].into_boxed_slice();
                if !slab.is_empty() {
                    layout.verify(array, number, slab)?;
                    copy.as_mut_bytes().copy_from_slice(slab);
                }
                vacant.insert(copy)
            }
        };
        Ok(copy.as_mut_bytes())
    }

    /// Replaces a slot's links on one level.
    pub fn set_row(&mut self, level: u8, slot: u32, row: &Row) -> Result<()> {
        let (number, place) = self.layout().row_place(level, slot);
        self.slab_mut(SlabArray::Links(level), number)?[row_span(place)]
            .copy_from_slice(row.as_bytes());
        Ok(())
    }

    pub fn slot_owner_mut(&mut self, slot: u32) -> Result<&mut SlotOwner> {
        let layout = *self.layout();
        if !(1..=self.head.slots.get()).contains(&slot) {
            return Err(layout.unreadable(slot));
        }
        let (number, place) = layout.place(slot);
        let bytes = &mut self.slab_mut(SlabArray::Vectors, number)?[slot_owner_span(place)];
        SlotOwner::mut_from_bytes(bytes).map_err(|_| layout.unreadable(slot))
    }

    fn vector_mut(&mut self, slot: u32) -> Result<&mut [u8]> {
        let (number, place) = self.layout().place(slot);
        let span = self.layout().span(place);
        Ok(&mut self.slab_mut(SlabArray::Vectors, number)?[span])
    }

    /// Stores a vector, which must have the space's dimensions, and returns its slot. A free slot
    /// is reused before a new slot is added.
    pub fn allocate_slot(&mut self, owner: u64, vector: &[f32]) -> Result<u32> {
        let mut slot = self.head.free.get();
        if slot == 0 {
            if self.head.slots.get() == MAX_SLOT {
                return Err(Error::Limit(format!("a field holds at most {MAX_SLOT} vectors")));
            }
            self.head.slots += 1;
            slot = self.head.slots.get();
        }
        let slot_owner = SlotOwner { owner: owner.into(), ..SlotOwner::default() };
        let before = std::mem::replace(self.slot_owner_mut(slot)?, slot_owner);
        if before.owner != 0 {
            return Err(self.layout().space.damaged(format_args!("slot {slot} is not free")));
        }
        self.head.free.set(before.next.get());
        self.head.live.set(self.head.live.get().saturating_add(1));
        self.vector_mut(slot)?[..size_of_val(vector)].copy_from_slice(vector.as_bytes());
        Ok(slot)
    }

    /// Erases a vector, and makes its slot the next to be used.
    pub fn free_slot(&mut self, slot: u32) -> Result<()> {
        *self.slot_owner_mut(slot)? =
            SlotOwner { next: self.head.free.get().into(), ..SlotOwner::default() };
        self.head.free.set(slot);
        self.head.live.set(self.head.live.get().saturating_sub(1));
        self.vector_mut(slot)?.fill(0);
        Ok(())
    }

    /// Gives slot `n + 1` the owner `owners[n]`, or frees the slot if that is zero. The head and
    /// the free list are rebuilt, and all chains of equal vectors are forgotten.
    pub fn reassign(&mut self, owners: &[u64]) -> Result<()> {
        let last = owners.len() as u32;
        self.head = Head { slots: last.into(), live: last.into(), ..Head::default() };
        for (slot, &owner) in (1..last + 1).zip(owners).rev() {
            let slot_owner = SlotOwner { owner: owner.into(), ..SlotOwner::default() };
            if owner == 0 {
                self.free_slot(slot)?;
            } else if self.slot_owner(slot)?.as_bytes() != slot_owner.as_bytes() {
                *self.slot_owner_mut(slot)? = slot_owner;
            }
        }
        Ok(())
    }

    /// Ends the borrow of the transaction, so that the changes can be stored in it.
    pub fn finish(self) -> Edits {
        self.stored.report_misses();
        Edits { space: self.layout().space, head: self.head, copies: self.copies }
    }
}

impl Edits {
    /// Writes the changed slabs and the head, and updates the shared fence. A space with no vector
    /// left is removed.
    pub fn store(self, txn: &mut Txn<'_>) -> Result<()> {
        let Self { space, head, copies } = self;
        if head.live == 0 {
            return space.clear_links(txn, head);
        }
        let mut changed = Vec::new();
        for (array, copies) in (0..).map_while(SlabArray::numbered).zip(copies) {
            let mut copies: Vec<_> = copies.into_iter().collect();
            copies.sort_unstable_by_key(|(number, _)| *number);
            for (number, mut copy) in copies {
                checksum::seal(copy.as_mut_bytes());
                txn.put(array.table(), space.key(array, number).as_bytes(), copy.as_bytes())?;
                changed.push((array, number));
            }
        }
        let stamps = [head.stamp.get(), space.put_head(txn, head)?];
        txn.store.slab_fences.record_write(space, txn.id(), stamps, &changed);
        Ok(())
    }
}

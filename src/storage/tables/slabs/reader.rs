//! Reads the slabs of one space within a transaction: through the shared fence, or else the B+tree.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::marker::PhantomData;
use std::sync::Arc;

use zerocopy::{FromBytes, IntoBytes};

use super::access::Slabs;
use super::fence::Fence;
use super::head::{Head, Key};
use crate::error::Result;
use crate::storage::cache::slab_fences::{Addresses, SpaceView};
use crate::storage::codec::slabs::{Layout, MAX_SLOT, SlabArray, Space};
use crate::storage::lmdb::Table;
use crate::storage::transaction::Txn;

/// Reads the slabs of one space, through the shared fence where it can, and otherwise through the
/// B+tree.
pub(crate) struct SlabReader<'t> {
    txn: &'t Txn<'t>,
    layout: Layout,
    /// The shared fence, if it is valid in this transaction.
    shared: Option<Arc<Addresses>>,
    /// Whether a new shared fence would serve this transaction.
    counts_misses: bool,
    /// How many lookups have gone to the B+tree since they were last reported.
    lookups: Cell<usize>,
}

impl<'t> SlabReader<'t> {
    /// A reader that uses only the B+tree, which suits a few lookups.
    pub fn new(txn: &'t Txn<'t>, space: Space) -> Self {
        let layout = Layout::new(space, txn.page_bytes());
        Self { txn, layout, shared: None, counts_misses: false, lookups: Cell::new(0) }
    }

    /// Returns a reader that uses the shared fence, and the space's head. Builds the fence first if
    /// enough lookups have missed it.
    pub fn fenced(txn: &'t Txn<'t>, space: Space) -> Result<(Self, Head)> {
        let mut reader = Self::new(txn, space);
        let head = space.head(txn)?;
        if head.live == 0 {
            return Ok((reader, head));
        }
        let slabs = reader.layout.slab_count(SlabArray::Vectors, head.slots.get()) as usize;
        let threshold = txn.store.tuning.min_fence_misses.max(slabs / 2);
        let view = SpaceView {
            stamp: head.stamp.get(),
            txn_id: txn.id(),
            snapshot: txn.snapshot(),
            is_committed: !txn.has_changed_slabs(),
        };
        let build = || Ok(reader.fence(&head)?.addresses);
        let access = txn.store.slab_fences.acquire(space, view, threshold, build)?;
        reader.shared = access.addresses;
        reader.counts_misses = access.counts_misses;
        Ok((reader, head))
    }

    /// A slab, if the shared fence has it.
    #[inline(always)]
    fn by_fence(&self, array: SlabArray, number: u32) -> Option<&'t [u8]> {
        // SAFETY: `fenced` took only addresses that were built from this transaction's state or
        // listed for its stamp. The state cannot change while the reader borrows the transaction.
        unsafe { self.shared.as_ref()?.slab(&self.layout, array, number) }
    }

    /// Adds `lookups` to the shared count that decides when a fence is built.
    fn flush_miss_count(&self) {
        let lookups = self.lookups.take();
        if lookups > 0 && self.counts_misses {
            self.txn.store.slab_fences.count_misses(self.layout.space, lookups);
        }
    }

    /// Builds a fence for this transaction alone.
    pub fn fence(&self, head: &Head) -> Result<Fence<'t>> {
        self.fence_of(head, &[Table::Vectors, Table::VectorLinks])
    }

    /// Builds a fence over the slabs in `tables`, and checks the length and number of each slab.
    pub(super) fn fence_of(&self, head: &Head, tables: &[Table]) -> Result<Fence<'t>> {
        let layout = self.layout;
        let mut addresses = Addresses::default();
        for &table in tables {
            self.for_each_slab(table, |array, number, slab| {
                if slab.len() != layout.slab_bytes(array)
                    || number >= layout.slab_count(array, head.slots.get())
                {
                    return Err(layout
                        .space
                        .damaged(format_args!("slab {number} does not belong")));
                }
                addresses.push(array, number, slab);
                Ok(())
            })?;
        }
        Ok(Fence { layout, addresses, txn: PhantomData })
    }

    #[inline(always)]
    fn get(&self, array: SlabArray, number: u32) -> Result<&'t [u8]> {
        self.by_fence(array, number).map_or_else(|| self.by_tree(array, number), Ok)
    }

    #[inline(never)]
    fn by_tree(&self, array: SlabArray, number: u32) -> Result<&'t [u8]> {
        self.lookups.set(self.lookups.get() + 1);
        let key = self.layout.space.key(array, number);
        Ok(self.txn.get(array.table(), key.as_bytes())?.unwrap_or_default())
    }

    /// The bytes of a vector, padded to whole words, borrowed for as long as the transaction lives.
    pub fn words(&self, slot: u32) -> Result<&'t [u8]> {
        let (number, place) = self.layout.place(slot);
        let words = self.get(SlabArray::Vectors, number)?.get(self.layout.span(place));
        words.ok_or_else(|| self.layout.unreadable(slot))
    }

    /// Like [`Slabs::vector`], but borrowed from the transaction and not from the reader.
    pub fn borrow_vector(&self, slot: u32) -> Result<&'t [f32]> {
        let (number, place) = self.layout.place(slot);
        let vector = self.layout.vector(self.get(SlabArray::Vectors, number)?, place);
        vector.ok_or_else(|| self.layout.unreadable(slot))
    }

    /// Fails at the first slab of the table that has the wrong key, length or checksum.
    pub fn verify(&self, table: Table) -> Result<()> {
        self.for_each_slab(table, |array, number, slab| self.layout.verify(array, number, slab))
    }

    /// How many slots the stored slabs have room for, whatever the head says. Fails if a slab of
    /// vectors is damaged, or if their numbers have a gap.
    pub fn capacity(&self) -> Result<u32> {
        let mut slabs = 0;
        self.for_each_slab(Table::Vectors, |array, number, slab| {
            let expected = slabs;
            slabs += 1;
            // A missing slab is reported by verifying no bytes in its place.
            self.layout.verify(array, expected, if number == expected { slab } else { &[] })
        })?;
        Ok(slabs.saturating_mul(self.layout.slots_per_slab).min(MAX_SLOT))
    }

    /// Calls `visit` with each of the space's slabs in `table`, in order. The head is skipped.
    fn for_each_slab(
        &self,
        table: Table,
        mut visit: impl FnMut(SlabArray, u32, &'t [u8]) -> Result<()>,
    ) -> Result<()> {
        let space = self.layout.space;
        for pair in self.txn.prefixed(table, space.as_bytes())? {
            let (key, slab) = pair?;
            if key == space.as_bytes() {
                continue;
            }
            let parse = |key: Key| Some((SlabArray::numbered(key.array.get())?, key.number.get()));
            match Key::read_from_bytes(key).ok().and_then(parse) {
                Some((array, number)) if array.table() == table => visit(array, number, slab)?,
                _ => return Err(space.damaged("the key of a slab is malformed")),
            }
        }
        Ok(())
    }
}

impl Slabs for SlabReader<'_> {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    #[inline(always)]
    fn slab(&self, array: SlabArray, number: u32) -> Result<&[u8]> {
        self.get(array, number)
    }

    fn report_misses(&self) {
        self.flush_miss_count();
    }
}

#[cfg(feature = "testing")]
impl Txn<'_> {
    /// Drops the shared fences. A test must call this after it changes slabs without changing their
    /// space's stamp.
    pub fn discard_slab_fences(&self) {
        self.store.slab_fences.discard();
    }
}

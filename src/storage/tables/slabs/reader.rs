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
use crate::storage::codec::slabs::{Layout, MAX_SLOT, Shelf, Space};
use crate::storage::lmdb::Table;
use crate::storage::transaction::Txn;

/// Reaches slabs through the B+tree, or where it can through the shared fence.
pub(crate) struct Tree<'t> {
    txn: &'t Txn<'t>,
    layout: Layout,
    shared: Option<Arc<Addresses>>,
    /// Whether a new shared fence would serve this transaction, and how many lookups it would save.
    pays: bool,
    lookups: Cell<usize>,
}

impl<'t> Tree<'t> {
    pub fn new(txn: &'t Txn<'t>, space: Space) -> Self {
        let layout = Layout::new(space, txn.page_bytes());
        Self { txn, layout, shared: None, pays: false, lookups: Cell::new(0) }
    }

    /// Returns a reader that uses the shared fence, and the space's head. Builds the fence first if enough lookups have missed it.
    pub fn fenced(txn: &'t Txn<'t>, space: Space) -> Result<(Self, Head)> {
        let mut tree = Self::new(txn, space);
        let head = space.head(txn)?;
        if head.live == 0 {
            return Ok((tree, head));
        }
        let slabs = tree.layout.slab_count(Shelf::Vectors, head.slots.get()) as usize;
        let price = txn.store.tuning.min_fence_price.max(slabs / 2);
        let view = SpaceView {
            stamp: head.stamp.get(),
            txn_id: txn.id(),
            snapshot: txn.snapshot(),
            is_committed: !txn.has_changed_slabs(),
        };
        let build = || Ok(tree.fence(&head)?.addresses);
        let access = txn.store.slab_fences.acquire(space, view, price, build)?;
        tree.shared = access.addresses;
        tree.pays = access.counts_misses;
        Ok((tree, head))
    }

    /// A slab, if the shared fence has it.
    #[inline(always)]
    fn by_fence(&self, shelf: Shelf, number: u32) -> Option<&'t [u8]> {
        // SAFETY: `fenced` took only addresses that were built from this transaction's state or
        // listed for its stamp. The state cannot change while the tree borrows the transaction.
        unsafe { self.shared.as_ref()?.slab(&self.layout, shelf, number) }
    }

    /// Counts the lookups made towards the next fence.
    fn pay_for_fence(&self) {
        let lookups = self.lookups.take();
        if lookups > 0 && self.pays {
            self.txn.store.slab_fences.count_misses(self.layout.space, lookups);
        }
    }

    /// Builds a fence for this transaction alone.
    pub fn fence(&self, head: &Head) -> Result<Fence<'t>> {
        self.fence_of(head, &[Table::Vectors, Table::VectorLinks])
    }

    pub(super) fn fence_of(&self, head: &Head, tables: &[Table]) -> Result<Fence<'t>> {
        let layout = self.layout;
        let mut addresses = Addresses::default();
        for &table in tables {
            self.each(table, |shelf, number, slab| {
                if slab.len() != layout.slab_bytes(shelf)
                    || number >= layout.slab_count(shelf, head.slots.get())
                {
                    return Err(layout
                        .space
                        .damaged(format_args!("slab {number} does not belong")));
                }
                addresses.push(shelf, number, slab);
                Ok(())
            })?;
        }
        Ok(Fence { layout, addresses, txn: PhantomData })
    }

    #[inline(always)]
    fn get(&self, shelf: Shelf, number: u32) -> Result<&'t [u8]> {
        self.by_fence(shelf, number).map_or_else(|| self.by_tree(shelf, number), Ok)
    }

    #[inline(never)]
    fn by_tree(&self, shelf: Shelf, number: u32) -> Result<&'t [u8]> {
        self.lookups.set(self.lookups.get() + 1);
        let key = self.layout.space.key(shelf, number);
        Ok(self.txn.get(shelf.table(), key.as_bytes())?.unwrap_or_default())
    }

    /// A vector, padded to whole words, for as long as the transaction lives.
    pub fn words(&self, slot: u32) -> Result<&'t [u8]> {
        let (number, place) = self.layout.place(slot);
        let words = self.get(Shelf::Vectors, number)?.get(self.layout.span(place));
        words.ok_or_else(|| self.layout.unreadable(slot))
    }

    /// Like [`Slabs::vector`], for as long as the transaction lives.
    pub fn lend(&self, slot: u32) -> Result<&'t [f32]> {
        let (number, place) = self.layout.place(slot);
        let vector = self.layout.vector(self.get(Shelf::Vectors, number)?, place);
        vector.ok_or_else(|| self.layout.unreadable(slot))
    }

    /// Fails at the first slab of the table that has the wrong key, length or checksum.
    pub fn verify(&self, table: Table) -> Result<()> {
        self.each(table, |shelf, number, slab| self.layout.verify(shelf, number, slab))
    }

    /// How many slots the slabs have room for, whatever the head says. It verifies them.
    pub fn capacity(&self) -> Result<u32> {
        let mut slabs = 0;
        self.each(Table::Vectors, |shelf, number, slab| {
            slabs += 1;
            self.layout.verify(shelf, slabs - 1, if number == slabs - 1 { slab } else { &[] })
        })?;
        Ok(slabs.saturating_mul(self.layout.slots_per_slab).min(MAX_SLOT))
    }

    fn each(
        &self,
        table: Table,
        mut visit: impl FnMut(Shelf, u32, &'t [u8]) -> Result<()>,
    ) -> Result<()> {
        let space = self.layout.space;
        for pair in self.txn.prefixed(table, space.as_bytes())? {
            let (key, slab) = pair?;
            if key == space.as_bytes() {
                continue;
            }
            let parse = |key: Key| Some((Shelf::numbered(key.shelf.get())?, key.number.get()));
            match Key::read_from_bytes(key).ok().and_then(parse) {
                Some((shelf, number)) if shelf.table() == table => visit(shelf, number, slab)?,
                _ => return Err(space.damaged("the key of a slab is malformed")),
            }
        }
        Ok(())
    }
}

impl Slabs for Tree<'_> {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    #[inline(always)]
    fn slab(&self, shelf: Shelf, number: u32) -> Result<&[u8]> {
        self.get(shelf, number)
    }

    fn pay(&self) {
        self.pay_for_fence();
    }
}

#[cfg(feature = "testing")]
impl Txn<'_> {
    /// For a change of slabs that leaves the stamp as it is.
    pub fn discard_slab_fences(&self) {
        self.store.slab_fences.discard();
    }
}

//! The fence table of a space: arrays from slab number to slab, which skip the B+tree.
//!
//! It rests on the same fact as the fences of blocks. A slab fills overflow pages, which LMDB
//! neither moves nor reuses while a live snapshot contains them. Every commit that changes a slab
//! stamps the head of its space, so snapshots with the same stamp have the same slabs at the same
//! addresses, whatever else this process or another has written. Moving the map drops all fences.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ptr::NonNull;
use std::sync::{Arc, Mutex};

use super::{Head, Layout, Shelf, Slabs, Space, Tree};
use crate::error::Result;
use crate::storage::Table;
use crate::storage::store::lock;

/// Reaches the slabs of one space by their addresses, from any thread.
pub(crate) struct Fence<'t> {
    layout: Layout,
    /// Addresses, not references: a shared fence outlives the snapshots that hold its slabs.
    shelves: [Vec<Option<NonNull<u8>>>; Shelf::COUNT],
    snapshot: PhantomData<&'t [u8]>,
}

// SAFETY: a `Fence` is a shared borrow of bytes, like the slices that it was made from.
unsafe impl Send for Fence<'_> {}
// SAFETY: as above.
unsafe impl Sync for Fence<'_> {}

impl Slabs for Fence<'_> {
    #[inline]
    fn layout(&self) -> &Layout {
        &self.layout
    }

    #[inline]
    fn slab(&self, shelf: Shelf, number: u32) -> Result<&[u8]> {
        let Some(Some(start)) = self.shelves[shelf.number() as usize].get(number as usize) else {
            return Ok(&[]);
        };
        // SAFETY: `Tree::fence` checked the length. The fence borrows the transaction that built it,
        // or `shared_fence` lent it for the life of a reader whose head has the same stamp and who,
        // by the module's argument, has the slab in its own snapshot.
        Ok(unsafe { std::slice::from_raw_parts(start.as_ptr(), self.layout.slab_bytes(shelf)) })
    }
}

/// What readers share of the newest state of a space that any has seen.
#[derive(Default)]
struct Offer {
    stamp: u64,
    /// The first snapshot that was seen to have the stamp.
    snapshot: u64,
    /// The lookups that a fence would have saved.
    paid: usize,
    fence: Option<Arc<Fence<'static>>>,
}

/// The fences of one store's spaces.
#[derive(Default)]
pub(in crate::storage) struct SlabFences(Mutex<foldhash::HashMap<Space, Offer>>);

impl SlabFences {
    /// Must be called, with no transaction live, when the map moves.
    pub fn discard(&self) {
        lock(&self.0).clear();
    }
}

impl<'t> Tree<'t> {
    /// Builds a fence for this transaction alone.
    pub fn fence(&self, head: &Head) -> Result<Fence<'t>> {
        self.fence_of(head, &[Table::Vectors, Table::VectorLinks])
    }

    pub(super) fn fence_of(&self, head: &Head, tables: &[Table]) -> Result<Fence<'t>> {
        let (layout, mut shelves) = (self.layout, <[Vec<_>; Shelf::COUNT]>::default());
        for &table in tables {
            self.each(table, |shelf, number, slab| {
                if slab.len() != layout.slab_bytes(shelf)
                    || number >= layout.slab_count(shelf, head.slots.get())
                {
                    return Err(layout
                        .space
                        .damaged(format_args!("slab {number} does not belong")));
                }
                let slabs = &mut shelves[shelf.number() as usize];
                slabs.resize(number as usize, None);
                slabs.push(Some(NonNull::from(slab).cast()));
                Ok(())
            })?;
        }
        Ok(Fence { layout, shelves, snapshot: PhantomData })
    }

    /// The fence that readers share, if there is one for `head`, which this snapshot has.
    pub fn shared_fence(&self, head: &Head) -> Option<Arc<Fence<'t>>> {
        let offers = lock(&self.txn.store.slab_fences.0);
        let offer = offers.get(&self.layout.space).filter(|_| !self.txn.is_writer())?;
        offer.fence.clone().filter(|_| head.stamp == offer.stamp)
    }

    /// Counts the lookups made, and builds the shared fence once they have paid for it.
    pub fn pay(self, head: &Head) -> Result<()> {
        let (offers, space) = (&self.txn.store.slab_fences.0, self.layout.space);
        let (stamp, slabs) =
            (head.stamp.get(), self.layout.slab_count(Shelf::Vectors, head.slots.get()));
        let price = self.txn.store.tuning.min_fence_price.max(slabs as usize / 2);
        if self.txn.is_writer() || head.live == 0 {
            return Ok(());
        }
        {
            let mut offers = lock(offers);
            let offer = offers.entry(space).or_default();
            if offer.stamp != stamp && offer.snapshot < self.txn.id() {
                *offer = Offer { stamp, snapshot: self.txn.id(), ..Offer::default() };
            }
            if offer.stamp != stamp {
                return Ok(());
            }
            offer.paid += self.lookups.get();
            if offer.paid < price {
                return Ok(());
            }
            // Whoever takes the count back to zero builds; the others carry on without waiting.
            offer.paid = 0;
        }
        let Fence { layout, shelves, .. } = self.fence(head)?;
        if let Some(offer) = lock(offers).get_mut(&space).filter(|offer| offer.stamp == stamp) {
            offer.fence = Some(Arc::new(Fence { layout, shelves, snapshot: PhantomData }));
        }
        Ok(())
    }
}

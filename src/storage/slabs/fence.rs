//! The fence table of a space: arrays from slab number to slab, which skip the B+tree.
//!
//! It rests on the same fact as the fences of blocks. A slab fills overflow pages, which LMDB
//! neither moves nor reuses while a live snapshot contains them. Each state of a space has a stamp
//! of its own, and a shared fence lists the stamps in whose states all its addresses are good. It is
//! built from a committed state. A write of this process clears the entries of the slabs that it
//! changes, and only then adds its stamp, which nobody else ever sees if the write aborts. Another
//! process's stamps are never listed, and moving the map drops all fences.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use super::{Head, Layout, Shelf, Slabs, Space, Tree};
use crate::error::Result;
use crate::storage::{Table, Txn, lock};

/// For how many commits a reader can lag and still use the fence.
const KEPT_STAMPS: usize = 16;
/// A reader waits this many times longer to replace a fence that a writer seems to be using.
const WRITERS_PRECEDENCE: usize = 8;

/// For each shelf, the slabs by number. Null where the B+tree must be asked.
#[derive(Default)]
pub(super) struct Addresses([Vec<AtomicPtr<u8>>; Shelf::COUNT]);

impl Addresses {
    #[inline(always)]
    fn entry(&self, shelf: Shelf, number: u32) -> Option<&AtomicPtr<u8>> {
        self.0.get(shelf.number() as usize)?.get(number as usize)
    }

    /// # Safety
    ///
    /// The addresses must be good in a transaction that is borrowed for `'t`, and `layout` must be
    /// that of their space.
    #[inline(always)]
    unsafe fn slab<'t>(&self, layout: &Layout, shelf: Shelf, number: u32) -> Option<&'t [u8]> {
        let start = self.entry(shelf, number)?.load(Relaxed);
        // SAFETY: by the caller's word the slab is there, and `Tree::fence_of` checked its length.
        (!start.is_null())
            .then(|| unsafe { std::slice::from_raw_parts(start, layout.slab_bytes(shelf)) })
    }
}

/// Reaches every slab that one transaction has of a space, from any thread.
pub(crate) struct Fence<'t> {
    layout: Layout,
    addresses: Addresses,
    txn: PhantomData<&'t [u8]>,
}

impl Slabs for Fence<'_> {
    #[inline]
    fn layout(&self) -> &Layout {
        &self.layout
    }

    #[inline(always)]
    fn slab(&self, shelf: Shelf, number: u32) -> Result<&[u8]> {
        // SAFETY: the fence borrows the transaction that it was built from.
        Ok(unsafe { self.addresses.slab(&self.layout, shelf, number) }.unwrap_or_default())
    }
}

/// What transactions share of the newest states of a space.
#[derive(Default)]
struct Offer {
    /// Successive states, each as its commit and its stamp. The last may not be committed.
    states: Vec<(u64, u64)>,
    /// The lookups that a fresh fence would have saved.
    paid: usize,
    addresses: Option<Arc<Addresses>>,
}

impl Offer {
    /// How many states have followed the one with this stamp, if it is listed.
    fn age(&self, stamp: u64) -> Option<usize> {
        self.states.iter().rev().position(|(_, other)| *other == stamp)
    }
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

/// Carries the shared fence from one stamp to the next, past a change of these slabs and no others.
pub(super) fn follow(txn: &Txn<'_>, space: Space, [old, new]: [u64; 2], changed: &[(Shelf, u32)]) {
    let mut offers = lock(&txn.store.slab_fences.0);
    let Some(offer) = offers.get_mut(&space).filter(|offer| offer.age(old).is_some()) else {
        return;
    };
    for &(shelf, number) in changed {
        if let Some(entry) = offer.addresses.as_ref().and_then(|all| all.entry(shelf, number)) {
            entry.store(std::ptr::null_mut(), Relaxed);
        }
    }
    // States of this commit's number have been passed, or were aborted.
    offer.states.retain(|(commit, _)| *commit < txn.id());
    offer.states.drain(..offer.states.len().saturating_sub(KEPT_STAMPS));
    offer.states.push((txn.id(), new));
}

impl<'t> Tree<'t> {
    /// The space's head, and a tree that uses the shared fence. It builds that if enough lookups
    /// have paid for it.
    pub fn fenced(txn: &'t Txn<'t>, space: Space) -> Result<(Self, Head)> {
        let mut tree = Self::new(txn, space);
        let head = space.head(txn)?;
        if head.live == 0 {
            return Ok((tree, head));
        }
        let stamp = head.stamp.get();
        let snapshot = txn.snapshot();
        let slabs = tree.layout.slab_count(Shelf::Vectors, head.slots.get()) as usize;
        let price = txn.store.tuning.min_fence_price.max(slabs / 2);
        // A writer's own pages are not in the map.
        let is_committed = !txn.has_changed_slabs();
        let fresh = || vec![(snapshot, stamp)];

        let mut offers = lock(&txn.store.slab_fences.0);
        let offer = offers.entry(space).or_default();
        let is_newest = offer.states.last().is_none_or(|(commit, _)| *commit <= txn.id());
        if offer.age(stamp).is_none() && is_newest && is_committed {
            *offer = Offer { states: fresh(), ..Offer::default() };
        }
        let Some(age) = offer.age(stamp) else { return Ok((tree, head)) };
        tree.shared = offer.addresses.clone();
        tree.pays = true;
        let is_due = match age {
            0 => offer.paid >= price,
            1 => offer.paid >= price * WRITERS_PRECEDENCE,
            _ => false,
        };
        if is_due && is_committed {
            // Whoever takes the count back to zero builds; the others carry on without waiting.
            offer.paid = 0;
            drop(offers);
            tree.shared = Some(Arc::new(tree.fence(&head)?.addresses));
            let mut offers = lock(&txn.store.slab_fences.0);
            if let Some(offer) =
                offers.get_mut(&space).filter(|offer| offer.age(stamp) == Some(age))
            {
                *offer = Offer { states: fresh(), paid: 0, addresses: tree.shared.clone() };
            }
        }
        Ok((tree, head))
    }

    /// A slab, if the shared fence has it.
    #[inline(always)]
    pub(super) fn by_fence(&self, shelf: Shelf, number: u32) -> Option<&'t [u8]> {
        // SAFETY: `fenced` took only addresses that were built from this transaction's state or
        // listed for its stamp. The state cannot change while the tree borrows the transaction.
        unsafe { self.shared.as_ref()?.slab(&self.layout, shelf, number) }
    }

    /// Counts the lookups made towards the next fence.
    pub(super) fn pay_for_fence(&self) {
        if let (lookups @ 1.., true) = (self.lookups.take(), self.pays)
            && let Some(offer) = lock(&self.txn.store.slab_fences.0).get_mut(&self.layout.space)
        {
            offer.paid = offer.paid.saturating_add(lookups);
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
                let slabs = &mut addresses.0[shelf.number() as usize];
                slabs.resize_with(number as usize, AtomicPtr::default);
                slabs.push(AtomicPtr::new(slab.as_ptr().cast_mut()));
                Ok(())
            })?;
        }
        Ok(Fence { layout, addresses, txn: PhantomData })
    }
}

#[cfg(feature = "testing")]
impl Txn<'_> {
    /// For a change of slabs that leaves the stamp as it is.
    pub fn discard_slab_fences(&self) {
        self.store.slab_fences.discard();
    }
}

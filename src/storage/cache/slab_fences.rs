//! The fences of vector spaces: arrays from slab number to slab, which skip the B+tree.
//!
//! Like a block, a slab fills overflow pages, which LMDB neither moves nor reuses while a live
//! snapshot contains them. Each state of a space has a unique random *stamp*, and a shared fence
//! lists the stamps of the states in which all its addresses are valid.
//!
//! A fence is built from a committed state. A write of this process clears the addresses of the
//! slabs that it changes, and only then lists its new stamp. If the write aborts, no transaction
//! ever sees that stamp. Another process's stamps are never added to a fence, and moving the map
//! drops all fences.
#![allow(unsafe_code)]

use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use crate::error::Result;
use crate::storage::codec::slabs::{Layout, SlabArray, Space};
use crate::storage::system::lock;

/// For how many commits a reader can lag and still use the fence.
const KEPT_STAMPS: usize = 16;
/// Multiplies the misses that a reader needs to rebuild a fence when one newer state is listed. A
/// writer is then probably using the fence, and would lose it.
const WRITER_BACKOFF: usize = 8;

/// For each [`SlabArray`], the address of each slab by number. Null means that the B+tree must be
/// searched.
#[derive(Default)]
pub(in crate::storage) struct Addresses([Vec<AtomicPtr<u8>>; SlabArray::COUNT]);

impl Addresses {
    #[inline(always)]
    fn entry(&self, array: SlabArray, number: u32) -> Option<&AtomicPtr<u8>> {
        self.0.get(array.number() as usize)?.get(number as usize)
    }

    /// Adds a slab, whose number must be above all that its array has so far.
    pub fn push(&mut self, array: SlabArray, number: u32, slab: &[u8]) {
        let slabs = &mut self.0[array.number() as usize];
        slabs.resize_with(number as usize, AtomicPtr::default);
        slabs.push(AtomicPtr::new(slab.as_ptr().cast_mut()));
    }

    /// The slab, if its address is known.
    ///
    /// # Safety
    ///
    /// The addresses must be valid in a transaction that is borrowed for `'t`, and `layout` must be
    /// the layout of their space.
    #[inline(always)]
    pub unsafe fn slab<'t>(
        &self,
        layout: &Layout,
        array: SlabArray,
        number: u32,
    ) -> Option<&'t [u8]> {
        let start = self.entry(array, number)?.load(Relaxed);
        // SAFETY: the caller guarantees that the slab is at this address, and
        // `SlabReader::fence_of` checked its length.
        (!start.is_null())
            .then(|| unsafe { std::slice::from_raw_parts(start, layout.slab_bytes(array)) })
    }
}

/// The fence that transactions share for one space, and the states in which it is valid.
#[derive(Default)]
struct SharedFence {
    /// Successive states, oldest first, each as its commit number and its stamp. The last may not
    /// be committed yet.
    states: Vec<(u64, u64)>,
    /// The lookups that a fresh fence would have saved.
    misses: usize,
    addresses: Option<Arc<Addresses>>,
}

impl SharedFence {
    /// How many listed states are newer than the state with `stamp`, or `None` if that state is not
    /// listed.
    fn age(&self, stamp: u64) -> Option<usize> {
        self.states.iter().rev().position(|(_, other)| *other == stamp)
    }
}

/// The state of a space as one transaction sees it.
#[derive(Clone, Copy)]
pub(in crate::storage) struct SpaceView {
    /// The stamp in the space's head.
    pub stamp: u64,
    /// The commit that a reader sees, or that a writer will make.
    pub txn_id: u64,
    /// The last commit that the transaction sees.
    pub snapshot: u64,
    /// False once a writer has changed any slab. The writer's dirty pages are not in the map, so no
    /// shared fence may be built from them.
    pub is_committed: bool,
}

/// What a transaction may use of a space's shared fence.
#[derive(Default)]
pub(in crate::storage) struct FenceAccess {
    /// The slab addresses that are valid in the transaction, if a fence has been built.
    pub addresses: Option<Arc<Addresses>>,
    /// Whether a new fence would serve the transaction. Only then do its misses count.
    pub counts_misses: bool,
}

/// The fences of one store's spaces.
#[derive(Default)]
pub(in crate::storage) struct SlabFences(Mutex<foldhash::HashMap<Space, SharedFence>>);

impl SlabFences {
    /// Drops every fence. Must be called, with no transaction live, when the map moves.
    pub fn discard(&self) {
        lock(&self.0).clear();
    }

    /// Returns the shared fence, if it is valid for `view`. Once `threshold` lookups have missed
    /// the fence, it is first replaced with what `build` makes from the transaction.
    pub fn acquire(
        &self,
        space: Space,
        view: SpaceView,
        threshold: usize,
        build: impl FnOnce() -> Result<Addresses>,
    ) -> Result<FenceAccess> {
        let SpaceView { stamp, txn_id, snapshot, is_committed } = view;
        let only_this_state = || vec![(snapshot, stamp)];

        let mut fences = lock(&self.0);
        let fence = fences.entry(space).or_default();
        let is_newest = fence.states.last().is_none_or(|(commit, _)| *commit <= txn_id);
        if fence.age(stamp).is_none() && is_newest && is_committed {
            // The space has no fence yet, or another process has changed it. Start again from this
            // state.
            *fence = SharedFence { states: only_this_state(), ..SharedFence::default() };
        }
        let Some(age) = fence.age(stamp) else { return Ok(FenceAccess::default()) };
        let mut addresses = fence.addresses.clone();
        let is_due = match age {
            0 => fence.misses >= threshold,
            1 => fence.misses >= threshold * WRITER_BACKOFF,
            _ => false,
        };
        if is_due && is_committed {
            // Resetting the count elects this thread to build the fence. Other threads carry on
            // without waiting.
            fence.misses = 0;
            drop(fences);
            addresses = Some(Arc::new(build()?));
            let mut fences = lock(&self.0);
            // The new fence is shared only if no write changed the space while it was being built.
            if let Some(fence) =
                fences.get_mut(&space).filter(|fence| fence.age(stamp) == Some(age))
            {
                *fence = SharedFence {
                    states: only_this_state(),
                    misses: 0,
                    addresses: addresses.clone(),
                };
            }
        }
        Ok(FenceAccess { addresses, counts_misses: true })
    }

    /// Counts lookups that went to the B+tree towards the building of the space's next fence.
    pub fn count_misses(&self, space: Space, lookups: usize) {
        if let Some(fence) = lock(&self.0).get_mut(&space) {
            fence.misses = fence.misses.saturating_add(lookups);
        }
    }

    /// Keeps the shared fence valid across a write that changed exactly the slabs in `changed`, and
    /// took the space's stamp from `old` to `new`.
    pub fn record_write(
        &self,
        space: Space,
        txn_id: u64,
        [old, new]: [u64; 2],
        changed: &[(SlabArray, u32)],
    ) {
        let mut fences = lock(&self.0);
        let Some(fence) = fences.get_mut(&space).filter(|fence| fence.age(old).is_some()) else {
            return;
        };
        for &(array, number) in changed {
            if let Some(address) = fence.addresses.as_ref().and_then(|all| all.entry(array, number))
            {
                address.store(std::ptr::null_mut(), Relaxed);
            }
        }
        // A state listed under this commit's number is an earlier state of this transaction, or
        // belongs to a transaction that aborted.
        fence.states.retain(|(commit, _)| *commit < txn_id);
        fence.states.drain(..fence.states.len().saturating_sub(KEPT_STAMPS));
        fence.states.push((txn_id, new));
    }
}

//! Fence tables: arrays from id to block that let readers skip the B+tree.
//!
//! A fence holds addresses in the map. Every block fills an overflow page, which LMDB neither
//! moves nor reuses while a live snapshot contains it. So an address is good in each snapshot that
//! has the same block. A fence is built from one snapshot. Each later commit of this process
//! withdraws the entries of the blocks it wrote, and only then extends the range of snapshots that
//! may use the fence. A commit of another process ends that range, and moving the map drops it.
#![allow(unsafe_code)]

mod array;

use std::cell::{Cell, OnceCell};
use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::sync::Mutex;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use array::{Fence, Found};
use smallvec::SmallVec;

use super::block::{Page, leading_id};
use super::txn::{Table, Txn};
use super::{BATCH, Lease, Striped, lock, prefetch};
use crate::error::Result;

/// A commit that writes more blocks of a table than this ends that table's fence.
const MAX_TOUCHED: usize = 8192;
/// How many commits are remembered, for a fence that was being built while they were made.
const LOG_COMMITS: usize = 16;
/// A reader that has no fence, or meets withdrawn entries, looks for a new one this often.
const MISSES_PER_REVIEW: usize = 16;
/// The bytes at the start of a block that every lookup reads. They may lie in two cache lines.
const LONGEST_HEADER: usize = 48;

/// Whether no later block has entries for the key's leading id.
#[inline]
fn ends_an_id(key: &[u8]) -> bool {
    key.iter().skip(8).all(|&byte| byte == 0xff)
}

/// The leading ids of the blocks that one transaction wrote or deleted.
#[derive(Default)]
pub(super) struct Touched([Vec<u64>; Table::BLOCK_TABLES]);

impl Touched {
    pub fn add(&mut self, table: Table, id: u64) {
        let ids = &mut self.0[table as usize];
        if ids.len() <= MAX_TOUCHED && ids.last() != Some(&id) {
            ids.push(id);
        }
    }
}

/// A fence and the snapshots that may use it.
struct Offer {
    fence: Lease<Fence>,
    snapshots: RangeInclusive<u64>,
}

#[derive(Default)]
struct Shared {
    offers: [Option<Offer>; Table::BLOCK_TABLES],
    log: VecDeque<(u64, Touched)>,
    /// The newest commit that a reader has seen or that this process has begun.
    newest: u64,
}

impl Shared {
    /// Extends each offer over the logged commits that directly follow it.
    fn catch_up(&mut self) {
        for (table, offer) in self.offers.iter_mut().enumerate() {
            let Some(Offer { fence, snapshots }) = offer else { continue };
            for (commit, Touched(touched)) in &self.log {
                if *commit == snapshots.end() + 1 && touched[table].len() <= MAX_TOUCHED {
                    touched[table].iter().for_each(|&id| fence.withdraw(id, *commit));
                    *snapshots = *snapshots.start()..=*commit;
                }
            }
        }
    }
}

/// The fences of one store.
#[derive(Default)]
pub(super) struct Fences {
    shared: Mutex<Shared>,
    /// What each thread was last offered. They are locked before `shared`, never after.
    taken: Striped<Mutex<[Option<Offer>; Table::BLOCK_TABLES]>>,
    /// For each table, the lookups that a fresh fence would have saved.
    misses: [AtomicUsize; Table::BLOCK_TABLES],
}

impl Fences {
    /// Announces a commit, so that readers do not take it for another process's.
    pub fn expect(&self, commit: u64) {
        lock(&self.shared).newest = commit;
    }

    pub fn committed(&self, commit: u64, touched: Touched) {
        let mut shared = lock(&self.shared);
        if shared.log.len() == LOG_COMMITS {
            shared.log.pop_front();
        }
        shared.log.push_back((commit, touched));
        shared.catch_up();
    }

    /// Must be called, with no transaction live, when the map moves.
    pub fn discard(&self) {
        lock(&self.shared).offers = Default::default();
        self.taken.all().for_each(|taken| *lock(taken) = Default::default());
    }

    fn offered(&self, table: Table, snapshot: u64) -> Option<Lease<Fence>> {
        let taken = &mut lock(self.taken.own())[table as usize];
        if let Some(offer) = taken.as_ref().filter(|offer| offer.snapshots.contains(&snapshot)) {
            return Some(offer.fence.clone());
        }
        let mut shared = lock(&self.shared);
        if snapshot > shared.newest {
            // Another process wrote. Only lookups since then count, or a steady writer there
            // would have us build fences that are never used.
            shared.newest = snapshot;
            self.misses.iter().for_each(|misses| misses.store(0, Relaxed));
        }
        let offer = shared.offers[table as usize].as_ref();
        let Offer { fence, snapshots } =
            offer.filter(|offer| offer.snapshots.contains(&snapshot))?;
        let own = taken.take().map(|old| old.fence).filter(|own| std::ptr::eq(&**own, &**fence));
        let own =
            Offer { fence: own.unwrap_or_else(|| fence.fork()), snapshots: snapshots.clone() };
        Some(taken.insert(own).fence.clone())
    }

    fn offer(&self, table: Table, snapshot: u64, fence: &Lease<Fence>) {
        let mut shared = lock(&self.shared);
        let followed = |commit: u64| shared.log.iter().any(|(logged, _)| *logged == commit + 1);
        let outdated = shared.offers[table as usize].as_ref().is_some_and(|offer| {
            *offer.snapshots.start() > snapshot
                || (*offer.snapshots.end() > snapshot && !followed(snapshot))
        });
        if !outdated {
            let offer = || Some(Offer { fence: fence.fork(), snapshots: snapshot..=snapshot });
            shared.offers[table as usize] = offer();
            shared.catch_up();
            drop(shared);
            self.taken.all().for_each(|taken| lock(taken)[table as usize] = offer());
        }
    }
}

/// One transaction's fences for one table. Lookups borrow from them, so neither is ever replaced.
#[derive(Default)]
pub(super) struct Held {
    shared: OnceCell<Lease<Fence>>,
    /// Built from this very snapshot, so that it lacks nothing.
    own: OnceCell<Lease<Fence>>,
    misses: Cell<usize>,
}

/// Where a lookup will read: the header, the directory, and the page.
type Lines = [*const u8; 3];

#[inline(always)]
fn warm([header, directory, page]: Lines) {
    [page, header, header.wrapping_add(LONGEST_HEADER - 1), directory]
        .into_iter()
        .for_each(prefetch);
}

impl Txn<'_> {
    /// The block for `id`, on its way into the cache. It is empty if the table has nothing at or
    /// after the id, and `None` if the id's entries may span several blocks.
    #[inline(always)]
    pub(super) fn locate(&self, table: Table, id: u64) -> Result<Option<Page<'_>>> {
        match self.locate_by_fence(self.fence(table), id) {
            Some((page, lines)) => {
                warm(lines);
                Ok(Some(page))
            }
            None => Ok(self.locate_by_tree(table, id)?.map(Page::from)),
        }
    }

    /// Gives `found` what [`locate`](Self::locate) finds for each of at most [`BATCH`] ids.
    ///
    /// A prefetch holds up the instructions behind it until its page walk ends. So each stage is a
    /// short loop of its own, of which many turns fit in the processor at once.
    #[inline(always)]
    pub(super) fn locate_all<'t>(
        &'t self,
        table: Table,
        ids: &[u64],
        mut found: impl FnMut(usize, Option<Page<'t>>),
    ) -> Result<()> {
        let mut fence = self.fence(table);
        if let (Some(fence), [_, _, ..]) = (fence, ids) {
            ids.iter().for_each(|id| fence.prefetch(*id));
        }
        let mut wanted = SmallVec::<[Lines; BATCH]>::new();
        for (at, &id) in ids.iter().enumerate() {
            match self.locate_by_fence(fence, id) {
                Some((page, lines)) => {
                    wanted.push(lines);
                    found(at, Some(page));
                }
                None => {
                    found(at, self.locate_by_tree(table, id)?.map(Page::from));
                    fence = self.fence(table);
                }
            }
        }
        wanted.iter().copied().for_each(warm);
        Ok(())
    }

    #[inline(always)]
    fn fence(&self, table: Table) -> Option<&Fence> {
        let Held { shared, own, .. } = &self.held[table as usize];
        own.get().or(shared.get()).map(|fence| &**fence)
    }

    /// `fence` must be what [`fence`](Self::fence) gave for this transaction.
    #[inline(always)]
    fn locate_by_fence<'t>(
        &'t self,
        fence: Option<&'t Fence>,
        id: u64,
    ) -> Option<(Page<'t>, Lines)> {
        let Found { page, head, guess } = fence?.find(id, self.id())?;
        // SAFETY: `review` holds only fences built from this snapshot or offered for it, so by the
        // module's argument `page` is a value of this snapshot. `build` checked its length. The
        // transaction's ticket keeps the map in place, and writers never hold a fence.
        let bytes = unsafe { std::slice::from_raw_parts(page, self.page_bytes()) };
        let head = if head.is_empty() { bytes } else { head };
        let [in_head, in_page] = match guess < head.len() {
            // Whichever line the directory leads to, this starts the page walk that it needs.
            true => [guess, bytes.len() / 4],
            false => [0, guess.min(bytes.len() - 1)],
        };
        let lines =
            [head.as_ptr(), head.as_ptr().wrapping_add(in_head), page.wrapping_add(in_page)];
        Some((Page { head, bytes }, lines))
    }

    #[inline(never)]
    fn locate_by_tree(&self, table: Table, id: u64) -> Result<Option<&[u8]>> {
        let misses = &self.held[table as usize].misses;
        if !self.is_writer() && misses.get().is_multiple_of(MISSES_PER_REVIEW) {
            self.review(table)?;
            if let Some((page, _)) = self.locate_by_fence(self.fence(table), id) {
                return Ok(Some(page.bytes));
            }
        }
        misses.set(misses.get() + 1);
        let Some((key, page)) = self.seek(table, &id.to_be_bytes())? else {
            return Ok(Some(&[]));
        };
        if leading_id(key) == id && !ends_an_id(key) {
            return Ok(None);
        }
        if !self.is_writer() {
            self.fences().misses[table as usize].fetch_add(1, Relaxed);
        }
        prefetch(page.as_ptr());
        Ok(Some(page))
    }

    /// Takes the shared fence, or builds one if enough lookups have paid for it.
    fn review(&self, table: Table) -> Result<()> {
        let fences = self.fences();
        let held = &self.held[table as usize];
        if held.own.get().is_some() {
            return Ok(());
        }
        if held.shared.get().is_none()
            && let Some(fence) = fences.offered(table, self.id())
        {
            held.shared.get_or_init(|| fence);
        }
        let misses = &fences.misses[table as usize];
        let paid = misses.load(Relaxed);
        let price = || Ok::<_, crate::Error>(self.size(table)?.0 / 2);
        // Whoever takes the count back to zero builds; the others carry on without waiting.
        if paid >= self.store.tuning.min_fence_price
            && paid >= price()?
            && misses.compare_exchange(paid, 0, Relaxed, Relaxed).is_ok()
        {
            let fence = Lease::new(Fence::build(self, table)?);
            fences.offer(table, self.id(), &fence);
            held.own.get_or_init(|| fence);
        }
        Ok(())
    }

    /// Whether a lookup of `id` would skip the B+tree.
    #[cfg(feature = "testing")]
    pub fn is_fenced(&self, table: Table, id: u64) -> bool {
        self.locate_by_fence(self.fence(table), id).is_some()
    }
}

//! Fence tables: arrays from id to block that let readers skip the B+tree.
//!
//! A fence holds addresses in the map. Every block fills an overflow page, which LMDB neither
//! moves nor reuses while a live snapshot contains it. So an address is good in each snapshot that
//! has the same block. A fence is built from one snapshot. Each later commit of this process
//! withdraws the entries of the blocks it wrote, and only then extends the range of snapshots that
//! may use the fence. A commit of another process ends that range, and moving the map drops it.

use std::cell::{Cell, OnceCell};
use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::sync::Mutex;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::fence::Fence;
use crate::storage::lmdb::Table;
use crate::storage::system::{Lease, Striped, lock};

/// A commit that writes more blocks of a table than this ends that table's fence.
const MAX_TOUCHED: usize = 8192;
/// How many commits are remembered, for a fence that was being built while they were made.
const LOG_COMMITS: usize = 16;

/// The leading ids of the blocks that one transaction wrote or deleted.
#[derive(Default)]
pub(in crate::storage) struct Touched([Vec<u64>; Table::BLOCK_TABLES]);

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
pub(in crate::storage) struct Fences {
    shared: Mutex<Shared>,
    /// What each thread was last offered. They are locked before `shared`, never after.
    taken: Striped<Mutex<[Option<Offer>; Table::BLOCK_TABLES]>>,
    /// For each table, the lookups that a fresh fence would have saved.
    pub misses: [AtomicUsize; Table::BLOCK_TABLES],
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

    pub fn offered(&self, table: Table, snapshot: u64) -> Option<Lease<Fence>> {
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

    pub fn offer(&self, table: Table, snapshot: u64, fence: &Lease<Fence>) {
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
pub(in crate::storage) struct Held {
    pub shared: OnceCell<Lease<Fence>>,
    /// Built from this very snapshot, so that it lacks nothing.
    pub own: OnceCell<Lease<Fence>>,
    pub misses: Cell<usize>,
}

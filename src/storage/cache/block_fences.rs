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
const MAX_WRITTEN_BLOCKS: usize = 8192;
/// How many commits are remembered, for a fence that was being built while they were made.
const LOG_COMMITS: usize = 16;

/// The leading ids of the blocks that one transaction wrote or deleted.
#[derive(Default)]
pub(in crate::storage) struct WrittenBlocks([Vec<u64>; Table::BLOCK_TABLES]);

impl WrittenBlocks {
    pub fn add(&mut self, table: Table, id: u64) {
        let ids = &mut self.0[table as usize];
        if ids.len() <= MAX_WRITTEN_BLOCKS && ids.last() != Some(&id) {
            ids.push(id);
        }
    }
}

/// A fence and the snapshots that may use it.
struct PublishedFence {
    fence: Lease<Fence>,
    snapshots: RangeInclusive<u64>,
}

#[derive(Default)]
struct Registry {
    published: [Option<PublishedFence>; Table::BLOCK_TABLES],
    log: VecDeque<(u64, WrittenBlocks)>,
    /// The newest commit that a reader has seen or that this process has begun.
    newest: u64,
}

impl Registry {
    /// Extends each offer over the logged commits that directly follow it.
    fn catch_up(&mut self) {
        for (table, entry) in self.published.iter_mut().enumerate() {
            let Some(PublishedFence { fence, snapshots }) = entry else { continue };
            for (commit, WrittenBlocks(written_blocks)) in &self.log {
                if *commit == snapshots.end() + 1
                    && written_blocks[table].len() <= MAX_WRITTEN_BLOCKS
                {
                    written_blocks[table].iter().for_each(|&id| fence.invalidate(id, *commit));
                    *snapshots = *snapshots.start()..=*commit;
                }
            }
        }
    }
}

/// The fences of one store.
#[derive(Default)]
pub(in crate::storage) struct Fences {
    registry: Mutex<Registry>,
    /// What each thread was last offered. They are locked before `registry`, never after.
    per_thread: Striped<Mutex<[Option<PublishedFence>; Table::BLOCK_TABLES]>>,
    /// For each table, the lookups that a fresh fence would have saved.
    pub misses: [AtomicUsize; Table::BLOCK_TABLES],
}

impl Fences {
    /// Announces a commit, so that readers do not take it for another process's.
    pub fn begin_commit(&self, commit: u64) {
        lock(&self.registry).newest = commit;
    }

    pub fn finish_commit(&self, commit: u64, written_blocks: WrittenBlocks) {
        let mut registry = lock(&self.registry);
        if registry.log.len() == LOG_COMMITS {
            registry.log.pop_front();
        }
        registry.log.push_back((commit, written_blocks));
        registry.catch_up();
    }

    /// Must be called, with no transaction live, when the map moves.
    pub fn discard(&self) {
        lock(&self.registry).published = Default::default();
        self.per_thread.all().for_each(|per_thread| *lock(per_thread) = Default::default());
    }

    pub fn acquire(&self, table: Table, snapshot: u64) -> Option<Lease<Fence>> {
        let per_thread = &mut lock(self.per_thread.own())[table as usize];
        if let Some(entry) = per_thread.as_ref().filter(|entry| entry.snapshots.contains(&snapshot))
        {
            return Some(entry.fence.clone());
        }
        let mut registry = lock(&self.registry);
        if snapshot > registry.newest {
            // Another process wrote. Only lookups since then count, or a steady writer there
            // would have us build fences that are never used.
            registry.newest = snapshot;
            self.misses.iter().for_each(|misses| misses.store(0, Relaxed));
        }
        let entry = registry.published[table as usize].as_ref();
        let PublishedFence { fence, snapshots } =
            entry.filter(|entry| entry.snapshots.contains(&snapshot))?;
        let own =
            per_thread.take().map(|old| old.fence).filter(|own| std::ptr::eq(&**own, &**fence));
        let own = PublishedFence {
            fence: own.unwrap_or_else(|| fence.fork()),
            snapshots: snapshots.clone(),
        };
        Some(per_thread.insert(own).fence.clone())
    }

    pub fn publish(&self, table: Table, snapshot: u64, fence: &Lease<Fence>) {
        let mut registry = lock(&self.registry);
        let is_next_logged =
            |commit: u64| registry.log.iter().any(|(logged, _)| *logged == commit + 1);
        let is_outdated = registry.published[table as usize].as_ref().is_some_and(|entry| {
            *entry.snapshots.start() > snapshot
                || (*entry.snapshots.end() > snapshot && !is_next_logged(snapshot))
        });
        if !is_outdated {
            let fork =
                || Some(PublishedFence { fence: fence.fork(), snapshots: snapshot..=snapshot });
            registry.published[table as usize] = fork();
            registry.catch_up();
            drop(registry);
            self.per_thread.all().for_each(|per_thread| lock(per_thread)[table as usize] = fork());
        }
    }
}

/// One transaction's fences for one table. Lookups borrow from them, so neither is ever replaced.
#[derive(Default)]
pub(in crate::storage) struct TxnFences {
    pub shared: OnceCell<Lease<Fence>>,
    /// Built from this very snapshot, so that it lacks nothing.
    pub own: OnceCell<Lease<Fence>>,
    pub misses: Cell<usize>,
}

//! Shares the fences of blocks between transactions, and tracks which snapshots may use each.
//!
//! A fence holds addresses in the map. Every block fills an overflow page, which LMDB neither moves
//! nor reuses while a live snapshot contains it. So an address is valid in every snapshot that has
//! the same block.
//!
//! A fence is built from one snapshot. Each later commit of this process invalidates the entries of
//! the blocks that it wrote, and only then extends the range of snapshots that may use the fence.
//!
//! Another process does not say what it wrote. After its commit, a reader *revalidates* the fence: it
//! compares the entries with the keys and addresses in its own snapshot, and invalidates those that
//! differ. That reads the B+tree but not the blocks. Moving the map drops the fence.

use std::cell::{Cell, OnceCell};
use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::sync::Mutex;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::fence::Fence;
use crate::storage::lmdb::Table;
use crate::storage::system::{Lease, Striped, lock};

/// If a commit writes more blocks of a table than this, the table's fence is not extended to that
/// commit or any later.
const MAX_WRITTEN_BLOCKS: usize = 8192;
/// How many recent commits are logged, so that a fence can catch up with those made while it was
/// being built.
const LOG_COMMITS: usize = 16;

/// The leading ids of the blocks that one transaction wrote or deleted.
#[derive(Default)]
pub(in crate::storage) struct WrittenBlocks([Vec<u64>; Table::BLOCK_TABLES]);

impl WrittenBlocks {
    pub fn add(&mut self, table: Table, id: u64) {
        let ids = &mut self.0[table as usize];
        // The list stops one past the limit, which is how `catch_up` knows that it is incomplete.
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

/// The newest fence of each table, and the commits needed to keep the fences up to date.
#[derive(Default)]
struct Registry {
    published: [Option<PublishedFence>; Table::BLOCK_TABLES],
    /// This process's recent commits, oldest first, each with the blocks that it wrote.
    log: VecDeque<(u64, WrittenBlocks)>,
    /// The newest commit that a reader has seen or that this process has begun.
    newest: u64,
}

impl Registry {
    /// Extends each fence's range of snapshots over the logged commits that directly follow it,
    /// after invalidating the blocks that those commits wrote.
    fn catch_up(&mut self) {
        for (table, entry) in self.published.iter_mut().enumerate() {
            let Some(PublishedFence { fence, snapshots }) = entry else { continue };
            for (commit, WrittenBlocks(written_blocks)) in &self.log {
                if *commit == snapshots.end() + 1
                    && written_blocks[table].len() <= MAX_WRITTEN_BLOCKS
                {
                    for &id in &written_blocks[table] {
                        fence.invalidate(id, *commit);
                    }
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
    /// Each thread's copy of the published fences, which saves most transactions from locking
    /// `registry`. Lock order: a thread's copy before `registry`, never after.
    per_thread: Striped<Mutex<[Option<PublishedFence>; Table::BLOCK_TABLES]>>,
    /// For each table, the lookups that a fresh fence would have saved.
    pub misses: [AtomicUsize; Table::BLOCK_TABLES],
    /// What `misses` were when a reader last met a commit of another process.
    pub earlier_misses: [AtomicUsize; Table::BLOCK_TABLES],
}

impl Fences {
    /// Announces a commit before it becomes visible, so that readers do not mistake it for another
    /// process's.
    pub fn begin_commit(&self, commit: u64) {
        lock(&self.registry).newest = commit;
    }

    /// Logs a commit that has succeeded, and extends the fences over it.
    pub fn finish_commit(&self, commit: u64, written_blocks: WrittenBlocks) {
        let mut registry = lock(&self.registry);
        if registry.log.len() == LOG_COMMITS {
            registry.log.pop_front();
        }
        registry.log.push_back((commit, written_blocks));
        registry.catch_up();
    }

    /// Drops every fence. Must be called, with no transaction live, when the map moves.
    pub fn discard(&self) {
        lock(&self.registry).published = Default::default();
        for copy in self.per_thread.all() {
            *lock(copy) = Default::default();
        }
    }

    /// Returns the table's published fence, if `snapshot` may use it.
    pub fn acquire(&self, table: Table, snapshot: u64) -> Option<Lease<Fence>> {
        let per_thread = &mut lock(self.per_thread.own())[table as usize];
        if let Some(entry) = per_thread.as_ref().filter(|entry| entry.snapshots.contains(&snapshot))
        {
            return Some(entry.fence.clone());
        }
        let mut registry = lock(&self.registry);
        if snapshot > registry.newest {
            // Another process has committed.
            registry.newest = snapshot;
            for (earlier, misses) in self.earlier_misses.iter().zip(&self.misses) {
                earlier.store(misses.load(Relaxed), Relaxed);
            }
        }
        let entry = registry.published[table as usize].as_ref();
        let PublishedFence { fence, snapshots } =
            entry.filter(|entry| entry.snapshots.contains(&snapshot))?;
        // Keep the thread's lease if it is on the same fence, and otherwise fork a new lease.
        let own =
            per_thread.take().map(|old| old.fence).filter(|own| std::ptr::eq(&**own, &**fence));
        let own = PublishedFence {
            fence: own.unwrap_or_else(|| fence.fork()),
            snapshots: snapshots.clone(),
        };
        Some(per_thread.insert(own).fence.clone())
    }

    /// The table's published fence and the last snapshot that may use it, if that is before `snapshot`.
    pub fn outdated(&self, table: Table, snapshot: u64) -> Option<(Lease<Fence>, u64)> {
        let registry = lock(&self.registry);
        let PublishedFence { fence, snapshots } = registry.published[table as usize].as_ref()?;
        (*snapshots.end() < snapshot).then(|| (fence.clone(), *snapshots.end()))
    }

    /// Lets `snapshot` use a fence that has been revalidated for it, if the fence is still published.
    pub fn extend(&self, table: Table, fence: &Fence, snapshot: u64) {
        let mut registry = lock(&self.registry);
        if let Some(PublishedFence { fence: published, snapshots }) =
            &mut registry.published[table as usize]
            && std::ptr::eq(&**published, fence)
            && *snapshots.end() < snapshot
        {
            // Nothing is known of the snapshots that were skipped.
            let start = if snapshots.end() + 1 == snapshot { *snapshots.start() } else { snapshot };
            *snapshots = start..=snapshot;
            registry.catch_up();
        }
    }

    /// Shares a fence that was built from `snapshot`, unless the published fence is newer, or
    /// serves later snapshots that the new fence could not catch up with.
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
            for copy in self.per_thread.all() {
                lock(copy)[table as usize] = fork();
            }
        }
    }
}

/// One transaction's fences for one table. Lookups borrow from the fences, so each is set at most
/// once.
#[derive(Default)]
pub(in crate::storage) struct TxnFences {
    /// The published fence, in which later commits may have invalidated entries.
    pub shared: OnceCell<Lease<Fence>>,
    /// A fence built from the transaction's own snapshot, so that no entry is invalid for it. It is
    /// preferred to `shared`.
    pub own: OnceCell<Lease<Fence>>,
    /// How many of the transaction's lookups have gone to the B+tree.
    pub misses: Cell<usize>,
}

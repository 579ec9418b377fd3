//! Fence tables: arrays from id to block that let readers skip the B+tree.
//!
//! A fence holds addresses in the map. Every block fills an overflow page, which LMDB neither
//! moves nor reuses while a live snapshot contains it. So an address is good in each snapshot that
//! has the same block. A fence is built from one snapshot. Each later commit of this process
//! clears the entries of the blocks it wrote, and only then extends the range of snapshots that
//! may use the fence. A commit of another process ends that range, and moving the map drops it.
#![allow(unsafe_code)]

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicPtr, AtomicUsize};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::block::{damaged, leading_id};
use super::txn::{Table, Txn};
use super::{adjacency, prefetch, records};
use crate::error::Result;
use crate::id::{MAX_SEQUENCE, compose, sequence_of, type_of};

/// A commit that writes more blocks of a table than this ends that table's fence.
const MAX_TOUCHED: usize = 8192;
/// How many commits are remembered, for a fence that was being built while they were made.
const LOG_COMMITS: usize = 16;
/// A reader that has no fence, or meets cleared entries, looks for a new one this often.
const MISSES_PER_REVIEW: usize = 16;

struct Entry {
    /// The leading id of the block's key.
    bound: u64,
    /// Null where the B+tree must be asked.
    page: AtomicPtr<u8>,
}

/// The buckets of one type: `(sequence - first) >> shift`, capped at `last`, from `offset` on.
#[derive(Clone, Copy)]
struct Section {
    first: u64,
    shift: u32,
    offset: usize,
    last: usize,
    /// Where in a block to prefetch: a base, and a step for each id past the previous block.
    hint: [u16; 2],
}

struct Fence {
    /// Sorted, between two entries with null pages and the lowest and highest bounds.
    entries: Vec<Entry>,
    sections: Vec<Section>,
    /// For each bucket, the first entry whose bound is not below the bucket's first id.
    buckets: Vec<u32>,
}

impl Fence {
    fn build(txn: &Txn<'_>, table: Table) -> Result<Self> {
        let unknown = |bound| Entry { bound, page: AtomicPtr::default() };
        let mut entries = vec![unknown(0)];
        for pair in txn.prefixed(table, &[])? {
            let (key, page) = pair?;
            let (bound, previous) = (leading_id(key), entries[entries.len() - 1].bound);
            if page.len() != txn.page_bytes() || key.len() < 8 || bound < previous {
                return Err(damaged(table, bound));
            }
            if bound == previous {
                continue;
            }
            let whole = ends_an_id(key);
            if whole || bound - 1 > previous {
                let page = AtomicPtr::new(page.as_ptr().cast_mut());
                entries.push(Entry { bound: bound - u64::from(!whole), page });
            }
            if !whole {
                entries.push(unknown(bound));
            }
        }
        entries.push(unknown(u64::MAX));
        let mut fence = Self { entries, sections: Vec::new(), buckets: Vec::new() };
        for type_id in 0..=type_of(fence.entries[fence.entries.len() - 2].bound) {
            fence.add_section(txn, table, type_id)?;
        }
        Ok(fence)
    }

    fn add_section(&mut self, txn: &Txn<'_>, table: Table, type_id: u16) -> Result<()> {
        let start = self.search(compose(type_id, 0));
        let inner = &self.entries[start..self.search(compose(type_id, MAX_SEQUENCE))];
        let first = inner.first().map_or(0, |entry| sequence_of(entry.bound));
        let spread = inner.last().map_or(0, |entry| sequence_of(entry.bound)) - first;
        let shift = (spread / (inner.len() as u64 + 1)).checked_ilog2().unwrap_or(0);
        let last = (spread >> shift) as usize;
        let middle = inner.get(inner.len() / 2).map(|entry| entry.bound.to_be_bytes());
        let middle = middle.map(|key| txn.seek(table, &key)).transpose()?.flatten();
        let hint = middle.and_then(|(_, page)| match table {
            Table::Out | Table::In => Some(adjacency::Block::parse(page)?.hint()),
            _ => Some(records::Block::parse(page)?.hint()),
        });
        let (offset, hint) = (self.buckets.len(), hint.unwrap_or_default());
        self.sections.push(Section { first, shift, offset, last, hint });
        let mut index = start;
        for bucket in 0..=last as u64 {
            while self.entries[index].bound < compose(type_id, first + (bucket << shift)) {
                index += 1;
            }
            self.buckets.push(index as u32);
        }
        Ok(())
    }

    #[inline(never)]
    fn search(&self, id: u64) -> usize {
        self.entries.partition_point(|entry| entry.bound < id).max(1)
    }

    /// The page that covers `id`, and a guess at where in it the lookup will read.
    #[inline]
    fn find(&self, id: u64) -> Option<(*const u8, usize)> {
        let section = self.sections.get(usize::from(type_of(id)))?;
        let bucket = sequence_of(id).saturating_sub(section.first) >> section.shift;
        let mut index = self.buckets[section.offset + section.last.min(bucket as usize)] as usize;
        index += usize::from(self.entries[index].bound < id);
        index += usize::from(self.entries[index].bound < id);
        if self.entries[index].bound < id {
            index = self.search(id);
        }
        let page = self.entries[index].page.load(Relaxed);
        let position = id.wrapping_sub(self.entries[index - 1].bound).wrapping_sub(1);
        let [base, step] = section.hint.map(usize::from);
        (!page.is_null()).then_some((page, base + (position as usize & 0xfff) * step))
    }

    /// Clears every entry that may hold the block whose key starts with `id`.
    fn clear(&self, id: u64) {
        // A block that ends within a hub is entered under the id before the hub's.
        for id in [id.saturating_sub(1), id] {
            self.entries[self.search(id)].page.store(std::ptr::null_mut(), Relaxed);
        }
    }
}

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
    fence: Arc<Fence>,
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
                    touched[table].iter().for_each(|&id| fence.clear(id));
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
    /// For each table, the lookups that a fresh fence would have saved.
    misses: [AtomicUsize; Table::BLOCK_TABLES],
}

impl Fences {
    fn lock(&self) -> MutexGuard<'_, Shared> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Announces a commit, so that readers do not take it for another process's.
    pub fn expect(&self, commit: u64) {
        self.lock().newest = commit;
    }

    pub fn committed(&self, commit: u64, touched: Touched) {
        let mut shared = self.lock();
        if shared.log.len() == LOG_COMMITS {
            shared.log.pop_front();
        }
        shared.log.push_back((commit, touched));
        shared.catch_up();
    }

    /// Must be called, with no transaction live, when the map moves.
    pub fn discard(&self) {
        self.lock().offers = Default::default();
    }

    fn offered(&self, table: Table, snapshot: u64) -> Option<Arc<Fence>> {
        let mut shared = self.lock();
        if snapshot > shared.newest {
            // Another process wrote. Only lookups since then count, or a steady writer there
            // would have us build fences that are never used.
            shared.newest = snapshot;
            self.misses.iter().for_each(|misses| misses.store(0, Relaxed));
        }
        let offer = shared.offers[table as usize].as_ref()?;
        offer.snapshots.contains(&snapshot).then(|| offer.fence.clone())
    }

    fn offer(&self, table: Table, snapshot: u64, fence: Arc<Fence>) {
        let mut shared = self.lock();
        let followed = |commit: u64| shared.log.iter().any(|(logged, _)| *logged == commit + 1);
        let outdated = shared.offers[table as usize].as_ref().is_some_and(|offer| {
            *offer.snapshots.start() > snapshot
                || (*offer.snapshots.end() > snapshot && !followed(snapshot))
        });
        if !outdated {
            shared.offers[table as usize] = Some(Offer { fence, snapshots: snapshot..=snapshot });
            shared.catch_up();
        }
    }
}

/// One transaction's fence for one table.
#[derive(Default)]
pub(super) struct Held {
    fence: RefCell<Option<Arc<Fence>>>,
    misses: Cell<usize>,
}

impl Txn<'_> {
    /// The block for `id`, on its way into the cache. It is empty if the table has nothing at or
    /// after the id, and `None` if the id's entries may span several blocks.
    #[inline]
    pub(super) fn locate(&self, table: Table, id: u64) -> Result<Option<&[u8]>> {
        match self.locate_by_fence(table, id) {
            Some(page) => Ok(Some(page)),
            None => self.locate_by_tree(table, id),
        }
    }

    #[inline]
    fn locate_by_fence(&self, table: Table, id: u64) -> Option<&[u8]> {
        let (page, guess) = self.held[table as usize].fence.borrow().as_ref()?.find(id)?;
        // SAFETY: `review` holds only fences built from this snapshot or offered for it, so by the
        // module's argument `page` is a value of this snapshot. `build` checked its length. The
        // transaction's ticket keeps the map in place, and writers never hold a fence.
        let page = unsafe { std::slice::from_raw_parts(page, self.page_bytes()) };
        prefetch(page.as_ptr());
        prefetch(page.as_ptr().wrapping_add(guess.min(page.len() - 1)));
        Some(page)
    }

    #[inline(never)]
    fn locate_by_tree(&self, table: Table, id: u64) -> Result<Option<&[u8]>> {
        let misses = &self.held[table as usize].misses;
        if !self.is_writer() && misses.get().is_multiple_of(MISSES_PER_REVIEW) {
            self.review(table)?;
            if let Some(page) = self.locate_by_fence(table, id) {
                return Ok(Some(page));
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
        let (fences, held) = (self.fences(), &self.held[table as usize].fence);
        if let Some(fence) = fences.offered(table, self.id()) {
            held.replace(Some(fence));
        }
        let misses = &fences.misses[table as usize];
        let paid = misses.load(Relaxed);
        let price = || Ok::<_, crate::Error>(self.size(table)?.0 / 2);
        // Whoever takes the count back to zero builds; the others carry on without waiting.
        if paid >= self.store.tuning.min_fence_price
            && paid >= price()?
            && misses.compare_exchange(paid, 0, Relaxed, Relaxed).is_ok()
        {
            let fence = Arc::new(Fence::build(self, table)?);
            fences.offer(table, self.id(), fence.clone());
            held.replace(Some(fence));
        }
        Ok(())
    }

    /// Whether a lookup of `id` would skip the B+tree.
    #[cfg(feature = "testing")]
    pub fn is_fenced(&self, table: Table, id: u64) -> bool {
        self.locate_by_fence(table, id).is_some()
    }
}

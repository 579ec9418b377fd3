//! Finds the block that holds an id: through a fence where possible, or else the B+tree.
#![allow(unsafe_code)]

use std::sync::atomic::Ordering::Relaxed;

use smallvec::SmallVec;

use super::txn::Txn;
use crate::error::Result;
use crate::storage::cache::block_fences::TxnFences;
use crate::storage::cache::fence::{Fence, FenceHit};
use crate::storage::codec::block::{Page, ends_an_id, leading_id};
use crate::storage::lmdb::Table;
use crate::storage::system::{BATCH, Lease, prefetch};

/// A reader that has no fence, or meets invalidated entries, looks for a new fence once in this
/// many lookups through the B+tree.
const MISSES_PER_REFRESH: usize = 16;
/// A fence is built after one miss for this many blocks of its table.
const BLOCKS_PER_MISS_TO_BUILD: usize = 2;
/// A fence is revalidated after one miss for this many blocks of its table.
const BLOCKS_PER_MISS_TO_REVALIDATE: usize = 32;
/// The bytes at the start of a block that every lookup reads. They may lie in two cache lines.
const LONGEST_HEADER: usize = 48;
/// The most bytes of one range of records that are prefetched.
const MOST_PREFETCHED_BYTES: usize = 512;

/// The addresses that a lookup is expected to read: in the block's header, in its directory and in
/// its body.
type CacheLines = [*const u8; 3];

#[inline(always)]
fn prefetch_lines([header, directory, page]: CacheLines) {
    [page, header, header.wrapping_add(LONGEST_HEADER - 1), directory]
        .into_iter()
        .for_each(prefetch);
}

impl Txn<'_> {
    /// Finds and prefetches the block for `id`. The page is empty if the table has nothing at or
    /// after the id. Returns `None` if the id's entries may span several blocks.
    #[inline(always)]
    pub(in crate::storage) fn locate(&self, table: Table, id: u64) -> Result<Option<Page<'_>>> {
        match self.locate_by_fence(self.fence(table), id) {
            Some((page, lines)) => {
                prefetch_lines(lines);
                Ok(Some(page))
            }
            None => self.locate_by_tree(table, id),
        }
    }

    /// Like [`locate`](Self::locate) for at most [`BATCH`] ids. Calls `found` with the index of
    /// each id and its result. Unless `reads_bodies` is set, it prefetches only the blocks' heads.
    ///
    /// A prefetch that misses the TLB holds up the instructions behind it. So each stage is a short
    /// loop of its own, which lets the processor run many iterations at once and overlap their
    /// misses.
    #[inline(always)]
    pub(in crate::storage) fn locate_all<'t>(
        &'t self,
        table: Table,
        ids: &[u64],
        reads_bodies: bool,
        mut found: impl FnMut(usize, Option<Page<'t>>),
    ) -> Result<()> {
        let mut fence = self.fence(table);
        if let Some(fence) = fence
            && ids.len() > 1
        {
            ids.iter().for_each(|id| fence.prefetch(*id));
        }
        let mut to_prefetch = SmallVec::<[CacheLines; BATCH]>::new();
        for (at, &id) in ids.iter().enumerate() {
            match self.locate_by_fence(fence, id) {
                Some((page, [header, directory, body])) => {
                    to_prefetch.push([header, directory, if reads_bodies { body } else { header }]);
                    found(at, Some(page));
                }
                None => {
                    found(at, self.locate_by_tree(table, id)?);
                    // That lookup may have acquired or built a fence.
                    fence = self.fence(table);
                }
            }
        }
        to_prefetch.iter().copied().for_each(prefetch_lines);
        Ok(())
    }

    /// Starts to load the records of ranges of ids, each given by its first id and its length. It does
    /// nothing for those that no fence has.
    #[inline]
    pub(in crate::storage) fn prefetch_ranges(&self, table: Table, ranges: &[(u64, usize)]) {
        self.acquire_fence(table);
        let Some(fence) = self.fence(table) else { return };
        ranges.iter().for_each(|(first, _)| fence.prefetch(*first));
        let mut spans = SmallVec::<[_; BATCH]>::new();
        for &(first, len) in ranges {
            if let Some(FenceHit { page, head, guesses: [_, start], step, .. }) =
                fence.find(first, self.id())
            {
                prefetch(head.as_ptr());
                let end = start + (len * step).min(MOST_PREFETCHED_BYTES);
                spans.push((page, start..end.min(self.page_bytes())));
            }
        }
        // The first line of each page comes first, so that the misses of the TLB overlap.
        spans.iter().for_each(|(page, span)| prefetch(page.wrapping_add(span.start)));
        for (page, span) in spans {
            span.step_by(64).skip(1).for_each(|at| prefetch(page.wrapping_add(at)));
        }
    }

    /// The blocks that may hold a hub's entries within a range of edge types and far types. Returns
    /// `None` if the fence does not have them.
    #[inline]
    pub(in crate::storage) fn locate_hub(
        &self,
        table: Table,
        id: u64,
        kinds: [(u16, u16); 2],
    ) -> Option<impl ExactSizeIterator<Item = Page<'_>>> {
        let blocks = self.fence(table)?.find_hub(id, kinds, self.id())?;
        Some(blocks.map(|(page, head)| {
            // SAFETY: as in `locate_by_fence`.
            let bytes = unsafe { std::slice::from_raw_parts(page, self.page_bytes()) };
            Page { head: if head.is_empty() { bytes } else { head }, bytes }
        }))
    }

    /// The best fence that the transaction has for a table.
    #[inline(always)]
    fn fence(&self, table: Table) -> Option<&Fence> {
        let TxnFences { shared, own, .. } = &self.txn_fences[table as usize];
        own.get().or(shared.get()).map(|fence| &**fence)
    }

    /// Looks `id` up in `fence`, which must be what [`fence`](Self::fence) returned for this
    /// transaction.
    #[inline(always)]
    fn locate_by_fence<'t>(
        &'t self,
        fence: Option<&'t Fence>,
        id: u64,
    ) -> Option<(Page<'t>, CacheLines)> {
        let FenceHit { page, head, guesses, header_bytes, .. } = fence?.find(id, self.id())?;
        // SAFETY: a transaction keeps only fences that were built from this snapshot or published
        // for it, so `page` is a value of this snapshot, as `cache::block_fences` explains.
        // `Fence::build` checked its length. The transaction's pin keeps the map in place, and
        // writers never hold a fence.
        let bytes = unsafe { std::slice::from_raw_parts(page, self.page_bytes()) };
        let head = if head.is_empty() { bytes } else { head };
        // Even a wrong guess in the page loads the TLB entry that reading the data will need.
        let directory = if guesses[0] < head.len() { head.as_ptr() } else { page };
        let in_directory = guesses[0].min(bytes.len() - 1);
        let in_page = guesses[1].min(bytes.len() - 1);
        // An adjacency block lists its kinds after the header, and a lookup reads them all.
        let mut at = header_bytes.min(MOST_PREFETCHED_BYTES);
        while at > LONGEST_HEADER + 2 {
            prefetch(head.as_ptr().wrapping_add(at));
            at = at.saturating_sub(64);
        }
        let lines =
            [head.as_ptr(), directory.wrapping_add(in_directory), page.wrapping_add(in_page)];
        Some((Page { head, bytes }, lines))
    }

    /// The slow path of [`locate`](Self::locate): searches the B+tree, and counts the miss towards
    /// the building of a fence.
    #[inline(never)]
    fn locate_by_tree(&self, table: Table, id: u64) -> Result<Option<Page<'_>>> {
        if let Some(position) = self.open_blocks.covering(table, id) {
            return Ok(Some(self.open_blocks.at(position).page().into()));
        }
        let is_known_hub = || self.locate_hub(table, id, [(0, 0); 2]).is_some();
        if is_known_hub() {
            return Ok(None);
        }
        let misses = &self.txn_fences[table as usize].misses;
        if !self.is_writer() && misses.get().is_multiple_of(MISSES_PER_REFRESH) {
            let fenced = || {
                let (page, lines) = self.locate_by_fence(self.fence(table), id)?;
                prefetch_lines(lines);
                Some(page)
            };
            self.acquire_fence(table);
            if let Some(page) = fenced() {
                return Ok(Some(page));
            }
            if is_known_hub() {
                return Ok(None);
            }
            self.renew_fence(table)?;
            if let Some(page) = fenced() {
                return Ok(Some(page));
            }
        }
        misses.set(misses.get() + 1);
        let Some((key, page)) = self.seek(table, &id.to_be_bytes())? else {
            return Ok(Some(Page::default()));
        };
        if !self.is_writer() {
            self.fences().misses[table as usize].fetch_add(1, Relaxed);
        }
        if leading_id(key) == id && !ends_an_id(key) {
            return Ok(None);
        }
        prefetch(page.as_ptr());
        Ok(Some(page.into()))
    }

    /// Takes the published fence, if the transaction has none and its snapshot may use it.
    #[inline]
    pub fn acquire_fence(&self, table: Table) {
        if self.fence(table).is_none()
            && !self.is_writer()
            && let Some(fence) = self.fences().acquire(table, self.id())
        {
            self.txn_fences[table as usize].shared.get_or_init(|| fence);
        }
    }

    /// Revalidates the published fence or builds a new one, once lookups have missed so often that
    /// they have cost about as much as that will.
    fn renew_fence(&self, table: Table) -> Result<()> {
        let fences = self.fences();
        let txn_fences = &self.txn_fences[table as usize];
        let misses = &fences.misses[table as usize];
        let miss_count = misses.load(Relaxed);
        // Only misses since the last commit of another process show that a fence would be used before
        // the next such commit.
        let earlier_count = fences.earlier_misses[table as usize].load(Relaxed).min(miss_count);
        let recent_count = miss_count - earlier_count;
        if txn_fences.own.get().is_some() || recent_count < self.store.tuning.min_fence_misses {
            return Ok(());
        }
        let blocks = self.size(table)?.0;
        // The thread that lowers the count does the work. Other threads carry on without waiting.
        let claim = |count| misses.compare_exchange(miss_count, count, Relaxed, Relaxed).is_ok();
        if txn_fences.shared.get().is_none() {
            if recent_count < blocks / BLOCKS_PER_MISS_TO_REVALIDATE {
                return Ok(());
            }
            if let Some((fence, valid_at)) = fences.outdated(table, self.id())
                && earlier_count < blocks / BLOCKS_PER_MISS_TO_BUILD
            {
                if claim(earlier_count) {
                    let has_skipped = self.id() > valid_at + 1;
                    let stored = self.prefixed(table, &[])?;
                    fence.revalidate(valid_at, has_skipped, self.page_bytes(), stored)?;
                    fences.extend(table, &fence, self.id());
                    self.acquire_fence(table);
                }
                return Ok(());
            }
        }
        if miss_count >= blocks / BLOCKS_PER_MISS_TO_BUILD && claim(0) {
            fences.earlier_misses[table as usize].store(0, Relaxed);
            let fence =
                Lease::new(Fence::build(table, self.page_bytes(), self.prefixed(table, &[])?)?);
            fences.publish(table, self.id(), &fence);
            txn_fences.own.get_or_init(|| fence);
        }
        Ok(())
    }

    /// Whether a lookup of `id` would skip the B+tree.
    #[cfg(feature = "testing")]
    pub fn is_fenced(&self, table: Table, id: u64) -> bool {
        self.locate_by_fence(self.fence(table), id).is_some()
    }
}

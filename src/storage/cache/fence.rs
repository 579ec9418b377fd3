//! One fence: from an id to its block, and to a copy of the block's header and directory.
//!
//! The header and directory together are the block's *head*. In the map every head starts a page,
//! so the heads compete for the same few cache sets, and each costs a TLB miss. Copied side by side
//! into the fence, they stay in the cache.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicPtr, AtomicU64};

use super::hubs::{Hubs, Kind};
use crate::error::Result;
use crate::id::{MAX_SEQUENCE, compose, sequence_of, type_of};
use crate::storage::codec::block::{HeadInfo, ReadGuess, damaged, ends_an_id, leading_id};
use crate::storage::codec::{adjacency, records};
use crate::storage::lmdb::Table;
use crate::storage::system::{HugePages, PlacedArray, prefetch};

/// The block for the ids above the previous entry's `bound`, up to and including this entry's.
#[derive(Default)]
#[repr(align(32))]
struct Entry {
    /// The leading id of the block's key, or one less if that id's entries continue in the next
    /// block.
    bound: u64,
    /// The block's address in the map. It never changes, and is atomic only so that threads may
    /// share the fence.
    page: AtomicPtr<u8>,
    /// The first snapshot that may not use the entry, and must search the B+tree. Zero bars every
    /// snapshot.
    valid_until: AtomicU64,
    /// Where the block's head starts and ends in `heads`. The range is empty if the head was not
    /// copied.
    head: [u32; 2],
}

/// The part of `buckets` that belongs to one type. An id's bucket is at `offset + min((sequence -
/// first) >> shift, last)`.
#[derive(Clone, Copy)]
struct Section {
    first: u64,
    shift: u32,
    offset: usize,
    last: usize,
    /// Those of the type's middle block, which are used for all its blocks.
    guesses: [ReadGuess; 2],
}

/// Maps the ids of one table to their blocks. A lookup goes from the id's type to a section, from
/// its sequence to a bucket, and from the bucket to an entry at or just before the right one.
pub(in crate::storage) struct Fence {
    /// Sorted by bound. The first and last entries are sentinels with the lowest and highest
    /// bounds, which no snapshot may use.
    entries: PlacedArray<Entry>,
    /// Indexed by type id.
    sections: Vec<Section>,
    /// For each bucket, the first entry whose bound is not below the bucket's first id.
    buckets: PlacedArray<u32>,
    /// The copied heads, end to end.
    heads: PlacedArray<u8>,
    /// The checksum of each entry's block.
    checksums: Vec<u64>,
    hubs: Hubs,
}

/// The block that a fence has for an id.
pub(in crate::storage) struct FenceHit<'f> {
    pub page: *const u8,
    /// The copy of the block's head. Empty if there is no copy, and the head must be read from the
    /// page.
    pub head: &'f [u8],
    /// Where in the head and where in the page the lookup is likely to read.
    pub guesses: [usize; 2],
    /// The likely distance in the page from the data of one id to that of the next.
    pub step: usize,
    /// The likely length of all that lies before the directory.
    pub header_bytes: usize,
}

fn head_info(table: Table, page: &[u8]) -> Option<HeadInfo> {
    match table {
        Table::Out | Table::In => Some(adjacency::Block::parse(page)?.head_info()),
        _ => Some(records::Block::parse(page)?.head_info()),
    }
}

fn checksum_of(page: &[u8]) -> u64 {
    leading_id(page)
}

/// Finds the index of the entry that covers `id`, by binary search.
#[inline(never)]
fn search(entries: &[Entry], id: u64) -> usize {
    entries.partition_point(|entry| entry.bound < id).max(1)
}

/// The arrays of a fence that is being built.
#[derive(Default)]
struct Builder {
    entries: Vec<Entry>,
    sections: Vec<Section>,
    buckets: Vec<u32>,
    heads: Vec<u8>,
    checksums: Vec<u64>,
    hubs: Hubs,
}

impl Builder {
    /// Copies a block's head into `heads`, and returns its range there. A long directory is not
    /// copied, so that a fence takes at most a quarter of its table's size.
    fn copy_head(&mut self, page: &[u8], info: &HeadInfo) -> [u32; 2] {
        let start = self.heads.len();
        let lengths = [info.head_bytes, info.header_bytes];
        let bytes = lengths.into_iter().find(|bytes| *bytes <= page.len() / 4).unwrap_or(0);
        let Ok(end) = u32::try_from(start + bytes) else { return [0; 2] };
        self.heads.extend_from_slice(&page[..bytes]);
        [start as u32, end]
    }

    /// Adds the buckets of the next type, sized so that there are one or two for each block.
    fn add_section(&mut self, type_id: u16, guesses: &[[ReadGuess; 2]]) {
        let start = search(&self.entries, compose(type_id, 0));
        let inner = &self.entries[start..search(&self.entries, compose(type_id, MAX_SEQUENCE))];
        let first = inner.first().map_or(0, |entry| sequence_of(entry.bound));
        let spread = inner.last().map_or(0, |entry| sequence_of(entry.bound)) - first;
        let shift = (spread / (inner.len() as u64 + 1)).checked_ilog2().unwrap_or(0);
        let offset = self.buckets.len();
        let last = (spread >> shift) as usize;
        let guesses = guesses.get(start + inner.len() / 2).copied().unwrap_or_default();
        self.sections.push(Section { first, shift, offset, last, guesses });
        let mut index = start;
        for bucket in 0..=last as u64 {
            while self.entries[index].bound < compose(type_id, first + (bucket << shift)) {
                index += 1;
            }
            self.buckets.push(index as u32);
        }
    }

    fn finish(self) -> Fence {
        let Self { entries, sections, buckets, heads, checksums, hubs } = self;
        let sizes = [size_of_val(&entries[..]), size_of_val(&buckets[..]), heads.len()];
        let mut pages = HugePages::for_sizes(&sizes);
        Fence {
            entries: pages.place(entries),
            sections,
            buckets: pages.place(buckets),
            heads: pages.place(heads),
            checksums,
            hubs,
        }
    }
}

impl Fence {
    /// Builds a fence from `blocks`: every key and value of `table`, in order, borrowed from the
    /// map.
    pub fn build<'t>(
        table: Table,
        page_bytes: usize,
        blocks: impl Iterator<Item = Result<(&'t [u8], &'t [u8])>>,
    ) -> Result<Self> {
        let unusable = |bound| Entry { bound, ..Entry::default() };
        let mut fence = Builder::default();
        let mut guesses = vec![Default::default()];
        fence.entries.push(unusable(0));
        fence.checksums.push(0);
        for pair in blocks {
            let (key, page) = pair?;
            let bound = leading_id(key);
            let previous = fence.entries[fence.entries.len() - 1].bound;
            if page.len() != page_bytes || key.len() < 8 || bound < previous {
                return Err(damaged(table, bound));
            }
            let head_info = head_info(table, page).unwrap_or_default();
            let head = fence.copy_head(page, &head_info);
            fence.hubs.add(key, page, head);
            if bound == previous {
                continue;
            }
            // A hub gets an unusable entry. The entry of the block in which the hub begins serves
            // only the ids before the hub.
            let ends_id = ends_an_id(key);
            if ends_id || bound - 1 > previous {
                let page = AtomicPtr::new(page.as_ptr().cast_mut());
                let valid_until = u64::MAX.into();
                fence.entries.push(Entry {
                    bound: bound - u64::from(!ends_id),
                    page,
                    valid_until,
                    head,
                });
            }
            if !ends_id {
                fence.entries.push(unusable(bound));
            }
            fence.checksums.resize(fence.entries.len(), checksum_of(page));
            guesses.resize(fence.entries.len(), head_info.guesses);
        }
        let last_type = type_of(fence.entries[fence.entries.len() - 1].bound);
        fence.entries.push(unusable(u64::MAX));
        for type_id in 0..=last_type {
            fence.add_section(type_id, &guesses);
        }
        Ok(fence.finish())
    }

    /// The section of the id's type, and the index of the first entry that may cover the id.
    #[inline(always)]
    fn bucket(&self, id: u64) -> Option<(&Section, usize)> {
        let section = self.sections.get(usize::from(type_of(id)))?;
        let bucket = sequence_of(id).saturating_sub(section.first) >> section.shift;
        Some((section, self.buckets[section.offset + section.last.min(bucket as usize)] as usize))
    }

    /// Starts to load the entries that [`find`](Self::find) will read.
    #[inline(always)]
    pub fn prefetch(&self, id: u64) {
        if let Some((_, index)) = self.bucket(id) {
            let entry = self.entries.as_ptr().wrapping_add(index);
            [entry.wrapping_sub(1), entry.wrapping_add(1)].into_iter().for_each(prefetch);
        }
    }

    /// The block that covers `id`, unless a commit up to `snapshot` has replaced it.
    #[inline(always)]
    pub fn find(&self, id: u64, snapshot: u64) -> Option<FenceHit<'_>> {
        let (section, mut index) = self.bucket(id)?;
        // The right entry is usually within two of the bucket's first, and these steps need no
        // branch.
        index += usize::from(self.entries[index].bound < id);
        index += usize::from(self.entries[index].bound < id);
        if self.entries[index].bound < id {
            index = search(&self.entries, id);
        }
        let Entry { page, valid_until, head: [start, end], .. } = &self.entries[index];
        let position = id.wrapping_sub(self.entries[index - 1].bound).wrapping_sub(1) as usize;
        (snapshot < valid_until.load(Relaxed)).then_some(FenceHit {
            page: page.load(Relaxed),
            head: self.heads.get(*start as usize..*end as usize)?,
            guesses: section.guesses.map(|guess| guess.offset(position & 0xfff)),
            step: section.guesses[1].step.into(),
            header_bytes: section.guesses[0].offset(0),
        })
    }

    /// The blocks that [`Hubs::find`] gives, each with the copy of its head.
    #[inline]
    pub fn find_hub(
        &self,
        id: u64,
        kinds: [Kind; 2],
        snapshot: u64,
    ) -> Option<impl ExactSizeIterator<Item = (*const u8, &[u8])>> {
        Some(self.hubs.find(id, kinds, snapshot)?.iter().map(|block| {
            let [start, end] = block.head.map(|at| at as usize);
            (block.page.load(Relaxed).cast_const(), &self.heads[start..end])
        }))
    }

    /// Bars the snapshots after `valid_at` from every hub, and from every entry that is not right for
    /// `blocks`, which are all the keys and values of the table in a later snapshot.
    ///
    /// A commit writes no page of the snapshot before it, so after one commit a block at the same
    /// address is the same block. After more, its page may have been freed and used again, and
    /// `compares_checksums` must be set.
    pub fn revalidate<'t>(
        &self,
        valid_at: u64,
        compares_checksums: bool,
        page_bytes: usize,
        blocks: impl Iterator<Item = Result<(&'t [u8], &'t [u8])>>,
    ) -> Result<()> {
        let bar = |entry: &Entry| {
            if entry.valid_until.load(Relaxed) > valid_at + 1 {
                entry.valid_until.fetch_min(valid_at + 1, Relaxed);
            }
        };
        self.hubs.invalidate_all(valid_at + 1);
        let mut index = 1;
        // The highest id that has entries in the blocks so far.
        let mut previous = 0;
        for pair in blocks {
            let (key, page) = pair?;
            let bound = leading_id(key).saturating_sub(u64::from(!ends_an_id(key)));
            // The last entry has the highest bound, so this stops within the array.
            while self.entries[index].bound < bound {
                bar(&self.entries[index]);
                index += 1;
            }
            let entry = &self.entries[index];
            let is_same = entry.bound == bound
                && previous <= self.entries[index - 1].bound
                && std::ptr::eq(entry.page.load(Relaxed), page.as_ptr())
                && page.len() == page_bytes
                && (!compares_checksums || self.checksums[index] == checksum_of(page));
            // An entry that is passed over here is barred by the loop above, or after the last block.
            index += usize::from(is_same);
            previous = previous.max(leading_id(key));
        }
        self.entries[index..].iter().for_each(bar);
        Ok(())
    }

    /// Bars the snapshots from `commit` on from every entry that may hold the block whose key
    /// starts with `id`.
    pub fn invalidate(&self, id: u64, commit: u64) {
        // A block that ends within a hub is entered under the id before the hub's.
        for id in [id.saturating_sub(1), id] {
            let index = search(&self.entries, id);
            self.entries[index].valid_until.fetch_min(commit, Relaxed);
            // A hub's last block is also that of the entry after the hub's.
            for entry in &self.entries[index - 1..=index] {
                self.hubs.invalidate(entry.bound, commit);
            }
        }
    }
}

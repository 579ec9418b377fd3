//! Reads records a group of [`Slots`] at a time, for conditions that test them together.

use std::ops::Range;

use smallvec::SmallVec;

use super::records::{self, Block, Slots};
use crate::error::Result;
use crate::storage::codec::block::{Page, damaged, leading_id};
use crate::storage::lmdb::Table;
use crate::storage::system::{BATCH, for_each_in_parallel, prefetch};
use crate::storage::transaction::{Entries, Txn};

/// How many blocks a count lists before it reads them. This bounds its memory, at 24 bytes each.
const BLOCKS_PER_ROUND: usize = 1 << 16;
/// How many blocks a thread of a count takes at a time.
const BLOCKS_PER_TASK: usize = 64;

/// The slots within a range of ids, in either order.
pub(crate) struct SlotScan<'t> {
    table: Table,
    blocks: Entries<'t>,
    ids: Range<u64>,
    reverse: bool,
    /// The current block, and its slots that are still to give.
    current: Option<(Block<'t>, Range<usize>)>,
}

impl<'t> SlotScan<'t> {
    pub fn new(txn: &'t Txn<'_>, table: Table, ids: Range<u64>, reverse: bool) -> Result<Self> {
        let blocks = records::blocks_within(txn, table, &ids, reverse)?;
        Ok(Self { table, blocks, ids, reverse, current: None })
    }

    pub fn is_reversed(&self) -> bool {
        self.reverse
    }

    /// The next slots, at least one and at most `most`, which must be within [`Slots::MAX`].
    #[inline]
    pub fn next(&mut self, most: usize) -> Result<Option<Slots<'t>>> {
        loop {
            if let Some((block, left)) = &mut self.current
                && let len @ 1.. = left.len().min(most)
            {
                let first = if self.reverse { left.end - len } else { left.start };
                *left = if self.reverse { left.start..first } else { first + len..left.end };
                return Ok(Some(block.slots(first..first + len)));
            }
            let Some((key, page)) = self.blocks.next().transpose()? else { return Ok(None) };
            let opened = open(page, &self.ids).ok_or_else(|| damaged(self.table, leading_id(key)));
            self.current = Some(opened?);
        }
    }
}

fn open<'t>(page: &'t [u8], ids: &Range<u64>) -> Option<(Block<'t>, Range<usize>)> {
    let block = Block::parse(page)?;
    Some((block, block.slots_within(ids)?))
}

/// Divides a block's slots into groups.
fn groups<'t>((block, range): (Block<'t>, Range<usize>)) -> impl Iterator<Item = Slots<'t>> {
    let end = range.end;
    range.step_by(Slots::MAX).map(move |first| block.slots(first..end.min(first + Slots::MAX)))
}

/// Counts the records within `ids` that are selected. Long scans are split among the cores.
///
/// `quick` returns the mask of the selected slots, on any thread. Where it returns `None`, the block
/// is left to `thorough`, on the calling thread.
pub(crate) fn count_selected<'t, E: From<crate::Error>>(
    txn: &'t Txn<'_>,
    table: Table,
    ids: Range<u64>,
    quick: impl Fn(&Slots<'t>) -> Option<u64> + Sync,
    mut thorough: impl FnMut(&Slots<'t>) -> Result<u64, E>,
) -> Result<u64, E> {
    let count_quickly = |page: &'t [u8]| {
        let counts = groups(open(page, &ids)?).map(|slots| quick(&slots).map(u64::count_ones));
        counts.sum::<Option<u32>>()
    };
    let mut blocks = records::blocks_within(txn, table, &ids, false)?;
    let mut count = 0;
    loop {
        let pages = blocks.by_ref().take(BLOCKS_PER_ROUND).map(|pair| Ok(pair?.1));
        let pages = pages.collect::<Result<Vec<_>>>()?;
        if pages.is_empty() {
            return Ok(count);
        }
        let mut counts = vec![None; pages.len()];
        let tasks = pages.chunks(BLOCKS_PER_TASK).zip(counts.chunks_mut(BLOCKS_PER_TASK));
        let threads = pages.len() / txn.store.tuning.blocks_per_thread;
        for_each_in_parallel(tasks, threads, |(pages, counts)| {
            for (at, page) in pages.iter().enumerate() {
                // The hardware prefetcher does not cross from one page to another.
                let next = pages.get(at + 1).copied().unwrap_or_default();
                next.iter().step_by(64).for_each(|byte| prefetch(byte));
                counts[at] = count_quickly(page);
            }
        });
        for (page, counted) in pages.into_iter().zip(counts) {
            count += u64::from(counted.unwrap_or(0));
            if counted.is_none() {
                for slots in groups(open(page, &ids).ok_or_else(|| damaged(table, ids.start))?) {
                    count += u64::from(thorough(&slots)?.count_ones());
                }
            }
        }
    }
}

/// Returns `Some(None)` if the block has no slot for the id, and `None` if it is damaged.
#[inline(always)]
fn find(page: Option<Page<'_>>, id: u64, most: usize) -> Option<Option<Slots<'_>>> {
    let page = page?;
    if page.bytes.is_empty() { Some(None) } else { Block::of(page)?.slots_from(id, most) }
}

/// Gives `visit` the slots of each group of consecutive `ids` that lie together, after the position of
/// the group's first id. Where that id has no slot, it gives `None` and stops. It stops too if `visit`
/// returns false, and returns whether it reached the end.
#[inline(always)]
pub(crate) fn for_each_group<'t>(
    txn: &'t Txn<'_>,
    table: Table,
    ids: &[u64],
    mut visit: impl FnMut(usize, Option<&Slots<'t>>) -> Result<bool>,
) -> Result<bool> {
    let find = |page, id, most| find(page, id, most).ok_or_else(|| damaged(table, id));
    let mut done = 0;
    while done < ids.len() {
        let (firsts, lengths) = consecutive_ranges(&ids[done..]);
        // All the blocks are found before any is read, so that the cache misses overlap.
        let mut pages = SmallVec::<[_; BATCH]>::new();
        txn.locate_all(table, &firsts, true, |_, page| pages.push(page))?;
        let mut found = SmallVec::<[_; BATCH]>::new();
        for ((page, &first), &length) in pages.iter().zip(&firsts).zip(&lengths) {
            let slots = find(*page, first, length)?;
            slots.iter().for_each(Slots::prefetch);
            found.push(slots);
        }
        for (slots, length) in found.iter_mut().zip(&lengths) {
            let end = done + length;
            // This repeats where the range goes on in another block.
            loop {
                let goes_on = visit(done, slots.as_ref())?;
                let Some(group) = slots.as_ref().filter(|_| goes_on) else { return Ok(false) };
                done += group.len();
                if done == end {
                    break;
                }
                *slots = find(txn.locate(table, ids[done])?, ids[done], end - done)?;
            }
        }
    }
    Ok(true)
}

/// The first id and the length of the leading ranges of consecutive ids, at most [`BATCH`] of them.
#[inline]
fn consecutive_ranges(mut ids: &[u64]) -> (SmallVec<[u64; BATCH]>, SmallVec<[usize; BATCH]>) {
    let mut firsts = SmallVec::new();
    let mut lengths = SmallVec::new();
    while let Some(&first) = ids.first().filter(|_| firsts.len() < BATCH) {
        let length = leading_consecutive(first, &ids[..ids.len().min(Slots::MAX)]);
        firsts.push(first);
        lengths.push(length);
        ids = &ids[length..];
    }
    (firsts, lengths)
}

/// How many of the leading `ids` count up from `first`.
#[inline]
fn leading_consecutive(first: u64, ids: &[u64]) -> usize {
    // A group is tested with no branch for each id.
    const GROUP: usize = 8;
    let mut length = 0;
    for group in ids.as_chunks::<GROUP>().0 {
        let expected = first.wrapping_add(length as u64);
        let differs = |at: usize| u32::from(group[at].wrapping_sub(expected) != at as u64) << at;
        let gaps = (0..GROUP).map(differs).fold(0, |gaps, gap| gaps | gap);
        if gaps != 0 {
            return length + gaps.trailing_zeros() as usize;
        }
        length += GROUP;
    }
    let is_next = |at: &usize| ids[*at].wrapping_sub(first) == *at as u64;
    length + (length..ids.len()).take_while(is_next).count()
}

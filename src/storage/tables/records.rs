//! The `nodes` and `edges` tables: records by id, in blocks.

use std::ops::Range;

use super::blocks::{self, BlockCopy, Fill};
use crate::error::Result;
use crate::id::{MAX_SEQUENCE, compose, type_of};
pub(crate) use crate::storage::codec::block::damaged;
use crate::storage::codec::block::{Page, leading_id};
use crate::storage::codec::records::{self as codec, used};
pub(crate) use crate::storage::codec::records::{Block, Entry, Slots, positions};
use crate::storage::lmdb::Table;
use crate::storage::system::{BATCH, prefetch};
use crate::storage::transaction::{Entries, Txn, successor};

/// The longest record that a block takes.
pub(crate) const MAX_RECORD_BYTES: usize = 4000;
/// How many records a bulk write appends at a time.
pub(crate) const RECORDS_PER_APPEND: usize = 1 << 12;

/// Finds the block for `id`. A record never spans blocks, so a key that suggests otherwise is
/// damaged.
#[inline(always)]
fn locate<'t>(txn: &'t Txn<'_>, table: Table, id: u64) -> Result<Page<'t>> {
    txn.locate(table, id)?.ok_or_else(|| damaged(table, id))
}

/// Finds a record in its block, and prefetches the record's first two cache lines. Returns
/// `Some(None)` if there is no such record, and `None` if the block is damaged.
#[inline(always)]
fn find(page: Page<'_>, reads_ends: bool, id: u64) -> Option<Option<Entry<'_>>> {
    if page.bytes.is_empty() {
        return Some(None);
    }
    let block = Block::of(page)?;
    let Some(slot) = block.slot_of(id)? else { return Some(None) };
    let Some(bytes) = block.bytes(slot)? else { return Some(None) };
    prefetch(bytes.as_ptr());
    prefetch(bytes.as_ptr().wrapping_add(bytes.len().min(65).saturating_sub(1)));
    let ends = if reads_ends { block.ends(slot)? } else { [0; 2] };
    Some(Some(Entry { id, ends, bytes }))
}

/// Looks up one record by its id.
#[inline]
pub(crate) fn get<'t>(txn: &'t Txn<'_>, table: Table, id: u64) -> Result<Option<Entry<'t>>> {
    find(locate(txn, table, id)?, table == Table::Edges, id).ok_or_else(|| damaged(table, id))
}

/// Looks up at most [`BATCH`] ids, and prefetches their records. It finds all the blocks before it
/// reads any, so that the cache misses overlap.
#[inline]
pub(crate) fn get_batch<'t>(
    txn: &'t Txn<'_>,
    table: Table,
    ids: &[u64],
    out: &mut [Option<Entry<'t>>],
) -> Result<()> {
    find_batch(txn, table, ids, table == Table::Edges, out)
}

/// Like [`get_batch`], but the ends of edges are left as zero unless `reads_ends` is set. They lie in
/// other cache lines than the records.
#[inline(always)]
pub(crate) fn find_batch<'t>(
    txn: &'t Txn<'_>,
    table: Table,
    ids: &[u64],
    reads_ends: bool,
    out: &mut [Option<Entry<'t>>],
) -> Result<()> {
    let mut pages = [None; BATCH];
    txn.locate_all(table, ids, true, |at, page| pages[at] = page)?;
    for ((found, &page), &id) in out.iter_mut().zip(&pages).zip(ids) {
        *found =
            page.and_then(|page| find(page, reads_ends, id)).ok_or_else(|| damaged(table, id))?;
    }
    Ok(())
}

/// The records within a range of ids, in either order.
pub(crate) struct Scan<'t> {
    table: Table,
    blocks: Entries<'t>,
    ids: Range<u64>,
    reverse: bool,
    /// The current block's remaining records, reversed so that `pop` gives the next.
    ready: Vec<Entry<'t>>,
}

/// Iterates over the records within `ids`, descending if `reverse` is set.
pub(crate) fn scan<'t>(
    txn: &'t Txn<'_>,
    table: Table,
    ids: Range<u64>,
    reverse: bool,
) -> Result<Scan<'t>> {
    let blocks = blocks_within(txn, table, &ids, reverse)?;
    Ok(Scan { table, blocks, ids, reverse, ready: Vec::new() })
}

/// The blocks that may have records within `ids`.
pub(super) fn blocks_within<'t>(
    txn: &'t Txn<'_>,
    table: Table,
    ids: &Range<u64>,
    reverse: bool,
) -> Result<Entries<'t>> {
    // A block's key is an upper bound, so the range must include the first block at or after
    // `ids.end`.
    let last_block = txn.seek(table, &ids.end.to_be_bytes())?;
    let end = last_block.and_then(|(key, _)| successor(key));
    txn.range(table, &ids.start.to_be_bytes(), end.as_deref(), reverse)
}

/// Every id that a type can have.
pub(crate) fn ids_of(type_id: u16) -> Range<u64> {
    compose(type_id, 0)..compose(type_id, MAX_SEQUENCE)
}

impl<'t> Scan<'t> {
    /// Decodes a block into `ready`.
    fn load(&mut self, key: &[u8], page: &'t [u8]) -> Result<()> {
        if Block::parse(page).and_then(|block| block.decode(&mut self.ready)).is_none() {
            self.ready.clear();
            return Err(damaged(self.table, leading_id(key)));
        }
        self.ready.retain(|entry| self.ids.contains(&entry.id));
        if !self.reverse {
            self.ready.reverse();
        }
        Ok(())
    }
}

impl<'t> Iterator for Scan<'t> {
    type Item = Result<Entry<'t>>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(entry) = self.ready.pop() {
                return Some(Ok(entry));
            }
            if let Err(error) = self.blocks.next()?.and_then(|(key, page)| self.load(key, page)) {
                return Some(Err(error));
            }
        }
    }
}

fn decode<'a>(table: Table, copy: &'a BlockCopy, out: &mut Vec<Entry<'a>>) -> Result<()> {
    let decoded = Block::parse(&copy.page).and_then(|block| block.decode(out));
    decoded.ok_or_else(|| damaged(table, leading_id(&copy.key)))
}

/// Appends records of one type. Their ids must ascend, and be above every id that the type has in
/// the table.
pub(crate) fn append(txn: &mut Txn<'_>, table: Table, new: &[Entry<'_>]) -> Result<()> {
    let Some(first) = new.first() else { return Ok(()) };
    let key = ids_of(type_of(first.id)).end.to_be_bytes();
    if new.len() == 1 {
        let capacity = txn.block_capacity();
        let in_place = |found: &[u8], page: &mut [u8]| {
            if found == key { codec::append(page, first, capacity) } else { None }
        };
        if txn.edit_block(table, &first.id.to_be_bytes(), in_place)? {
            return Ok(());
        }
    }
    let copy = blocks::copy_covering(txn, table, &first.id.to_be_bytes())?;
    let mut entries = Vec::new();
    if let Some(copy) = &copy {
        decode(table, copy, &mut entries)?;
        if copy.key[..] != key || entries.last().is_some_and(|last| last.id >= first.id) {
            return Err(crate::Error::corrupt("an id counter is behind its type's records"));
        }
    }
    entries.extend_from_slice(new);
    blocks::replace(txn, table, &key, &entries, Fill::Full)
}

/// Like [`append`], for records in a sorter. Each sort key is a record's id, source and target.
#[cfg(feature = "snapshots")]
pub(crate) fn append_sorted(
    txn: &mut Txn<'_>,
    table: Table,
    new: crate::storage::sort::Sorter,
) -> Result<()> {
    let mut keys = Vec::new();
    let mut arena = Vec::new();
    let mut flush = |keys: &mut Vec<([u64; 3], usize)>, arena: &mut Vec<u8>| {
        if !keys.is_sorted_by(|a, b| a.0[0] < b.0[0]) {
            return Err(crate::Error::corrupt("two new records have one id"));
        }
        let mut start = 0;
        let entries = keys.drain(..).map(|([id, source, target], end)| Entry {
            id,
            ends: [source, target],
            bytes: &arena[std::mem::replace(&mut start, end)..end],
        });
        append(txn, table, &entries.collect::<Vec<_>>())?;
        arena.clear();
        Ok(())
    };
    new.drain(|key, bytes| {
        arena.extend_from_slice(bytes);
        keys.push((key, arena.len()));
        if keys.len() < RECORDS_PER_APPEND { Ok(()) } else { flush(&mut keys, &mut arena) }
    })?;
    flush(&mut keys, &mut arena)
}

/// Replaces the bytes of a record that exists, or removes the record if `bytes` is `None`. A block
/// that is left underfull is merged into the next.
pub(crate) fn rewrite(
    txn: &mut Txn<'_>,
    table: Table,
    id: u64,
    bytes: Option<&[u8]>,
) -> Result<()> {
    if let Some(bytes) = bytes
        && txn.edit_block(table, &id.to_be_bytes(), |_, page| codec::overwrite(page, id, bytes))?
    {
        return Ok(());
    }
    let copy =
        blocks::copy_covering(txn, table, &id.to_be_bytes())?.ok_or_else(|| damaged(table, id))?;
    let mut entries = Vec::new();
    decode(table, &copy, &mut entries)?;
    let index = entries.binary_search_by_key(&id, |entry| entry.id);
    let index = index.map_err(|_| damaged(table, id))?;
    match bytes {
        Some(bytes) => entries[index].bytes = bytes,
        None => drop(entries.remove(index)),
    }
    let merge = !entries.is_empty() && blocks::is_underfull(txn.block_capacity(), used(&entries));
    let next = if merge { blocks::copy_next(txn, table, &copy.key)? } else { None };
    if let Some(next) = &next {
        decode(table, next, &mut entries)?;
        txn.delete(table, &copy.key)?;
    }
    blocks::replace(txn, table, &next.as_ref().unwrap_or(&copy).key, &entries, Fill::Even)
}

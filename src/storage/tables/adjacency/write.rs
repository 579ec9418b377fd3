//! Adds and removes adjacency entries. Only the blocks that they fall in are rewritten.

use zerocopy::{FromBytes, IntoBytes};

use crate::error::Result;
use crate::id::{MAX_SEQUENCE, compose, type_of};
use crate::storage::codec::adjacency::{Block, Entry, Key, extend, splice};
use crate::storage::codec::block::{damaged, leading_id};
use crate::storage::lmdb::Table;
use crate::storage::sort::sort_by_id;
use crate::storage::tables::blocks::{self, BlockCopy, Fill};
use crate::storage::transaction::Txn;

/// How many entries are gathered before full blocks of them are written.
const STAGED_ENTRIES: usize = 1 << 14;

fn decode(table: Table, copy: &BlockCopy, out: &mut Vec<Entry>) -> Result<()> {
    let decoded = Block::parse(&copy.page).and_then(|block| block.decode(out));
    decoded.ok_or_else(|| damaged(table, leading_id(&copy.key)))
}

/// Inserts one entry without encoding its block anew. Returns false, having changed nothing, if
/// the block's shape would have to change.
fn insert_in_place(txn: &mut Txn<'_>, table: Table, entry: Entry) -> Result<bool> {
    let capacity = txn.block_capacity();
    txn.edit_block(table, entry.key().as_bytes(), |_, page| {
        splice(page, entry, true, capacity).or_else(|| extend(page, entry, capacity))
    })
}

/// Inserts one entry.
pub(crate) fn insert_one(txn: &mut Txn<'_>, table: Table, entry: Entry) -> Result<()> {
    if insert_in_place(txn, table, entry)? { Ok(()) } else { insert(txn, table, [entry]) }
}

/// Merges new entries, which must be in order, into a table.
pub(crate) fn insert(
    txn: &mut Txn<'_>,
    table: Table,
    new: impl IntoIterator<Item = Entry>,
) -> Result<()> {
    let mut new = new.into_iter().peekable();
    let mut old = Vec::new();
    let mut staged = Vec::new();
    // Each turn merges all the new entries that fall in one stored block.
    while let Some(first) = new.next() {
        let last_of_type = Key::after(compose(type_of(first.node), MAX_SEQUENCE));
        let copy = blocks::copy_covering(txn, table, first.key().as_bytes())?;
        let key = copy.as_ref().and_then(|copy| Key::read_from_bytes(&copy.key).ok());
        let key = key.unwrap_or(last_of_type);
        let bound = key.order();
        let belongs = |entry: &Entry| entry.node < bound.0 || entry.order() <= bound;
        old.clear();
        if let Some(copy) = &copy {
            if !new.peek().is_some_and(belongs) && insert_in_place(txn, table, first)? {
                continue;
            }
            decode(table, copy, &mut old)?;
        }
        // New entries that come after all the old entries are probably part of an append, so their
        // blocks are left full.
        let appending = old.last().is_none_or(|last| last.order() < first.order());
        let fill = if appending { Fill::Full } else { Fill::Even };
        let mut old = &old[..];
        let mut next = Some(first);
        staged.clear();
        while let Some(entry) = next {
            while let Some(earlier) = old.first().filter(|old| old.order() < entry.order()) {
                staged.push(*earlier);
                old = &old[1..];
            }
            staged.push(entry);
            if staged.len() >= STAGED_ENTRIES {
                let written = blocks::write_leading(txn, table, &staged, Fill::Full)?;
                staged.drain(..written);
            }
            next = new.next_if(belongs);
        }
        staged.extend_from_slice(old);
        blocks::replace(txn, table, key.as_bytes(), &staged, fill)?;
    }
    Ok(())
}

/// Removes an entry, which must exist. An underfull block is merged into the next.
pub(crate) fn remove(txn: &mut Txn<'_>, table: Table, entry: Entry) -> Result<()> {
    let capacity = txn.block_capacity();
    let is_removed = txn.edit_block(table, entry.key().as_bytes(), |_, page| {
        let is_underfull = blocks::is_underfull(capacity, Block::parse(page)?.used());
        if is_underfull { None } else { splice(page, entry, false, capacity) }
    })?;
    if is_removed {
        return Ok(());
    }
    let missing = || damaged(table, entry.node);
    let copy = blocks::copy_covering(txn, table, entry.key().as_bytes())?.ok_or_else(missing)?;
    let used = Block::parse(&copy.page).ok_or_else(missing)?.used();
    let merge = blocks::is_underfull(capacity, used);
    let next = if merge { blocks::copy_next(txn, table, &copy.key)? } else { None };
    let mut entries = Vec::new();
    decode(table, &copy, &mut entries)?;
    entries.remove(entries.iter().position(|found| *found == entry).ok_or_else(missing)?);
    if let Some(next) = &next {
        decode(table, next, &mut entries)?;
        txn.delete(table, &copy.key)?;
    }
    blocks::replace(txn, table, &next.unwrap_or(copy).key, &entries, Fill::Even)
}

/// Puts entries in the order of their keys.
fn sort(links: &mut [Entry]) {
    sort_by_id(links, |link| link.node, |link| (type_of(link.edge), link.far, link.edge));
}

/// Merges outgoing entries, in any order, into both tables.
pub(crate) fn insert_all(txn: &mut Txn<'_>, mut links: Vec<Entry>) -> Result<()> {
    sort(&mut links);
    insert(txn, Table::Out, links.iter().copied())?;
    links.iter_mut().for_each(|link| *link = link.inverse());
    sort(&mut links);
    insert(txn, Table::In, links)
}

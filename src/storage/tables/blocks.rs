//! Rewrites record blocks and adjacency blocks: copying a block to change it, splitting and
//! merging.
//!
//! A block's key is an upper bound on its entries, so the keys partition the key space, and no
//! write has to re-key a block. A block added after a type's last gets that type's highest key.

use crate::error::Result;
use crate::id::type_of;
use crate::storage::codec::block::{Layout, leading_id};
use crate::storage::lmdb::Table;
use crate::storage::transaction::{Txn, successor};

/// How entries that need several blocks are spread over them.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Fill {
    /// Each block is filled before the next is begun: for appends.
    Full,
    /// All blocks get about the same share, which leaves room in each.
    Even,
}

/// Replaces the block under `key` with as many blocks as `entries` need. The last of them keeps
/// `key`. With no entries, the block is deleted.
pub(crate) fn replace<L: Layout>(
    txn: &mut Txn<'_>,
    table: Table,
    key: &[u8],
    entries: &[L],
    fill: Fill,
) -> Result<()> {
    if entries.is_empty() {
        return txn.delete(table, key);
    }
    let last = write_leading(txn, table, entries, fill)?;
    write(txn, table, key, &entries[last..])
}

/// Writes every block that `entries` need except the last, which the caller may still add to.
/// Returns how many entries were written.
pub(crate) fn write_leading<L: Layout>(
    txn: &mut Txn<'_>,
    table: Table,
    entries: &[L],
    fill: Fill,
) -> Result<usize> {
    let mut done = 0;
    while done < entries.len() {
        let rest = &entries[done..];
        let most = L::fit(rest, txn.block_capacity());
        if most == rest.len() {
            break;
        }
        let share = match fill {
            Fill::Full => most,
            Fill::Even => rest.len().div_ceil(rest.len().div_ceil(most)),
        };
        let (count, key) = L::cut(rest, share);
        write(txn, table, key.as_ref(), &rest[..count])?;
        done += count;
    }
    Ok(done)
}

fn write<L: Layout>(txn: &mut Txn<'_>, table: Table, key: &[u8], entries: &[L]) -> Result<()> {
    txn.put_block(table, key, |page| L::encode(entries, page))
}

/// A copy of a block that a writer is about to change.
pub(crate) struct BlockCopy {
    pub key: smallvec::SmallVec<[u8; 32]>,
    pub page: Vec<u8>,
}

/// Copies the block that covers `key`, or returns `None` if no block of the key's type does. Fails
/// if the block is damaged.
pub(crate) fn copy_covering(txn: &Txn<'_>, table: Table, key: &[u8]) -> Result<Option<BlockCopy>> {
    let found = txn.block_to_change(table, key)?;
    Ok(found.map(|(key, page)| BlockCopy { key: key.into(), page: page.to_vec() }))
}

/// Whether a block that uses this many bytes should be merged into the next.
pub(crate) fn is_underfull(capacity: usize, used: usize) -> bool {
    used < capacity / 3
}

/// Copies the block that follows the block under `key`, if it is of the same type.
pub(crate) fn copy_next(txn: &Txn<'_>, table: Table, key: &[u8]) -> Result<Option<BlockCopy>> {
    let Some(mut after) = successor(key) else { return Ok(None) };
    after.resize(key.len(), 0);
    if type_of(leading_id(&after)) != type_of(leading_id(key)) {
        return Ok(None);
    }
    copy_covering(txn, table, &after)
}

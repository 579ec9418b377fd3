//! Reads the entries of one edge type between two keys.

use std::ops::RangeInclusive;

use crate::storage::codec::adjacency::{Block, Entry};
use crate::storage::codec::block::{damaged, leading_id};
use crate::storage::lmdb::Table;
use crate::storage::transaction::Txn;

/// Gives `visit` the entries of one edge type in each block that may overlap `within`, in order.
/// Both bounds must be of that type. The first and the last block may add entries outside them.
pub(crate) fn for_each_block_within<E: From<crate::Error>>(
    txn: &Txn<'_>,
    table: Table,
    within: RangeInclusive<Entry>,
    mut visit: impl FnMut(&[Entry]) -> Result<(), E>,
) -> Result<(), E> {
    let (edge_type, _) = within.start().kind();
    let last = within.end().key();
    let mut entries = Vec::new();
    for pair in txn.range(table, within.start().key().as_ref(), None, false)? {
        let (key, page) = pair?;
        let damaged = || damaged(table, leading_id(key));
        let block = Block::parse(page).ok_or_else(damaged)?;
        if (0..block.kind_count()).any(|kind| block.is_of_type(kind, edge_type)) {
            entries.clear();
            block.decode(&mut entries).ok_or_else(damaged)?;
            entries.retain(|entry| entry.kind().0 == edge_type);
            visit(&entries)?;
        }
        if key >= last.as_ref() {
            break;
        }
    }
    Ok(())
}

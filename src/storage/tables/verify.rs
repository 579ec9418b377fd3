//! Reads a table of blocks with every check that hot reads skip.

use zerocopy::FromBytes;

use crate::error::Result;
use crate::id::type_of;
use crate::storage::codec::block::leading_id;
use crate::storage::codec::{adjacency, records};
use crate::storage::lmdb::Table;
use crate::storage::transaction::Txn;

/// A block that cannot be trusted.
pub(crate) struct BadBlock {
    /// The id that the block's key starts with.
    pub bound: u64,
    pub fault: &'static str,
}

/// Gives `visit` the entries of each block, or the block's fault.
///
/// `place` returns an entry's leading id and its sort key. Every sort key must be above the
/// previous block's key and at most this block's key, and every id must be of the block's type.
fn blocks<'t, E, K: Ord + Copy>(
    txn: &'t Txn<'_>,
    table: Table,
    parse_key: impl Fn(&[u8]) -> Option<K>,
    decode: impl Fn(&'t [u8], &mut Vec<E>) -> Option<()>,
    place: impl Fn(&E) -> (u64, K),
    mut visit: impl FnMut(Result<&[E], BadBlock>) -> Result<()>,
) -> Result<()> {
    let mut entries = Vec::new();
    let mut previous = None;
    for pair in txn.prefixed(table, &[])? {
        let (key, page) = pair?;
        let bound = leading_id(key);
        let key = parse_key(key);
        let within = |(id, at): (u64, K)| {
            previous < Some(at) && Some(at) <= key && type_of(id) == type_of(bound)
        };
        entries.clear();
        let fault = if !txn.is_intact_block(page) {
            Some("fails its checksum")
        } else if decode(page, &mut entries).is_none() || entries.is_empty() {
            Some("is malformed, or its entries are out of order")
        } else if !entries.iter().map(&place).all(within) {
            Some("has entries that do not belong under its key")
        } else {
            None
        };
        previous = key;
        visit(fault.map_or(Ok(&entries), |fault| Err(BadBlock { bound, fault })))?;
    }
    Ok(())
}

/// Gives `visit` the records of each block of `nodes` or `edges`, or the block's fault.
pub(crate) fn record_blocks<'t>(
    txn: &'t Txn<'_>,
    table: Table,
    visit: impl FnMut(Result<&[records::Entry<'t>], BadBlock>) -> Result<()>,
) -> Result<()> {
    let key = |key: &[u8]| key.try_into().ok().map(u64::from_be_bytes);
    blocks(
        txn,
        table,
        key,
        |page, out| records::Block::parse(page)?.decode(out),
        |entry| (entry.id, entry.id),
        visit,
    )
}

/// Gives `visit` the entries of each block of `out` or `in`, or the block's fault.
pub(crate) fn adjacency_blocks(
    txn: &Txn<'_>,
    table: Table,
    visit: impl FnMut(Result<&[adjacency::Entry], BadBlock>) -> Result<()>,
) -> Result<()> {
    let key = |key: &[u8]| Some(adjacency::Key::read_from_bytes(key).ok()?.order());
    blocks(
        txn,
        table,
        key,
        |page, out| adjacency::Block::parse(page)?.decode(out),
        |entry| (entry.node, entry.order()),
        visit,
    )
}

/// Fails at a damaged page, or at the first block, cold value or slab of vectors that fails its
/// checksum.
#[cfg(feature = "snapshots")]
pub(crate) fn checksums(txn: &Txn<'_>) -> Result<()> {
    use Table::*;

    use crate::storage::codec::checksum::is_intact;
    txn.refuse_damaged_pages()?;
    for table in [Nodes, Edges, Out, In, Cold, VectorIds, Vectors] {
        for pair in txn.prefixed(table, &[])? {
            if !is_intact(pair?.1) {
                let name = table.name();
                return Err(crate::Error::corrupt(format_args!(
                    "an entry of `{name}` fails its checksum"
                )));
            }
        }
    }
    Ok(())
}

//! The `labels` table: which nodes have each label.

use zerocopy::big_endian::{U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::meta::{Counter, Item};
use crate::error::{Error, Result};
use crate::storage::lmdb::Table;
use crate::storage::transaction::Txn;

#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Key {
    label: U32,
    node: U64,
}

fn key(label: u32, node: u64) -> Key {
    Key { label: label.into(), node: node.into() }
}

/// Adds an entry, which must be new, and counts it.
pub(crate) fn add(txn: &mut Txn<'_>, label: u32, node: u64) -> Result<()> {
    txn.put(Table::Labels, key(label, node).as_bytes(), &[])?;
    Item::Label(label).adjust(txn, 1)
}

/// Removes an entry, which must exist, lowers the label's count, and counts the removal.
pub(crate) fn remove(txn: &mut Txn<'_>, label: u32, node: u64) -> Result<()> {
    txn.delete(Table::Labels, key(label, node).as_bytes())?;
    let mut counter = Item::Label(label).counter(txn)?;
    counter.adjust(-1);
    put_after_removal(txn, label, counter)
}

/// Sets a label's count to zero, when all its entries have been deleted. The counter may be damaged.
pub(crate) fn reset_count(txn: &mut Txn<'_>, label: u32) -> Result<()> {
    let last = Item::Label(label).counter(txn).unwrap_or_default().last;
    put_after_removal(txn, label, Counter { last, live: 0.into() })
}

/// Readers that cache a label's nodes learn from the counter's `last` that some are gone.
fn put_after_removal(txn: &mut Txn<'_>, label: u32, mut counter: Counter) -> Result<()> {
    counter.last.set(counter.last.get().wrapping_add(1));
    Item::Label(label).put(txn, &counter)
}

pub(crate) fn contains(txn: &Txn<'_>, label: u32, node: u64) -> Result<bool> {
    Ok(txn.get(Table::Labels, key(label, node).as_bytes())?.is_some())
}

/// The label and the node in an entry's key.
pub(crate) fn parse(key: &[u8]) -> Result<(u32, u64)> {
    let key =
        Key::read_from_bytes(key).map_err(|_| Error::corrupt("a label entry is malformed"))?;
    Ok((key.label.get(), key.node.get()))
}

/// The nodes within `ids` that have the label.
pub(crate) fn nodes<'t>(
    txn: &'t Txn<'_>,
    label: u32,
    ids: std::ops::Range<u64>,
    reverse: bool,
) -> Result<impl Iterator<Item = Result<u64>> + use<'t>> {
    let start = key(label, ids.start);
    let end = key(label, ids.end);
    let entries = txn.range(Table::Labels, start.as_bytes(), Some(end.as_bytes()), reverse)?;
    Ok(entries.map(|pair| Ok(parse(pair?.0)?.1)))
}

//! Finds the record that has given values in a unique index, through a hint where there is one.
//!
//! A descent of the index misses the cache several times, and a hint only once. A hint counts only if
//! the record that it names has the values in this snapshot. No other record can then have them.

use smallvec::SmallVec;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::{enforce, order, table};
use crate::error::Result;
use crate::record::Stored;
use crate::schema::Context;
use crate::schema::model::IndexKind;
use crate::storage::{HintTable, Table, records};

/// A lookup that had to descend the index also stores hints for this many entries after its own.
/// They are on the same page, so the table fills at a fraction of the cost of a descent for each.
const NEIGHBOURS: usize = 24;

/// The record that has some values.
pub(crate) struct Holder<'t> {
    pub id: u64,
    /// Set if the lookup has read the record.
    pub entry: Option<records::Entry<'t>>,
}

#[inline]
fn hash(index: u32, values: &[u8]) -> u64 {
    xxh3_64_with_seed(values, index.into())
}

/// Gives the same id as [`table::holder`], and is faster if the index is unique.
#[inline]
pub(crate) fn holder<'t>(
    cx: &'t Context<'_>,
    index: u32,
    values: &[u8],
) -> Result<Option<Holder<'t>>> {
    if let Some(hints) = cx.txn.hints() {
        let hash = hash(index, values);
        // A new transaction takes its fence while the hint is on its way from memory.
        hints.prefetch(hash);
        cx.txn.acquire_fence(Table::Nodes);
        if let Some(entry) = hints.get(hash).and_then(|id| record_with(cx, id, index, values)) {
            return Ok(Some(Holder { id: entry.id, entry: Some(entry) }));
        }
    }
    Ok(holder_by_descent(cx, index, values)?.map(|id| Holder { id, entry: None }))
}

/// The record `id`, if it has these values in the index and no other record may. A record that cannot
/// be read gives `None` too, since it may have nothing to do with the values.
#[inline]
fn record_with<'t>(
    cx: &'t Context<'_>,
    id: u64,
    index: u32,
    values: &[u8],
) -> Option<records::Entry<'t>> {
    let info = cx.catalog.of(id)?;
    let entry = records::get(&cx.txn, info.table, id).ok()??;
    let index = info.indexes.iter().find(|own| own.id == index)?;
    let record = Stored::new(cx, id, entry.bytes).ok()?;
    // The usual key is a short text, which is compared where it lies.
    if let Some(text) = order::decode_plain_text(values)
        && let Some(slot) = enforce::sole_text_slot(info, index)
        && let Some([own_text @ .., 0]) = record.root.pointer(slot).as_bytes()
    {
        return (index.kind != IndexKind::Plain && own_text == text).then_some(entry);
    }
    let mut own_values = Vec::with_capacity(values.len());
    let is_exclusive = enforce::encode_values(info, index, &record, &mut own_values).ok()?;
    (is_exclusive && own_values == values).then_some(entry)
}

#[inline(never)]
fn holder_by_descent(cx: &Context<'_>, index: u32, values: &[u8]) -> Result<Option<u64>> {
    let Some(id) = table::holder(&cx.txn, index, values)? else { return Ok(None) };
    if let Some((hints, has_room)) = cx.txn.hints_to_fill()? {
        hints.set(hash(index, values), id, true);
        if has_room {
            // An entry that cannot be read is no error of this lookup.
            _ = hint_neighbours(cx, hints, index, values);
        }
    }
    Ok(Some(id))
}

fn hint_neighbours(
    cx: &Context<'_>,
    hints: HintTable<'_>,
    index: u32,
    values: &[u8],
) -> Result<()> {
    let mut found = SmallVec::<[(u64, u64); NEIGHBOURS]>::new();
    for entry in table::entries_from(&cx.txn, index, values)?.skip(1).take(NEIGHBOURS) {
        let entry = entry?;
        if let Some(values) = entry.short_values() {
            let hash = hash(index, values);
            hints.prefetch(hash);
            found.push((hash, entry.owner));
        }
    }
    found.into_iter().for_each(|(hash, id)| hints.set(hash, id, false));
    Ok(())
}

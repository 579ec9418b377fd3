//! What the steps of an evolution share: batches of records, and the catalog as it will be.

use std::ops::Range;

use super::plan::{Plan, TypePlan};
use crate::error::{Error, Result};
use crate::graph::WriteTxn;
use crate::schema::{Catalog, Context, TypeInfo};
use crate::storage::runner::Advance;
use crate::storage::{Lease, records};

pub(super) fn type_numbered(catalog: &Catalog, id: u16) -> Result<&TypeInfo> {
    let missing = || Error::corrupt(format_args!("type {id} is not in the schema"));
    catalog.numbered(id).ok_or_else(missing)
}

/// The ids of one batch of a type's records, and what will have been done after it.
pub(super) fn batch(cx: &Context<'_>, info: &TypeInfo, from: u64) -> Result<(Vec<u64>, Advance)> {
    let Range { start, end } = records::ids_of(info.id);
    // Indexing a vector takes far longer than anything else, and progress is told by the batch.
    let most = cx.txn.records_per_batch().div_ceil(if info.vectors.is_empty() { 1 } else { 10 });
    let scan = records::scan(&cx.txn, info.table, start.max(from)..end, false)?;
    let ids = scan.take(most + 1).map(|entry| Ok(entry?.id));
    let mut ids = ids.collect::<Result<Vec<_>>>()?;
    let next = ids.split_off(ids.len().min(most)).pop();
    let advance = Advance { records: ids.len(), next };
    Ok((ids, advance))
}

/// Has the transaction work by the new schema, and returns the type as it is there.
pub(super) fn use_new_catalog(
    txn: &mut WriteTxn<'_>,
    plan: &Plan,
    kept: &TypePlan,
) -> Result<TypeInfo> {
    txn.read.cx.catalog = Lease::new(plan.catalog(&txn.cx.txn)?);
    type_numbered(&txn.cx.catalog, kept.id).cloned()
}

/// Says which record has a value that does not fit.
pub(super) fn in_record(error: Error, catalog: &Catalog, id: u64) -> Error {
    match error {
        Error::InvalidValue { place, problem } => {
            Error::InvalidValue { place: format!("{place} of {}", catalog.show(id)), problem }
        }
        other => other,
    }
}

//! The steps that change values: a type's rewrite in a new layout, and named conversions.

use std::collections::BTreeSet;

use super::batches::{batch, in_record, type_numbered, use_new_catalog};
use super::carry::{CarriedField, GivenField, ValueMapper};
use super::plan::{Plan, Rewrite, TypePlan};
use super::request::RecordFunction;
use crate::error::Result;
use crate::graph::WriteTxn;
use crate::record::read::is_active;
use crate::record::{Fields, Record};
use crate::schema::model::Column;
use crate::schema::{Applied, Context, TypeInfo};
use crate::storage::records;
use crate::storage::runner::Advance;

fn record<'t>(cx: &'t Context<'t>, info: &'t TypeInfo, id: u64) -> Result<Record<'t>> {
    let entry = records::get(&cx.txn, info.table, id)?.ok_or_else(|| cx.catalog.not_found(id))?;
    Ok(Record::new(cx, info, entry))
}

/// Writes one batch of records in the new layout. `migration` gives the values that are not carried.
pub(super) fn rewrite(
    txn: &mut WriteTxn<'_>,
    plan: &Plan,
    (kept, rewrite): (&TypePlan, &Rewrite),
    mut migration: Option<&mut RecordFunction<'_>>,
    from: u64,
) -> Result<Advance> {
    let older = txn.catalog();
    let old = type_numbered(&older, kept.id)?;
    let new = use_new_catalog(txn, plan, kept)?.without_rules();
    let newer = txn.catalog();
    let mapper =
        ValueMapper { older: &older.model, newer: &newer.model, pairing: &rewrite.pairing };
    let (ids, advance) = batch(&txn.cx, old, from)?;
    let mut migrated_fields = BTreeSet::new();
    txn.change.vectors.defer();
    for id in ids {
        txn.read.cx.catalog = older.clone();
        let record = record(&txn.cx, old, id)?;
        let fields = match &mut migration {
            Some(migration) => migration(&record)?.into_owned(),
            None => Fields::new(),
        };
        rewrite.repeat_guard.check(&record, &fields)?;
        let carried = carry(&mapper, &record, &new, &fields);
        let carried = carried.map_err(|error| in_record(error, &older, id))?;

        txn.read.cx.catalog = newer.clone();
        let rewritten = txn.edit(&new, id, |draft, cx, _| {
            draft.clear_fields(&cx.catalog.model, &new);
            // A union's member stays the active one even if its value is absent.
            for case in carried.iter().flat_map(|field| &field.column.cases) {
                draft.select(*case);
            }
            for CarriedField { column, value } in &carried {
                value.iter().try_for_each(|value| draft.set(cx, &new, &column.name, value))?;
            }
            draft.set_all(cx, &new, &fields)
        });
        rewritten.map_err(|error| in_record(error, &older, id))?;
        migrated_fields.extend(fields.values.into_iter().map(|(name, _)| name.into_owned()));
    }
    txn.link_vectors(&mut |_| ())?;
    if migration.is_some() && advance.records > 0 {
        record_migrated_fields(txn, plan, kept, migrated_fields)?;
    }
    Ok(advance)
}

/// The old record's values for the new fields that `fields` leaves out.
fn carry<'p>(
    mapper: &ValueMapper<'p>,
    record: &Record<'_>,
    new: &TypeInfo,
    fields: &Fields<'_>,
) -> Result<Vec<CarriedField<'p>>> {
    let data = record.stored()?.root.data;
    let old_values = |column: &Column| {
        let is_present = column.cases.iter().all(|case| is_active(data, *case));
        is_present.then(|| Ok(record.value(&column.name)?.into_owned())).transpose()
    };
    let given = fields.values.iter().filter_map(|(name, value)| {
        Some(GivenField { column: &new.columns[new.column(name)?], is_null: value.is_null() })
    });
    mapper.fields(&new.name, mapper.pairing.root(), &old_values, &given.collect::<Vec<_>>())
}

fn record_migrated_fields(
    txn: &mut WriteTxn<'_>,
    plan: &Plan,
    kept: &TypePlan,
    mut fields: BTreeSet<String>,
) -> Result<()> {
    txn.mutate(|cx, _| {
        let [from, to] = plan.digests;
        let mut applied = Applied::load(&cx.txn)?;
        let migration = applied.migration(kept.id, from, to);
        fields.extend(migration.fields.drain(..));
        migration.fields.extend(fields);
        applied.store(&mut cx.txn)
    })
}

/// Runs a conversion on one batch of records, which already have the new layout.
pub(super) fn convert(
    txn: &mut WriteTxn<'_>,
    plan: &Plan,
    kept: &TypePlan,
    conversion: &mut RecordFunction<'_>,
    from: u64,
) -> Result<Advance> {
    let info = use_new_catalog(txn, plan, kept)?.without_rules();
    let (ids, advance) = batch(&txn.cx, &info, from)?;
    txn.change.vectors.defer();
    for id in ids {
        let fields = conversion(&record(&txn.cx, &info, id)?)?.into_owned();
        let converted = txn.edit(&info, id, |draft, cx, _| draft.set_all(cx, &info, &fields));
        converted.map_err(|error| in_record(error, &txn.cx.catalog, id))?;
    }
    txn.link_vectors(&mut |_| ())?;
    Ok(advance)
}

//! Carries a plan out. Until its last step, nothing that a reader can see has changed.

use std::ops::Range;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::Migration;
use super::plan::{Kept, Plan};
use crate::error::{Error, Result};
use crate::graph::rules::Backlog;
use crate::graph::{Graph, WriteTxn, apply};
use crate::index::table;
use crate::record::read::is_active;
use crate::record::{Record, Stored};
use crate::schema::{Catalog, Context, TypeInfo, stored};
use crate::storage::dictionary::Kind;
use crate::storage::meta::Item;
use crate::storage::runner::{self, Advance, Step};
use crate::storage::{Lease, Progress, Writer, records};

type Work<'s> = Box<dyn FnMut(&mut WriteTxn<'_>, u64) -> Result<Advance> + 's>;

pub(super) fn run<'g>(
    graph: &'g Graph,
    writer: &mut Writer<'g>,
    plan: &Plan,
    migrations: &mut [(String, Migration<'_>)],
    report: &mut dyn FnMut(Progress<'_>),
) -> Result<()> {
    let mut work: Vec<(String, Work<'_>)> =
        vec![("prepare".into(), Box::new(|txn, _| prepare(txn, plan)))];
    for (id, _) in plan.dropped.iter().filter(|(_, discarded)| *discarded) {
        work.push((
            "delete discarded records".into(),
            Box::new(|txn, from| discard(txn, *id, from)),
        ));
    }
    let mut migrated = Vec::new();
    for (name, convert) in migrations.iter_mut().rev() {
        let kept = plan
            .kept
            .iter()
            .find(|kept| kept.migrated && kept.old_name == *name && !migrated.contains(&kept.id));
        let Some(kept) = kept else { continue };
        migrated.push(kept.id);
        work.push((
            format!("rewrite {name}"),
            Box::new(move |txn, from| migrate(txn, plan, kept, convert, from)),
        ));
    }
    for kept in plan.kept.iter().filter(|kept| kept.vectors_changed) {
        work.push((
            format!("move the vectors of {}", kept.name),
            Box::new(move |txn, from| place_anew(txn, plan, kept, from)),
        ));
    }
    // Readers would see deletes, rewrites and moved vectors, so those must commit together with the schema.
    let atomic = work.len() > 1;
    for kept in plan.kept.iter().filter(|kept| kept.checked) {
        work.push((
            format!("check and index {}", kept.name),
            Box::new(move |txn, from| backfill(txn, plan, kept, from)),
        ));
    }
    for kept in plan.kept.iter().filter(|kept| kept.cold_changed && !kept.vectors_changed) {
        work.push((
            format!("move the cold fields of {}", kept.name),
            Box::new(move |txn, from| place_anew(txn, plan, kept, from)),
        ));
    }
    work.push(("store the schema".into(), Box::new(|txn, _| finish(txn, plan))));

    let steps = work.into_iter().map(|(description, mut work)| Step {
        description,
        batch: Box::new(move |txn, from| {
            graph.within(txn, |txn| match txn.cx.catalog.versions == plan.versions {
                true => work(txn, from),
                false => Err(Error::Busy(
                    "another process changed the schema or the rules meanwhile; try again".into(),
                )),
            })
        }),
    });
    let job = xxh3_64_with_seed(plan.schema.compiled(), plan.versions.catalog.get());
    runner::run(writer, job, &mut steps.collect::<Vec<_>>(), atomic, report).inspect_err(|_| {
        // The first error is the one to report. What this fails to remove, the next evolution does.
        let _ = graph.write_as(writer, |txn| {
            txn.mutate(|cx, _| sweep(cx).and_then(|()| Item::Progress.delete(&mut cx.txn)))
        });
    })
}

/// Removes the entries of indexes that are not in force.
fn sweep(cx: &mut Context<'_>) -> Result<()> {
    let mut after = 0;
    while let Some(index) = table::next_index(&cx.txn, after)? {
        if cx.catalog.rules.iter().all(|rule| rule.id != index) {
            table::clear(&mut cx.txn, index)?;
        }
        after = index;
    }
    Ok(())
}

fn type_numbered(catalog: &Catalog, id: u16) -> Result<&TypeInfo> {
    catalog
        .numbered(id)
        .ok_or_else(|| Error::corrupt(format_args!("type {id} is not in the schema")))
}

fn prepare(txn: &mut WriteTxn<'_>, plan: &Plan) -> Result<Advance> {
    let emptied = plan.kept.iter().filter(|kept| kept.must_be_empty).map(|kept| kept.id);
    for id in
        plan.dropped.iter().filter(|(_, discarded)| !discarded).map(|(id, _)| *id).chain(emptied)
    {
        let info = type_numbered(&txn.cx.catalog, id)?;
        if txn.count_of(info)? > 0 {
            return Err(Error::Busy(format!(
                "another process has added a {} meanwhile",
                info.name
            )));
        }
    }
    txn.mutate(|cx, _| {
        let mut counter = Item::RuleIds.counter(&cx.txn)?;
        (0..plan.new_rule_count()).try_for_each(|_| counter.allocate().map(drop))?;
        Item::RuleIds.put(&mut cx.txn, &counter)?;
        // Mending an index for each vector that leaves it would be slow, and all of these will.
        let newer = plan.catalog(&cx.txn)?;
        for space in cx.catalog.types().flat_map(TypeInfo::spaces) {
            if newer.name_of(space).is_none() {
                let head = space.head(&cx.txn)?;
                space.clear_links(&mut cx.txn, head)?;
            }
        }
        sweep(cx).map(|()| Advance::default())
    })
}

/// The ids of one batch of a type's records, and what will have been done after it.
fn batch(cx: &Context<'_>, info: &TypeInfo, from: u64) -> Result<(Vec<u64>, Advance)> {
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

fn discard(txn: &mut WriteTxn<'_>, type_id: u16, from: u64) -> Result<Advance> {
    let catalog = txn.catalog();
    let info = type_numbered(&catalog, type_id)?;
    let (ids, advance) = batch(&txn.cx, info, from)?;
    ids.into_iter().try_for_each(|id| txn.remove_detached(info, id).map(drop)).map(|()| advance)
}

/// Has the transaction work by the new schema, and returns the type as it is there.
fn look_ahead(txn: &mut WriteTxn<'_>, plan: &Plan, kept: &Kept) -> Result<TypeInfo> {
    txn.read.cx.catalog = Lease::new(plan.catalog(&txn.cx.txn)?);
    type_numbered(&txn.cx.catalog, kept.id).cloned()
}

fn migrate(
    txn: &mut WriteTxn<'_>,
    plan: &Plan,
    kept: &Kept,
    convert: &mut Migration<'_>,
    from: u64,
) -> Result<Advance> {
    let older = txn.catalog();
    let (old, new) =
        (type_numbered(&older, kept.id)?, look_ahead(txn, plan, kept)?.without_rules());
    let (newer, (ids, advance)) = (txn.catalog(), batch(&txn.cx, old, from)?);
    txn.change.vectors.defer();
    for id in ids {
        txn.read.cx.catalog = older.clone();
        let entry = records::get(&txn.cx.txn, old.table, id)?.ok_or_else(|| older.not_found(id))?;
        let record = Record::new(&txn.cx, old, entry);
        let mut fields = convert(&record)?;
        let (data, mut cases) = (record.stored()?.root.data, Vec::new());
        for (was, is) in kept.carried.iter().rev() {
            let covers = |given: &str| {
                is.name
                    .strip_prefix(given)
                    .is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
            };
            if was.cases.iter().all(|case| is_active(data, *case))
                && !fields.values.iter().any(|(given, _)| covers(given))
            {
                fields.values.insert(0, (is.name.as_str().into(), record.value(&was.name)?));
                cases.extend(&is.cases);
            }
        }
        let fields = fields.into_owned();
        txn.read.cx.catalog = newer.clone();
        let rewritten = txn.edit(&new, id, |draft, cx, _| {
            draft.clear_fields(&cx.catalog.model, &new);
            // A union's member stays the active one even if its value is absent.
            cases.into_iter().for_each(|case| draft.select(case));
            draft.set_all(cx, &new, &fields)
        });
        rewritten.map_err(|error| in_record(error, &older, id))?;
    }
    txn.link_vectors(&mut |_| ()).map(|()| advance)
}

/// Says which record has a value that does not fit.
fn in_record(error: Error, catalog: &Catalog, id: u64) -> Error {
    match error {
        Error::InvalidValue { place, problem } => {
            Error::InvalidValue { place: format!("{place} of {}", catalog.show(id)), problem }
        }
        other => other,
    }
}

fn backfill(txn: &mut WriteTxn<'_>, plan: &Plan, kept: &Kept, from: u64) -> Result<Advance> {
    let (mut info, cx) = (look_ahead(txn, plan, kept)?, &txn.cx);
    let first_new = plan.first_new_rule(&cx.txn)?;
    info.indexes.retain(|index| index.id >= first_new);
    let (ids, advance) = batch(cx, &info, from)?;
    let ids = ids.first().map_or(0..0, |first| *first..ids[ids.len() - 1] + 1);
    for entry in records::scan(&cx.txn, info.table, ids.clone(), false)? {
        let entry = entry?;
        let refuse =
            |why: String| Error::SchemaMismatch(format!("{} {why}", cx.catalog.show(entry.id)));
        if info.is_edge() {
            apply::check_ends(cx, &info, entry.ends, |_| Ok(true))
                .map_err(|error| refuse(format!("is in the way: {error}")))?;
        }
        for property in Stored::new(cx, entry.id, entry.bytes)?.properties()? {
            let name = Kind::Property.name(&cx.txn, property?.0)?;
            if !info.open || kept.claimed_names.iter().any(|claimed| claimed == name) {
                return Err(refuse(format!(
                    "has the open property `{name}`, which the new schema leaves no room for; remove it first"
                )));
            }
        }
    }
    let mut entries = Backlog::gather(cx, &info, ids)?;
    entries.check_unique(cx, &info)?;
    txn.mutate(|cx, _| entries.store(cx, &info)).map(|()| advance)
}

/// A field reads the same whether it is cold or not, so readers cannot tell.
fn place_anew(txn: &mut WriteTxn<'_>, plan: &Plan, kept: &Kept, from: u64) -> Result<Advance> {
    let info = look_ahead(txn, plan, kept)?.without_rules();
    let (ids, advance) = batch(&txn.cx, &info, from)?;
    txn.change.vectors.defer();
    for id in ids {
        let placed = txn.edit(&info, id, |draft, cx, _| draft.thaw(cx));
        placed.map_err(|error| in_record(error, &txn.cx.catalog, id))?;
    }
    txn.link_vectors(&mut |_| ()).map(|()| advance)
}

fn finish(txn: &mut WriteTxn<'_>, plan: &Plan) -> Result<Advance> {
    let (older, newer) = (txn.catalog(), Lease::new(plan.catalog(&txn.cx.txn)?));
    txn.mutate(|cx, _| {
        let txn = &mut cx.txn;
        older.types().try_for_each(|info| Kind::Type.unbind(txn, &info.name, info.id.into()))?;
        plan.dropped.iter().try_for_each(|(id, _)| Item::Type(*id).delete(txn))?;
        plan.kept.iter().try_for_each(|kept| Kind::Type.bind(txn, &kept.name, kept.id.into()))?;
        newer.model.types.iter().try_for_each(|def| Kind::Type.intern(txn, &def.name).map(drop))?;
        for stored in &newer.rules {
            let info = newer.named(&stored.rule.type_name)?;
            stored::intern_properties(txn, &stored.rule, |name| info.column(name).is_some())?;
        }
        stored::put_schema(txn, &plan.schema, &newer.model)?;
        stored::put_rules(txn, &newer.rules)?;
        cx.catalog = newer;
        sweep(cx).map(|()| Advance::default())
    })
}

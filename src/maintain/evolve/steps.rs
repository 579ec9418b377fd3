//! Carries a plan out. Until its last step, nothing that a reader can see has changed.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::batches::{batch, in_record, type_numbered, use_new_catalog};
use super::plan::{Plan, TypePlan};
use super::request::Request;
use super::rewrite;
use crate::error::{Error, Result};
use crate::graph::rules::IndexBatch;
use crate::graph::{Graph, WriteTxn, apply};
use crate::index::table;
use crate::record::Stored;
use crate::schema::model::Model;
use crate::schema::{Applied, Context, TypeInfo, stored};
use crate::storage::dictionary::Kind;
use crate::storage::meta::Item;
use crate::storage::runner::{self, Advance, Step};
use crate::storage::{Lease, Progress, Txn, Writer, labels, records};
use crate::text;

/// Does one batch of a step, from a position that is zero at first.
type Work<'s> = Box<dyn FnMut(&mut WriteTxn<'_>, u64) -> Result<Advance> + 's>;

/// The steps of an evolution, in order.
#[derive(Default)]
struct Steps<'s> {
    list: Vec<(String, Work<'s>)>,
    /// Whether all must commit together, because readers would see what some step does.
    atomic: bool,
}

impl<'s> Steps<'s> {
    /// Adds a step whose changes readers cannot see, so that each batch may commit.
    fn add(
        &mut self,
        description: String,
        work: impl FnMut(&mut WriteTxn<'_>, u64) -> Result<Advance> + 's,
    ) {
        self.list.push((description, Box::new(work)));
    }

    /// Adds a step whose changes must commit together with the schema.
    fn add_visible(
        &mut self,
        description: String,
        work: impl FnMut(&mut WriteTxn<'_>, u64) -> Result<Advance> + 's,
    ) {
        self.atomic = true;
        self.add(description, work);
    }

    fn of(plan: &'s Plan, request: &'s mut Request<'_>) -> Self {
        let applied = NewlyApplied::of(plan, request);
        let mut steps = Self::default();
        steps.add("prepare".into(), |txn, _| prepare(txn, plan));
        for dropped in plan.dropped.iter().filter(|dropped| dropped.is_discarded) {
            steps.add_visible("delete discarded records".into(), |txn, from| {
                discard(txn, dropped.id, from)
            });
        }
        for kept in &plan.kept {
            for label in &kept.gained_labels {
                steps.add_visible(format!("label every {}", kept.name), move |txn, _| {
                    remove_stored_label(txn, kept.id, label)
                });
            }
        }
        for kept in plan.kept.iter().filter(|kept| kept.clears_unions) {
            steps.add(format!("clear the unions of {}", kept.name), move |txn, from| {
                let info = type_numbered(&txn.cx.catalog, kept.id)?.without_rules();
                store_again(txn, &info, from)
            });
        }
        steps.add_rewrites(plan, request);
        let place_anew = move |kept| {
            move |txn: &mut WriteTxn<'_>, from| {
                let info = use_new_catalog(txn, plan, kept)?.without_rules();
                store_again(txn, &info, from)
            }
        };
        for kept in plan.kept.iter().filter(|kept| kept.vectors_changed) {
            steps.add_visible(format!("move the vectors of {}", kept.name), place_anew(kept));
        }
        for kept in plan.kept.iter().filter(|kept| kept.checked) {
            steps.add(format!("check and index {}", kept.noun()), move |txn, from| {
                backfill(txn, plan, kept, from)
            });
        }
        // A field reads the same whether it is cold or not, so readers cannot tell.
        for kept in plan.kept.iter().filter(|kept| kept.cold_changed && !kept.vectors_changed) {
            steps.add(format!("move the cold fields of {}", kept.name), place_anew(kept));
        }
        steps.add("store the schema".into(), move |txn, _| finish(txn, plan, &applied));
        steps
    }

    /// Adds the rewrites in new layouts, and then the conversions.
    fn add_rewrites(&mut self, plan: &'s Plan, request: &'s mut Request<'_>) {
        let mut migrations: Vec<_> = request.migrations.iter_mut().collect();
        for kept in &plan.kept {
            let Some(rewrite) = kept.rewrite.as_ref().filter(|r| !r.must_be_empty) else {
                continue;
            };
            let own = migrations.iter().position(|migration| migration.type_name == kept.old_name);
            let mut migration = own.filter(|_| rewrite.is_migrated).map(|at| migrations.remove(at));
            self.add_visible(format!("rewrite {}", kept.old_name), move |txn, from| {
                let function = migration.as_mut().map(|migration| &mut migration.function);
                rewrite::rewrite(txn, plan, (kept, rewrite), function, from)
            });
        }
        for conversion in request.conversions.iter_mut().filter(|c| plan.is_pending(&c.name)) {
            // A type that is only now added has no records to convert.
            let Some(kept) = plan.kept_as(&conversion.type_name) else { continue };
            let description = format!("convert {} by `{}`", kept.name, conversion.name);
            self.add_visible(description, move |txn, from| {
                rewrite::convert(txn, plan, kept, &mut conversion.function, from)
            });
        }
    }
}

/// What an evolution adds to the store's [`Applied`].
struct NewlyApplied {
    conversions: Vec<String>,
    /// The caller's statements about fields, whether or not the store needs them.
    statements: Vec<(u16, String)>,
    /// The types that the caller has a migration for, whether or not the store needs it.
    migrated_types: Vec<u16>,
}

impl NewlyApplied {
    fn of(plan: &Plan, request: &Request<'_>) -> Self {
        let names = request.conversions.iter().map(|conversion| conversion.name.clone());
        let is_recorded = |kept: &TypePlan| {
            plan.applied.migrations_of(kept.id).any(|migration| migration.to == plan.digests[1])
        };
        let migrated =
            plan.kept.iter().filter(|kept| request.migrates(&kept.old_name) && !is_recorded(kept));
        let statements = request.statements.iter().filter_map(|statement| {
            let kept = plan.kept.iter().find(|kept| kept.old_name == statement.type_name)?;
            Some((kept.id, statement.text()))
        });
        Self {
            statements: statements
                .filter(|(id, text)| !plan.applied.has_statement(*id, text))
                .collect(),
            conversions: names.filter(|name| plan.is_pending(name)).collect(),
            migrated_types: migrated.map(|kept| kept.id).collect(),
        }
    }

    fn store(&self, txn: &mut Txn<'_>, plan: &Plan) -> Result<()> {
        let [_, to] = plan.digests;
        let mut applied = Applied::load(txn)?;
        applied.conversions.extend_from_slice(&self.conversions);
        applied.statements.extend_from_slice(&self.statements);
        for type_id in &self.migrated_types {
            // A migration that has met a record has recorded itself.
            if applied.migrations_of(*type_id).all(|migration| migration.to != to) {
                applied.migration(*type_id, to, to);
            }
        }
        applied.store(txn)
    }
}

pub(super) fn run<'g>(
    graph: &'g Graph,
    writer: &mut Writer<'g>,
    plan: &Plan,
    request: &mut Request<'_>,
    report: &mut dyn FnMut(Progress<'_>),
) -> Result<()> {
    if plan.changes.is_empty() {
        return record_needless_migrations(graph, writer, plan, request);
    }
    let Steps { list, atomic } = Steps::of(plan, request);
    let steps = list.into_iter().map(|(description, mut work)| Step {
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
    // A run resumes by the number of its step. The first release never clears unions, so a run that
    // does must not take up that release's bookmark.
    let clears_unions = plan.kept.iter().any(|kept| kept.clears_unions);
    let seed = plan.versions.catalog.get() ^ u64::from(clears_unions) << 63;
    let job = xxh3_64_with_seed(plan.schema.compiled(), seed);
    runner::run(writer, job, &mut steps.collect::<Vec<_>>(), atomic, report).inspect_err(|_| {
        // The first error is the one to report. What this fails to remove, the next evolution does.
        let _ = graph.write_as(writer, |txn| {
            txn.mutate(|cx, _| sweep(cx).and_then(|()| Item::Progress.delete(&mut cx.txn)))
        });
    })
}

/// A store that was created with the new schema never needs its migrations and statements.
/// Recording them keeps a later evolution from taking them for new ones.
fn record_needless_migrations<'g>(
    graph: &'g Graph,
    writer: &mut Writer<'g>,
    plan: &Plan,
    request: &Request<'_>,
) -> Result<()> {
    let applied = NewlyApplied::of(plan, request);
    if applied.migrated_types.is_empty() && applied.statements.is_empty() {
        return Ok(());
    }
    graph.write_as(writer, |txn| {
        // A write would stop a replica from following its snapshots.
        if Item::Origin.get(&txn.cx.txn)?.is_some() {
            return Ok(());
        }
        txn.mutate(|cx, _| applied.store(&mut cx.txn, plan))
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

fn prepare(txn: &mut WriteTxn<'_>, plan: &Plan) -> Result<Advance> {
    let must_be_empty = |kept: &&TypePlan| kept.rewrite.as_ref().is_some_and(|r| r.must_be_empty);
    let changed = plan.kept.iter().filter(must_be_empty).map(|kept| kept.id);
    let dropped = plan.dropped.iter().filter(|dropped| !dropped.is_discarded);
    for id in dropped.map(|dropped| dropped.id).chain(changed) {
        let info = type_numbered(&txn.cx.catalog, id)?;
        if txn.count_of(info)? > 0 {
            return Err(Error::Busy(format!(
                "another process has added a {} meanwhile",
                info.noun()
            )));
        }
    }
    plan.refuse_hidden_labels(&txn.cx, &Model::new(&plan.schema)?)?;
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

fn discard(txn: &mut WriteTxn<'_>, type_id: u16, from: u64) -> Result<Advance> {
    let catalog = txn.catalog();
    let info = type_numbered(&catalog, type_id)?;
    let (ids, advance) = batch(&txn.cx, info, from)?;
    ids.into_iter().try_for_each(|id| txn.remove_detached(info, id).map(drop)).map(|()| advance)
}

/// Removes a label from one batch of the nodes that store it, because their type is about to have it.
/// The rules on the label are built again afterwards.
fn remove_stored_label(txn: &mut WriteTxn<'_>, type_id: u16, label: &str) -> Result<Advance> {
    let info = type_numbered(&txn.cx.catalog, type_id)?.without_rules();
    let store = &txn.cx.txn;
    let Some(label_id) = Kind::Label.id(store, label)? else { return Ok(Advance::default()) };
    let nodes = labels::nodes(store, label_id, records::ids_of(type_id), false)?;
    let nodes = nodes.take(store.records_per_batch()).collect::<Result<Vec<_>>>()?;
    for node in &nodes {
        let edit = txn.edit(&info, *node, |draft, cx, _| draft.set_label(cx, &info, label, false));
        if !edit? {
            let node = txn.cx.catalog.show(*node);
            return Err(Error::corrupt(format_args!("{node} is wrongly listed under `{label}`")));
        }
    }
    Ok(Advance { records: nodes.len(), next: nodes.last().copied() })
}

/// Checks one batch of records against the new rules, ends and names, and fills the new indexes.
fn backfill(txn: &mut WriteTxn<'_>, plan: &Plan, kept: &TypePlan, from: u64) -> Result<Advance> {
    let mut info = use_new_catalog(txn, plan, kept)?;
    let cx = &txn.cx;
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
    let mut entries = IndexBatch::gather(cx, &info, ids.clone())?;
    entries.check_unique(cx, &info)?;
    txn.mutate(|cx, _| {
        entries.store(cx, &info)?;
        text::index_records(cx, &info, ids, |rule| rule >= first_new).map(|()| advance)
    })
}

/// Stores one batch of records again as `info` lays them out, with the same values. That moves cold
/// fields and vectors to their places, and clears the inactive members of unions.
fn store_again(txn: &mut WriteTxn<'_>, info: &TypeInfo, from: u64) -> Result<Advance> {
    let (ids, advance) = batch(&txn.cx, info, from)?;
    txn.change.vectors.defer();
    for id in ids {
        let stored = txn.edit(info, id, |draft, cx, _| draft.load_external_values(cx, info));
        stored.map_err(|error| in_record(error, &txn.cx.catalog, id))?;
    }
    txn.link_vectors(&mut |_| ())?;
    Ok(advance)
}

fn finish(txn: &mut WriteTxn<'_>, plan: &Plan, applied: &NewlyApplied) -> Result<Advance> {
    let older = txn.catalog();
    let newer = Lease::new(plan.catalog(&txn.cx.txn)?);
    txn.mutate(|cx, _| {
        let txn = &mut cx.txn;
        older.types().try_for_each(|info| Kind::Type.unbind(txn, &info.name, info.id.into()))?;
        plan.dropped.iter().try_for_each(|dropped| Item::Type(dropped.id).delete(txn))?;
        plan.kept.iter().try_for_each(|kept| Kind::Type.bind(txn, &kept.name, kept.id.into()))?;
        newer.model.types.iter().try_for_each(|def| Kind::Type.intern(txn, &def.name).map(drop))?;
        if newer.is_open() && !older.is_open() {
            stored::add_untyped_nodes(txn)?;
        }
        for stored in newer.rules.iter().filter(|stored| !stored.rule.on_label) {
            let info = newer.named(&stored.rule.type_name)?;
            stored::intern_properties(txn, &stored.rule, |name| info.column(name).is_some())?;
        }
        // A program of an earlier schema finds fields by number, and a number may now be another's.
        let mut rewrites = plan.kept.iter().flat_map(|kept| &kept.rewrite);
        if rewrites.any(|rewrite| rewrite.pairing.reassigns_numbers()) {
            stored::forget_earlier_schemas(txn)?;
        }
        applied.store(txn, plan)?;
        stored::put_schema(txn, &plan.schema, &newer.model)?;
        stored::put_rules(txn, &newer.rules)?;
        cx.catalog = newer;
        sweep(cx).map(|()| Advance::default())
    })
}

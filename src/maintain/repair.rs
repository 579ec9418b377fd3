//! Rebuilds what can be derived from the records.

use super::check::{Checked, Checker, derived};
use crate::error::Result;
use crate::graph::Graph;
use crate::graph::rules::IndexBatch;
use crate::index::enforce::IndexValues;
use crate::record::Stored;
use crate::schema::{Context, RuleKind, TypeInfo};
use crate::storage::dictionary::Kind;
use crate::storage::meta::{Counter, Item};
use crate::storage::{Table, Txn, adjacency, cold, labels, records};
use crate::text;

/// Entries are rebuilt in passes, each of which collects those of this many records in memory.
const RECORDS_PER_PASS: usize = 1 << 24;

/// What [`Graph::repair`] found, and what it left.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Repaired {
    /// The check before the repair.
    pub before: Checked,
    /// The check after the repair. The problems that it lists can be fixed only from a backup.
    pub after: Checked,
}

impl Graph {
    /// Checks the store and, if something is wrong, rebuilds everything that can be derived, in one
    /// transaction.
    ///
    /// That is the adjacency, indexes, label lists, counts and id counters, and any name that only
    /// one half of the dictionary has. With the `vectors` feature it rebuilds the vector indexes
    /// too, if the check found a problem in them. With the `fulltext` feature it rebuilds the text
    /// indexes.
    ///
    /// It never changes or deletes a record. If a block of records is damaged it changes nothing,
    /// because the other tables then hold all that is left of those records.
    ///
    /// ```
    /// # let graph = flights::sample()?;
    /// let repaired = graph.repair()?;
    /// println!("found {} problems", repaired.before.problems.len());
    /// assert!(repaired.after.is_sound());
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`ReadOnly`](crate::Error::ReadOnly) if the graph was opened read-only. Damage that cannot
    /// be repaired is not an error: [`Repaired::after`] lists it.
    pub fn repair(&self) -> Result<Repaired> {
        self.write(|txn| {
            let Checker { report: before, records_lost, types, .. } = Checker::run(&txn.cx)?;
            if before.is_sound() || records_lost {
                return Ok(Repaired { after: before.clone(), before });
            }
            let catalog = txn.catalog();
            txn.mutate(|cx, _| {
                repair_dictionary(&mut cx.txn)?;
                let last_rule = catalog.rules.iter().map(|rule| rule.id.into()).max();
                raise_counter(&mut cx.txn, Item::RuleIds, last_rule.unwrap_or(0), None)?;
                for table in [Table::Out, Table::In, Table::Labels] {
                    cx.txn.delete_prefixed(table, &[])?;
                }
                clear_indexes(cx)?;
                for id in
                    Kind::Label.all(&cx.txn)?.into_iter().map(|(_, id)| id).collect::<Vec<_>>()
                {
                    labels::reset_count(&mut cx.txn, id)?;
                }
                cx.catalog = self.load_catalog(&cx.txn)?;
                for info in cx.catalog.clone().types() {
                    let (count, last) = types.get(&info.id).copied().unwrap_or_default();
                    raise_counter(&mut cx.txn, Item::Type(info.id), last, Some(count))?;
                    rebuild_derived_entries(cx, info)?;
                    text::index_readable_records(cx, info)?;
                }
                // Rewriting the rules makes other handles reload their catalogs, which they may
                // have resolved against the damaged dictionary.
                crate::schema::stored::put_rules(&mut cx.txn, &catalog.rules)?;
                #[cfg(feature = "vectors")]
                if before.problems.iter().any(|problem| problem.table.starts_with("vector")) {
                    super::repair_vectors::rebuild(cx)?;
                }
                drop_orphaned_cold_values(cx)
            })?;
            Ok(Repaired { before, after: txn.check()? })
        })
    }
}

/// Raises a counter's last id to at least `least`, and never lowers it, so that no id is reused.
/// The count of live items becomes `live` or, with `None`, the last id.
fn raise_counter(txn: &mut Txn<'_>, item: Item, least: u64, live: Option<u64>) -> Result<()> {
    let last = item.counter(txn).map_or(least, |counter| counter.last.get().max(least));
    item.put(txn, &Counter { last: last.into(), live: live.unwrap_or(last).into() })
}

/// Restores each name that only one half of the dictionary has, and raises the counters of names.
fn repair_dictionary(txn: &mut Txn<'_>) -> Result<()> {
    for kind in Kind::ALL {
        let pairs = kind.all(txn)?.into_iter().chain(kind.all_by_id(txn)?);
        let pairs: Vec<_> = pairs.map(|(name, id)| (name.to_owned(), id)).collect();
        for (name, id) in &pairs {
            // Where the halves contradict each other, neither can be preferred.
            let halves = [
                kind.id(txn, name)?.map(|found| found == *id),
                kind.name(txn, *id).ok().map(|found| found == name),
            ];
            if !halves.contains(&Some(false)) {
                kind.bind(txn, name, *id)?;
            }
        }
        let last_id = pairs.iter().map(|(_, id)| (*id).into()).max().unwrap_or(0);
        raise_counter(txn, Item::Names(kind as u8), last_id, None)?;
    }
    Ok(())
}

/// Empties the `index` table, but for the text indexes if this build cannot rebuild them.
fn clear_indexes(cx: &mut Context<'_>) -> Result<()> {
    let kept = cx
        .catalog
        .rules
        .iter()
        .filter(|stored| stored.rule.kind == RuleKind::FullText && !cfg!(feature = "fulltext"));
    let kept: Vec<_> = kept.map(|stored| stored.id.to_be_bytes()).collect();
    let mut start = Vec::new();
    loop {
        let keys = cx.txn.range(Table::Index, &start, None, false)?.map(|pair| Ok(pair?.0));
        let keys = keys.filter(|key| {
            !kept.iter().any(|rule| key.as_ref().is_ok_and(|key| key.starts_with(rule)))
        });
        let keys =
            keys.take(4096).map(|key| key.map(<[u8]>::to_vec)).collect::<Result<Vec<_>>>()?;
        let Some(last) = keys.last() else { return Ok(()) };
        start.clone_from(last);
        keys.iter().try_for_each(|key| cx.txn.delete(Table::Index, key))?;
    }
}

/// Writes the adjacency, index and label entries of a type's records.
fn rebuild_derived_entries(cx: &mut Context<'_>, info: &TypeInfo) -> Result<()> {
    let mut ids = records::ids_of(info.id);
    let mut values = IndexValues::default();
    loop {
        let mut links = Vec::new();
        let mut entries = IndexBatch::default();
        let mut labelled = Vec::new();
        let from = ids.start;
        for entry in records::scan(&cx.txn, info.table, ids.clone(), false)?.take(RECORDS_PER_PASS)
        {
            let records::Entry { id, ends: [node, far], bytes } = entry?;
            ids.start = id + 1;
            if info.is_edge() {
                links.push(adjacency::Entry { node, far, edge: id });
            }
            // A record that cannot be read gets no entries, and stays in the report.
            let Ok(record) = Stored::new(cx, id, bytes) else { continue };
            if let Ok(extras) = record.extras() {
                labelled.extend(extras.labels().map(|label| (label, id)));
            }
            if values.compute(info, &record).is_ok() {
                entries.add(info, &values, id);
            }
        }
        if ids.start == from {
            return Ok(());
        }
        adjacency::insert_all(&mut cx.txn, links)?;
        entries.store(cx, info)?;
        for (label, node) in labelled {
            labels::add(&mut cx.txn, label, node)?;
        }
    }
}

/// Deletes the cold values that no record refers to. A value whose owner cannot be read is kept.
fn drop_orphaned_cold_values(cx: &mut Context<'_>) -> Result<()> {
    let mut orphans = Vec::new();
    for pair in cx.txn.prefixed(Table::Cold, &[])? {
        let key = pair?.0;
        if matches!(
            cold::parse(key).and_then(|(owner, part)| derived::is_referenced(cx, owner, part)),
            Ok(false)
        ) {
            orphans.push(key.to_vec());
        }
    }
    orphans.iter().try_for_each(|key| cx.txn.delete(Table::Cold, key))
}

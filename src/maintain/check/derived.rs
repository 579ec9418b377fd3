//! Checks the tables that are derived from the records: each adjacency, index, label and cold entry
//! must belong to a record.

use super::Checker;
use crate::error::Result;
use crate::id::type_of;
use crate::index::enforce::IndexValues;
use crate::index::table;
use crate::record::Stored;
use crate::schema::{Context, RuleKind, TypeInfo};
use crate::storage::adjacency::{self, EdgeSelector};
use crate::storage::cold::{self, Part};
use crate::storage::{BATCH, Table, labels, records, runner, verify};

/// A record and its type, or `None` if there is no such record.
pub(super) fn find<'t>(cx: &'t Context<'t>, id: u64) -> Result<Option<(&'t TypeInfo, Stored<'t>)>> {
    let Some(info) = cx.catalog.of(id) else { return Ok(None) };
    records::get(&cx.txn, info.table, id)?
        .map(|entry| Ok((info, Stored::new(cx, id, entry.bytes)?)))
        .transpose()
}

/// Whether the record `owner` exists and refers to this cold value.
pub(in crate::maintain) fn is_referenced(cx: &Context<'_>, owner: u64, part: Part) -> Result<bool> {
    let mut parts = Vec::new();
    if let Some((_, record)) = find(cx, owner)? {
        record.cold_parts(&mut parts)?;
    }
    Ok(parts.contains(&part))
}

impl Checker<'_> {
    /// Checks that each entry of the `out` or `in` table matches an edge, and that no edge is
    /// missing.
    pub(super) fn adjacency(&mut self, table: Table) -> Result<()> {
        let cx = self.cx;
        // Which of an edge's two ends this table is keyed by.
        let near = usize::from(table == Table::In);
        let mut matched = 0;
        let show = |id| cx.catalog.show(id);
        let mut found = [None; BATCH];
        verify::adjacency_blocks(&cx.txn, table, |block| {
            let entries = block.unwrap_or_else(|bad| {
                self.add_block_problem(table, bad);
                &[]
            });
            for entries in entries.chunks(BATCH) {
                let ids: [u64; BATCH] =
                    std::array::from_fn(|at| entries.get(at).map_or(0, |entry| entry.edge));
                let fetch = |_: &mut Self| {
                    records::get_batch(&cx.txn, Table::Edges, &ids[..entries.len()], &mut found)
                };
                if self.catch_damage(Table::Edges, fetch)?.is_none() {
                    continue;
                }
                for (adjacency::Entry { node, far, edge }, record) in entries.iter().zip(&found) {
                    if record.is_some_and(|record| {
                        [record.ends[near], record.ends[1 - near]] == [*node, *far]
                    }) {
                        matched += 1;
                    } else {
                        let [node, edge, far] = [*node, *edge, *far].map(show);
                        self.add_problem(
                            table,
                            format_args!(
                                "{node} lists {edge} with {far}, but there is no such edge"
                            ),
                        );
                    }
                }
            }
            Ok(())
        })?;

        // Entries are distinct, so if as many matched as there are edges, every edge is listed.
        // Only otherwise is each edge looked up, to name those that are missing.
        let edge_types = self
            .types
            .iter()
            .filter(|(id, _)| cx.catalog.numbered(**id).is_some_and(TypeInfo::is_edge));
        if matched == edge_types.map(|(_, totals)| totals.0).sum::<u64>() {
            return Ok(());
        }
        for edge in records::scan(&cx.txn, Table::Edges, 0..u64::MAX, false)? {
            let records::Entry { id, ends, .. } = edge?;
            let selector = EdgeSelector { table, edge_type: type_of(id), skip_loops: false };
            if !adjacency::between(&cx.txn, ends[near], selector, ends[1 - near])?.contains(&id) {
                self.add_problem(
                    table,
                    format_args!("{} does not list {}", show(ends[near]), show(id)),
                );
            }
        }
        Ok(())
    }

    /// Checks that each index entry is the one that its record's current values give.
    pub(super) fn index(&mut self) -> Result<()> {
        let cx = self.cx;
        let mut values = IndexValues::default();
        // An interrupted evolution keeps the entries of indexes that are not yet in force.
        let staging = runner::is_unfinished(&cx.txn)?;
        for pair in cx.txn.prefixed(Table::Index, &[])? {
            let (key, tail) = pair?;
            let id = table::index_of(key);
            let rule = cx.catalog.rules.iter().find(|rule| rule.id == id);
            // Text indexes have entries of another form, and a check of their own.
            if rule.map_or(staging, |stored| stored.rule.kind == RuleKind::FullText) {
                continue;
            }
            self.catch_damage(Table::Index, |checker| {
                let entry = table::Entry::parse(key, tail)?;
                let mut is_expected = false;
                if let Some((info, record)) = find(cx, entry.owner)? {
                    values.compute(info, &record)?;
                    let own = info
                        .indexes
                        .iter()
                        .position(|index| index.id == id)
                        .and_then(|at| values.get(at));
                    is_expected =
                        own.is_some_and(|own| table::is_entry(id, own, entry.owner, (key, tail)));
                }
                if !is_expected {
                    let name = rule.map_or("a dropped index", |rule| &rule.rule.name);
                    let owner = cx.catalog.show(entry.owner);
                    checker.add_problem(
                        Table::Index,
                        format_args!("`{name}` lists {owner} under a value that it does not have"),
                    );
                }
                Ok(())
            })?;
        }
        Ok(())
    }

    /// Checks that each node in a label's list has that label.
    pub(super) fn label_lists(&mut self) -> Result<()> {
        let cx = self.cx;
        for pair in cx.txn.prefixed(Table::Labels, &[])? {
            self.catch_damage(Table::Labels, |checker| {
                let (label, node) = labels::parse(pair?.0)?;
                let extras = find(cx, node)?.map(|(_, record)| record.extras()).transpose()?;
                if !extras.is_some_and(|extras| extras.labels().any(|found| found == label)) {
                    let label = checker.label(label);
                    checker.add_problem(
                        Table::Labels,
                        format_args!(
                            "label {label} lists {}, which does not have it",
                            cx.catalog.show(node)
                        ),
                    );
                }
                Ok(())
            })?;
        }
        Ok(())
    }

    /// Checks that a record refers to each cold value, and that the value passes its checksum.
    pub(super) fn cold(&mut self) -> Result<()> {
        let cx = self.cx;
        for pair in cx.txn.prefixed(Table::Cold, &[])? {
            self.catch_damage(Table::Cold, |checker| {
                let (key, value) = pair?;
                let (owner, part) = cold::parse(key)?;
                if !is_referenced(cx, owner, part)? {
                    checker.add_problem(
                        Table::Cold,
                        format_args!(
                            "a value is kept for {}, which does not refer to it",
                            cx.catalog.show(owner)
                        ),
                    );
                } else if !cold::is_intact(value) {
                    checker.add_problem(
                        Table::Cold,
                        format_args!("a value of {} fails its checksum", cx.catalog.show(owner)),
                    );
                }
                Ok(())
            })?;
        }
        Ok(())
    }
}

//! Checks that each entry of the other tables belongs to a record.

use super::Checker;
use crate::error::Result;
use crate::id::type_of;
use crate::index::enforce::IndexValues;
use crate::index::table;
use crate::record::Stored;
use crate::schema::{Context, TypeInfo};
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

/// Whether the owner says that it has this cold value.
pub(in crate::maintain) fn is_claimed(cx: &Context<'_>, owner: u64, part: Part) -> Result<bool> {
    let mut parts = Vec::new();
    find(cx, owner)?.map(|(_, record)| record.cold_parts(&mut parts)).transpose()?;
    Ok(parts.contains(&part))
}

impl Checker<'_> {
    pub(super) fn adjacency(&mut self, table: Table) -> Result<()> {
        let cx = self.cx;
        let near = usize::from(table == Table::In);
        let mut matched = 0;
        let show = |id| cx.catalog.show(id);
        let mut found = [None; BATCH];
        verify::adjacency_blocks(&cx.txn, table, |block| {
            let entries = block.unwrap_or_else(|bad| {
                self.note_block(table, bad);
                &[]
            });
            for entries in entries.chunks(BATCH) {
                let ids: [u64; BATCH] =
                    std::array::from_fn(|at| entries.get(at).map_or(0, |entry| entry.edge));
                let fetch = |_: &mut Self| {
                    records::get_batch(&cx.txn, Table::Edges, &ids[..entries.len()], &mut found)
                };
                if self.guard(Table::Edges, fetch)?.is_none() {
                    continue;
                }
                for (adjacency::Entry { node, far, edge }, record) in entries.iter().zip(&found) {
                    if record.is_some_and(|record| {
                        [record.ends[near], record.ends[1 - near]] == [*node, *far]
                    }) {
                        matched += 1;
                    } else {
                        let [node, edge, far] = [*node, *edge, *far].map(show);
                        self.note(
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

        // Entries are distinct and each has its edge, so only a shortfall is worth a search.
        let edge_types = self
            .types
            .iter()
            .filter(|(id, _)| cx.catalog.numbered(**id).is_some_and(TypeInfo::is_edge));
        if matched == edge_types.map(|(_, tally)| tally.0).sum::<u64>() {
            return Ok(());
        }
        for edge in records::scan(&cx.txn, Table::Edges, 0..u64::MAX, false)? {
            let records::Entry { id, ends, .. } = edge?;
            let lane = EdgeSelector { table, edge_type: type_of(id), skip_loops: false };
            if !adjacency::between(&cx.txn, ends[near], lane, ends[1 - near])?.contains(&id) {
                self.note(table, format_args!("{} does not list {}", show(ends[near]), show(id)));
            }
        }
        Ok(())
    }

    pub(super) fn index(&mut self) -> Result<()> {
        let cx = self.cx;
        let mut values = IndexValues::default();
        // An interrupted evolution keeps the entries of indexes that are not yet in force.
        let staging = runner::is_unfinished(&cx.txn)?;
        for pair in cx.txn.prefixed(Table::Index, &[])? {
            let (key, tail) = pair?;
            self.guard(Table::Index, |checker| {
                let entry = table::Entry::parse(key, tail)?;
                let id = table::index_of(key);
                let rule = cx.catalog.rules.iter().find(|rule| rule.id == id);
                let mut owed = rule.is_none() && staging;
                if let Some((info, record)) = find(cx, entry.owner)? {
                    values.compute(info, &record)?;
                    let own = info
                        .indexes
                        .iter()
                        .position(|index| index.id == id)
                        .and_then(|at| values.get(at));
                    owed |=
                        own.is_some_and(|own| table::is_entry(id, own, entry.owner, (key, tail)));
                }
                if !owed {
                    let name = rule.map_or("a dropped index", |rule| &rule.rule.name);
                    let owner = cx.catalog.show(entry.owner);
                    checker.note(
                        Table::Index,
                        format_args!("`{name}` lists {owner} under a value that it does not have"),
                    );
                }
                Ok(())
            })?;
        }
        Ok(())
    }

    pub(super) fn label_lists(&mut self) -> Result<()> {
        let cx = self.cx;
        for pair in cx.txn.prefixed(Table::Labels, &[])? {
            self.guard(Table::Labels, |checker| {
                let (label, node) = labels::parse(pair?.0)?;
                let extras = find(cx, node)?.map(|(_, record)| record.extras()).transpose()?;
                if !extras.is_some_and(|extras| extras.labels().any(|found| found == label)) {
                    let label = checker.label(label);
                    checker.note(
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

    pub(super) fn cold(&mut self) -> Result<()> {
        let cx = self.cx;
        for pair in cx.txn.prefixed(Table::Cold, &[])? {
            self.guard(Table::Cold, |checker| {
                let (key, value) = pair?;
                let (owner, part) = cold::parse(key)?;
                if !is_claimed(cx, owner, part)? {
                    checker.note(
                        Table::Cold,
                        format_args!(
                            "a value is kept for {}, which does not refer to it",
                            cx.catalog.show(owner)
                        ),
                    );
                } else if !cold::is_intact(value) {
                    checker.note(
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

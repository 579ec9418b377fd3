//! Checks that each record can be read, keeps its constraints, and has its index and label entries.

use super::Checker;
use crate::error::{Error, Result};
use crate::graph::apply;
use crate::id::{sequence_of, type_of};
use crate::index::enforce::{self, IndexValues};
use crate::index::table;
use crate::marker::AnyElement;
use crate::record::{Record, Stored};
use crate::schema::TypeInfo;
use crate::storage::records::{self, Entry};
use crate::storage::{Table, labels, verify};

impl<'t> Checker<'t> {
    /// Checks every block and record of the `nodes` or `edges` table, and counts the records by
    /// type.
    pub(super) fn records(&mut self, table: Table) -> Result<()> {
        let cx = self.cx;
        let mut values = IndexValues::default();
        verify::record_blocks(&cx.txn, table, |block| {
            let entries = block.unwrap_or_else(|bad| {
                self.records_lost = true;
                self.add_block_problem(table, bad);
                &[]
            });
            for entry in entries {
                self.report.records += 1;
                let totals = self.types.entry(type_of(entry.id)).or_default();
                *totals = (totals.0 + 1, sequence_of(entry.id));
                match cx.catalog.of(entry.id).filter(|info| info.table == table) {
                    Some(info) => {
                        self.catch_damage(table, |checker| {
                            checker.record(info, entry, &mut values)
                        })?;
                    }
                    None => self.add_problem(
                        table,
                        format_args!("{} is of no type of this table", cx.catalog.show(entry.id)),
                    ),
                }
            }
            Ok(())
        })
    }

    /// Checks one record. `values` is a buffer that is reused between records.
    fn record(
        &mut self,
        info: &'t TypeInfo,
        entry: &Entry<'t>,
        values: &mut IndexValues,
    ) -> Result<()> {
        let cx = self.cx;
        let id = entry.id;
        let within = |error| match error {
            Error::Corrupt(what) => {
                Error::corrupt(format_args!("in {}, {what}", cx.catalog.show(id)))
            }
            other => Error::corrupt(format_args!("in {}, {other}", cx.catalog.show(id))),
        };
        let stored = Stored::new(cx, id, entry.bytes)?;
        for label in stored.extras()?.labels() {
            *self.labels.entry(label).or_default() += 1;
            if !labels::contains(&cx.txn, label, id)? {
                let label = self.label(label);
                self.add_problem(
                    Table::Labels,
                    format_args!(
                        "{} is missing from the list of label {label}",
                        cx.catalog.show(id)
                    ),
                );
            }
        }
        let record = Record::<AnyElement>::new(cx, info, *entry);
        // Decoding every value shows that the whole record is well formed.
        record.fields().and(record.properties()).and(record.labels()).map_err(within)?;
        super::vectors::check_pointers(info, &stored).map_err(within)?;
        values.compute(info, &stored).map_err(within)?;
        for (at, index) in info.indexes.iter().enumerate() {
            let Some(own) = values.get(at) else { continue };
            if !table::contains(&cx.txn, index.id, own, id)? {
                self.add_problem(
                    Table::Index,
                    format_args!("{} is missing from `{}`", cx.catalog.show(id), index.name),
                );
            } else if values.is_exclusive(at)
                && let Some(holder) =
                    table::holder(&cx.txn, index.id, own)?.filter(|holder| *holder != id)
            {
                self.add_problem(
                    Table::Index,
                    within(enforce::duplicate(&cx.catalog, info, index, &stored, holder)),
                );
            }
        }
        enforce::check_value_constraints(&cx.catalog, info, id, &stored)?;
        if info.is_edge() {
            let exists = |node| Ok(records::get(&cx.txn, Table::Nodes, node)?.is_some());
            apply::check_ends(cx, info, entry.ends, exists).map_err(within)?;
            enforce::check_parallel(cx, info, entry.ends, id).map_err(within)?;
        }
        Ok(())
    }
}

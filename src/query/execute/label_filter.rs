//! Tests the labels of a column of nodes or edges.

use capngraph_cypher::ir::{LabelId, LabelTest};

use super::context::Context;
use super::records;
use crate::id::type_of;
use crate::query::failure::Outcome;
use crate::query::plan::{Rewrite, single_label};
use crate::query::prepare::LabelledNodes;
use crate::storage::Table;

#[derive(Default)]
pub(super) struct LabelFilter {
    /// The bitmap of the label, once there is one.
    known: Option<LabelledNodes>,
}

impl LabelFilter {
    /// Gives `passed`, which must be empty, the positions of the ids that pass.
    pub fn select(
        &mut self,
        test: &LabelTest,
        (table, ids): (Table, &[u64]),
        cx: Context<'_, '_>,
        passed: &mut Vec<u32>,
    ) -> Outcome<()> {
        let mut test_row = |row: usize, entry| {
            if records::has_labels(cx, table, ids[row], entry, test)? {
                passed.push(row as u32);
            }
            Ok(())
        };
        if table != Table::Nodes || !records::reads_records(cx, test) {
            let mut rows = (0..ids.len()).filter(|row| ids[*row] != 0);
            return rows.try_for_each(|row| test_row(row, None));
        }
        // In a write transaction, a node that the statement has deleted must still be noticed.
        let may_use_bitmaps =
            !cx.store().is_writer() && cx.run.plan().rewrites.has(Rewrite::TestFields);
        match single_label(test).zip(cx.txn.cx.catalog.untyped_nodes()) {
            Some((label, untyped)) if may_use_bitmaps => {
                self.select_by_bitmap(label, untyped.id, ids, cx, passed)
            }
            _ => records::for_each_entry(cx, table, ids, test_row),
        }
    }

    /// Reads the records of only those nodes that the bitmap does not tell of.
    fn select_by_bitmap(
        &mut self,
        label: LabelId,
        untyped: u16,
        ids: &[u64],
        cx: Context<'_, '_>,
        passed: &mut Vec<u32>,
    ) -> Outcome<()> {
        let bitmaps = &cx.run.prepared.label_bitmaps;
        let stored_label = cx.label_id(label)?;
        if self.known.is_none() {
            self.known = bitmaps.get(cx.store(), stored_label)?;
        }
        let mut undecided = Vec::new();
        match &self.known {
            Some(known) => {
                passed.resize(ids.len(), 0);
                let mut count = 0;
                for (row, &id) in (0..).zip(ids) {
                    let is_included = known.includes(id);
                    passed[count] = row;
                    count += usize::from(is_included);
                    if !(is_included | known.is_complete_for(id)) {
                        undecided.push(row);
                    }
                }
                passed.truncate(count);
            }
            None => undecided.extend(0..ids.len() as u32),
        }
        if undecided.is_empty() {
            return Ok(());
        }

        let nodes: Vec<_> = undecided.iter().map(|row| ids[*row as usize]).collect();
        let test = LabelTest::Has(label);
        records::for_each_entry(cx, Table::Nodes, &nodes, |position, entry| {
            if records::has_labels(cx, Table::Nodes, nodes[position], entry, &test)? {
                passed.push(undecided[position]);
            }
            Ok(())
        })?;
        passed.sort();
        let misses = nodes.iter().filter(|node| type_of(**node) == untyped).count();
        if misses > 0
            && let Some(built) = bitmaps.note_misses(cx.store(), untyped, stored_label, misses)?
        {
            self.known = Some(built);
        }
        Ok(())
    }
}

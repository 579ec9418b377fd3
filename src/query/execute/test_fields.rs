//! Drops the rows whose record fails a comparison with a fixed value, or the cutoff of a sort.

use std::sync::Arc;

use super::batch::Batch;
use super::context::Context;
use super::evaluate::Evaluator;
use super::operator::Transform;
use super::record_test::RecordTest;
use super::records::{deleted, for_each_entry};
use crate::id::type_of;
use crate::index::Filters;
use crate::query::failure::{Failure, Outcome};
use crate::query::plan::{FieldTests, Operand};
use crate::query::value::operators;
use crate::storage::records::positions;
use crate::storage::{Table, slot_scan};

/// A smaller batch is not worth resolving a filter of blocks for.
const LEAST_ROWS_FOR_BLOCKS: usize = 24;

pub(super) struct TestFields<'t> {
    plan: Arc<FieldTests>,
    /// A type, and the filter of its blocks if it can have one.
    blocks: Option<(u16, Option<Filters<'t>>)>,
}

impl FieldTests {
    /// The tests with the current values of their operands. If an operand fails, they are only those
    /// before it, and the failure is the query's if a record passes them.
    pub(super) fn resolve<'t>(&self, cx: Context<'_, 't>) -> (RecordTest<'t>, Option<Failure>) {
        let no_row = Batch::new(1);
        let mut evaluator = Evaluator::new(cx, &no_row, 0);
        let mut failure = None;
        let operands = self.tests.iter().map_while(|test| match &test.operand {
            Operand::Fixed(operand) => {
                evaluator.value(operand).map(Some).map_err(|it| failure = Some(it)).ok()
            }
            Operand::Cutoff(number) => Some(cx.run.cutoff(*number)),
        });
        let test = RecordTest::new(self, operands);
        (test, failure)
    }
}

/// Tests each range of consecutive ids in its block. Returns `None` if a record's bytes do not tell.
fn select_ranges(
    test: &RecordTest<'_>,
    table: Table,
    ids: &[u64],
    cx: Context<'_, '_>,
) -> Outcome<Option<Vec<u32>>> {
    let mut passed = Vec::with_capacity(ids.len());
    let is_whole = slot_scan::for_each_group(cx.store(), table, ids, |first, group| {
        let full = group.filter(|slots| slots.occupied() == Some(slots.all()));
        let selected = full.and_then(|slots| test.select_by_bytes(slots, 0));
        passed.extend(positions(selected.unwrap_or(0)).map(|index| (first + index) as u32));
        Ok(selected.is_some())
    })?;
    Ok(is_whole.then_some(passed))
}

impl<'t> TestFields<'t> {
    pub fn new(plan: Arc<FieldTests>) -> Self {
        Self { plan, blocks: None }
    }

    /// Blocks pay where ids come in ranges, as those of a scan or of one node's edges do.
    fn select_by_blocks(
        &mut self,
        test: &mut RecordTest<'t>,
        (table, ids): (Table, &[u64]),
        cx: Context<'_, 't>,
    ) -> Outcome<Option<Vec<u32>>> {
        let type_id = type_of(ids[0]);
        if type_id == 0
            || ids.len() < cx.least(LEAST_ROWS_FOR_BLOCKS)
            || self.plan.has_cutoff()
            || ids.windows(2).filter(|pair| pair[0].wrapping_add(1) == pair[1]).count() * 2
                < ids.len()
            || ids.iter().fold(0, |bits, id| bits | type_of(*id) ^ type_id) != 0
        {
            return Ok(None);
        }
        self.blocks.take_if(|(resolved, _)| *resolved != type_id);
        let resolve = || (type_id, test.as_block_filter(type_id, cx));
        let (_, filters) = self.blocks.get_or_insert_with(resolve);
        let Some(filters) = filters else {
            test.locate(ids[0], cx)?;
            return select_ranges(test, table, ids, cx);
        };
        let store = &cx.txn.cx;
        let mut rows: Vec<_> = (0..ids.len() as u64).collect();
        let missing = |id| store.catalog.not_found(id);
        let kept = filters.retain_by_records(store, table, ids, &mut rows, missing)?;
        Ok(Some(rows[..kept].iter().map(|row| *row as u32).collect()))
    }

    /// The positions of the records that pass, or `None` if there is nothing to test yet.
    fn select(
        &mut self,
        mut test: RecordTest<'t>,
        (table, ids): (Table, &[u64]),
        cx: Context<'_, 't>,
    ) -> Outcome<Option<Vec<u32>>> {
        if test.is_empty() {
            return Ok(None);
        }
        if let Some(passed) = self.select_by_blocks(&mut test, (table, ids), cx)? {
            return Ok(Some(passed));
        }
        let is_only_cutoff =
            self.plan.tests.iter().all(|it| matches!(it.operand, Operand::Cutoff(_)));
        let mut passed = vec![0; ids.len()];
        let mut count = 0;
        let mut type_id = 0;
        for_each_entry(
            cx,
            table,
            ids,
            #[inline(always)]
            |row, entry| {
                let passes = match entry {
                    Some(entry) => {
                        if type_of(entry.id) != type_id {
                            type_id = type_of(entry.id);
                            test.locate(entry.id, cx)?;
                        }
                        match test.passes_by_bytes(entry.bytes, 0) {
                            Some(passes) => passes,
                            None => test.passes(entry, cx)?,
                        }
                    }
                    // A later step may drop the row before anything reads the record.
                    None if is_only_cutoff => true,
                    None => return Err(deleted(cx, ids[row])),
                };
                passed[count] = row as u32;
                count += usize::from(passes);
                Ok(())
            },
        )?;
        passed.truncate(count);
        if test.null_passes() && ids.contains(&0) {
            passed.extend((0..ids.len() as u32).filter(|row| ids[*row as usize] == 0));
            passed.sort_unstable();
        }
        Ok(Some(passed))
    }

    /// Tests row by row, for values that are not nodes or edges and for operands that fail. Cutoffs are optional, and are left out.
    fn select_values(&self, batch: &Batch<'t>, cx: Context<'_, 't>) -> Outcome<Vec<u32>> {
        let mut evaluator = Evaluator::new(cx, batch, 0);
        let mut passed = Vec::new();
        'rows: for row in 0..batch.len {
            evaluator.row = row;
            for test in &self.plan.tests {
                let Operand::Fixed(operand) = &test.operand else { continue };
                let value = evaluator.value(&test.property)?;
                cx.budget().work_on_bytes(value.heap_bytes())?;
                if operators::compare(test.comparison, &value, &evaluator.value(operand)?)
                    != Some(true)
                {
                    continue 'rows;
                }
            }
            passed.push(row as u32);
        }
        Ok(passed)
    }
}

impl<'t> Transform<'t> for TestFields<'t> {
    fn apply(&mut self, batch: &mut Batch<'t>, cx: Context<'_, 't>) -> Outcome<()> {
        let passed = match (batch.column(self.plan.slot).as_ids(), self.plan.resolve(cx)) {
            (Some(ids), (test, None)) => self.select(test, ids, cx),
            _ => self.select_values(batch, cx).map(Some),
        };
        let passed = passed.map_err(|failure| failure.at(self.plan.tests[0].property.span))?;
        batch.remove(cx.dead);
        passed.inspect(|passed| batch.keep(passed));
        Ok(())
    }
}

//! Runs a statement that writes.
//!
//! A write moves the pages that values borrow from. So the steps before a write run to their end, and
//! their rows are copied into a table, before the write begins. That also keeps a clause from matching
//! what it creates.

mod create;
mod delete;
mod presence;
mod properties;
mod table;
mod update;

use std::time::Instant;

use capngraph_cypher::Span;

use self::table::Table;
use super::changes::Changes;
use super::execute::{Batch, Context, Evaluator, Pipeline, Run};
use super::failure::Outcome;
use super::plan::{Action, Apply, Merge, Step, Steps, Write};
use crate::graph::WriteTxn;

struct Writer<'a, 'g> {
    txn: &'a mut WriteTxn<'g>,
    run: &'a Run,
    changes: &'a mut Changes,
    /// Nodes that had edges when they were deleted. A later clause may still delete those edges.
    deferred_nodes: Vec<(u64, Span)>,
    /// Records that lacked a required value when they were written.
    incomplete: Vec<(u64, Span)>,
}

/// Runs the statement's steps, and returns the rows of its result.
pub(super) fn run(
    txn: &mut WriteTxn<'_>,
    run: &Run,
    changes: &mut Changes,
) -> Outcome<Vec<Batch<'static>>> {
    let mut writer =
        Writer { txn, run, changes, deferred_nodes: Vec::new(), incomplete: Vec::new() };
    let result = writer.steps(&run.plan().steps, Batch::new(1))?;
    writer.delete_deferred_nodes()?;
    writer.verify_incomplete_records()?;
    Ok(if run.prepared.columns.is_empty() { Vec::new() } else { result.batches })
}

impl Writer<'_, '_> {
    fn cx(&self) -> Context<'_, '_> {
        Context::new(self.txn, self.run)
    }

    fn evaluator<'s>(&'s self, batch: &'s Batch<'static>, row: usize) -> Evaluator<'s, 's> {
        Evaluator::new(self.cx(), batch, row)
    }

    /// Runs steps that start from one row.
    fn steps(&mut self, steps: &Steps, imports: Batch<'static>) -> Outcome<Table> {
        let mut table = Table::of(imports.clone());
        let mut next = 0;
        while let Some(step) = steps.get(next) {
            if let Action::Write(write) = &step.action {
                table = self.write(step, write, table)?;
                next += 1;
                continue;
            }
            let reads =
                steps[next..].iter().take_while(|step| !matches!(step.action, Action::Write(_)));
            let range = next..next + reads.count();
            next = range.end;
            let cx = self.cx();
            let mut pipeline =
                Pipeline::over(steps, range, std::mem::take(&mut table.batches), &imports, cx)?;
            let mut output = Table::default();
            while let Some(batch) = pipeline.next(cx)? {
                output.push(batch.into_owned(), cx.budget())?;
            }
            table = output;
        }
        Ok(table)
    }

    fn write(&mut self, step: &Step, write: &Write, mut input: Table) -> Outcome<Table> {
        let start = self.run.profile.is_some().then(Instant::now);
        if let Write::Delete { detach, targets } = write {
            self.delete(&input.batches, targets, *detach)?;
        }
        let mut output = Table::default();
        for mut batch in std::mem::take(&mut input.batches) {
            if let Write::Create(creation) = write {
                create::add_columns(creation, &mut batch);
            }
            for row in 0..batch.len {
                self.run.budget.work(WORK_PER_WRITE)?;
                match write {
                    Write::Create(creation) => self.create(creation, &mut batch, row, false)?,
                    Write::Update(updates) => self.update(updates, &batch, row)?,
                    Write::Merge(merge) => self.merge(merge, &batch, row, step, &mut output)?,
                    Write::Apply(apply) => self.apply(apply, &batch, row, step, &mut output)?,
                    Write::ForEachRow(apply) => {
                        for part in &apply.parts {
                            self.steps(part, batch.select(&[row as u32], &apply.imports))?;
                        }
                    }
                    Write::Delete { .. } => break,
                }
            }
            if !matches!(write, Write::Merge(_) | Write::Apply(_)) {
                batch.remove(&step.dead);
                output.push(batch, &self.run.budget)?;
            }
        }
        if let Some((profile, start)) = self.run.profile.as_ref().zip(start) {
            let profile = &mut profile.borrow_mut()[step.id];
            profile.rows += output.batches.iter().map(|batch| batch.len as u64).sum::<u64>();
            profile.time += start.elapsed();
        }
        Ok(output)
    }

    fn apply(
        &mut self,
        apply: &Apply,
        input: &Batch<'static>,
        row: usize,
        step: &Step,
        output: &mut Table,
    ) -> Outcome<()> {
        let mut results = Vec::new();
        for part in &apply.parts {
            results.extend(self.steps(part, input.select(&[row as u32], &apply.imports))?.batches);
        }
        if results.is_empty() && apply.optional {
            results.push(apply.null_result());
        }
        for results in results {
            let mut batch = apply.combine(input, row, results, &step.dead);
            batch.remove(&step.dead);
            output.push(batch, &self.run.budget)?;
        }
        Ok(())
    }

    /// Each row sees what the rows before it have created.
    fn merge(
        &mut self,
        merge: &Merge,
        input: &Batch<'static>,
        row: usize,
        step: &Step,
        output: &mut Table,
    ) -> Outcome<()> {
        let search = &merge.search;
        let matches = self.steps(&search.parts[0], input.select(&[row as u32], &search.imports))?;
        if matches.batches.is_empty() {
            let mut batch = input.gather(&[row as u32], &[]);
            create::add_columns(&merge.creation, &mut batch);
            self.create(&merge.creation, &mut batch, 0, true)?;
            self.update(&merge.on_create, &batch, 0)?;
            batch.remove(&step.dead);
            return output.push(batch, &self.run.budget);
        }
        for matches in matches.batches {
            let mut batch = search.combine(input, row, matches, &[]);
            for row in 0..batch.len {
                self.run.budget.work(WORK_PER_WRITE)?;
                self.update(&merge.on_match, &batch, row)?;
            }
            batch.remove(&step.dead);
            output.push(batch, &self.run.budget)?;
        }
        Ok(())
    }
}

/// What one write counts as towards the next look at the deadline.
const WORK_PER_WRITE: usize = 32;

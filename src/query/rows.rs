//! The result of a query.

use std::fmt;

use capngraph_cypher::ir::Mode;

use super::changes::Changes;
use super::execute::{Batch, Context, Pipeline, Run};
use super::explain::{self, PlanDescription};
use super::prepare::with_stack;
use super::row::Row;
use crate::error::query::QueryWarning;
use crate::error::{Error, Result};
use crate::graph::ReadTxn;

/// The rows of a query's result.
///
/// A query that only reads does its work as its rows are taken, so an error can come at any row.
/// None follows an error.
pub struct Rows<'t> {
    txn: &'t ReadTxn<'t>,
    run: Run,
    /// `None` once there are no more batches, or if a lookup is the whole plan.
    pipeline: Option<Pipeline<'t>>,
    /// Set until the plan's first step, which is then not in the pipeline, has looked up its key.
    awaits_lookup: bool,
    batch: Batch<'t>,
    next_row: usize,
    changes: Changes,
}

impl<'t> Rows<'t> {
    /// The rows of a statement that only reads, none of whose work has been done.
    #[inline]
    pub(super) fn start(txn: &'t ReadTxn<'t>, run: Run) -> Result<Self> {
        let plan = run.plan();
        let cx = Context::new(txn, &run);
        let lookup = plan.point_lookup().filter(|_| plan.statement.mode == Mode::Run);
        let awaits_lookup = lookup.is_some();
        let pipeline = with_stack(plan.statement.depth, || match lookup {
            Some(lookup) if lookup.is_whole_plan() => Ok(None),
            Some(_) => {
                Pipeline::over(&plan.steps, 1..plan.steps.len(), Vec::new(), &Batch::new(1), cx)
                    .map(Some)
            }
            None if plan.statement.mode == Mode::Explain => Ok(None),
            None => Pipeline::new(&plan.steps, Batch::new(1), cx).map(Some),
        });
        let pipeline = pipeline.map_err(|failure| run.prepared.error(failure))?;
        let changes = Changes::default();
        Ok(Self {
            txn,
            run,
            pipeline,
            awaits_lookup,
            batch: Batch::default(),
            next_row: 0,
            changes,
        })
    }

    /// The rows of a statement that has run.
    pub(super) fn finished(
        txn: &'t ReadTxn<'t>,
        run: Run,
        pipeline: Pipeline<'t>,
        changes: Changes,
    ) -> Self {
        let pipeline = Some(pipeline);
        Self {
            txn,
            run,
            pipeline,
            awaits_lookup: false,
            batch: Batch::default(),
            next_row: 0,
            changes,
        }
    }

    /// The names of the columns. A statement with no `RETURN` has none.
    pub fn columns(&self) -> &[String] {
        &self.run.prepared.columns
    }

    /// The transaction that the query runs in, for reading the nodes and edges of its rows.
    pub fn txn(&self) -> &'t ReadTxn<'t> {
        self.txn
    }

    /// What the statement changed.
    pub fn changes(&self) -> &Changes {
        &self.changes
    }

    /// What in the statement is allowed, but is likely to be a mistake.
    pub fn warnings(&self) -> &[QueryWarning] {
        &self.run.prepared.warnings
    }

    /// The plan of a statement that starts with `EXPLAIN` or `PROFILE`. A profile counts the work
    /// for the rows that have been taken so far.
    pub fn plan(&self) -> Option<PlanDescription> {
        with_stack(self.run.plan().statement.depth, || {
            explain::describe(&self.run, &self.txn.cx.catalog)
        })
    }

    /// The one row of a result that must have exactly one.
    ///
    /// # Errors
    ///
    /// [`InvalidRequest`](Error::InvalidRequest) if there is no row or more than one, and the
    /// query's own errors.
    pub fn single(mut self) -> Result<Row<'t>> {
        let refusal = |found| {
            Error::InvalidRequest(format!("the query was to give one row, and gave {found}"))
        };
        let row = self.next().ok_or_else(|| refusal("none"))??;
        self.next().transpose()?.map_or(Ok(row), |_| Err(refusal("more")))
    }

    /// Takes the next batch. Returns false if there is none.
    fn refill(&mut self) -> Result<bool> {
        self.batch = Batch::default();
        self.next_row = 0;
        if self.pipeline.is_none() && !self.awaits_lookup {
            return Ok(false);
        }
        let cx = Context::new(self.txn, &self.run);
        let plan = self.run.plan();
        let next = || {
            if std::mem::take(&mut self.awaits_lookup)
                && let Some(lookup) = plan.point_lookup()
            {
                let mut found = lookup.rows(cx)?;
                let Some(pipeline) = &mut self.pipeline else { return Ok(Some(found)) };
                found.remove(&plan.steps[0].dead);
                pipeline.feed(found);
            }
            self.pipeline.as_mut().map_or(Ok(None), |pipeline| pipeline.next(cx))
        };
        match with_stack(plan.statement.depth, next) {
            Ok(Some(batch)) => {
                if !self.columns().is_empty() {
                    self.batch = batch;
                }
                Ok(true)
            }
            ended => {
                self.pipeline = None;
                ended.map(|_| false).map_err(|failure| self.run.prepared.error(failure))
            }
        }
    }
}

/// For taking a result column by column.
#[cfg(feature = "arrow")]
impl<'t> Rows<'t> {
    /// Takes the next batch, and returns how many rows it has.
    pub(super) fn next_batch(&mut self) -> Result<Option<usize>> {
        Ok(self.refill()?.then_some(self.batch.len))
    }

    /// A column of that batch, which must have rows.
    pub(super) fn batch_column(&self, position: usize) -> &super::execute::Column<'t> {
        self.batch.column(self.run.plan().statement.columns[position].slot)
    }

    pub(super) fn run(&self) -> &Run {
        &self.run
    }
}

impl<'t> Iterator for Rows<'t> {
    type Item = Result<Row<'t>>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        while self.next_row == self.batch.len {
            match self.refill() {
                Ok(true) => {}
                Ok(false) => return None,
                Err(error) => return Some(Err(error)),
            }
        }
        let prepared = &*self.run.prepared;
        let columns = prepared.plan.statement.columns.iter();
        let values =
            columns.map(|column| self.batch.column(column.slot).value(self.next_row)).collect();
        self.next_row += 1;
        Some(Ok(Row { columns: prepared.columns.clone(), values }))
    }
}

impl fmt::Debug for Rows<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rows").field("columns", &self.columns()).finish_non_exhaustive()
    }
}

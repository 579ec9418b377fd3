//! `ORDER BY`. The sort is stable, and keeps only the best rows if a limit follows.

use std::cmp::Ordering;
use std::sync::Arc;

use super::batch::{Batch, Column, MAX_BATCH_ROWS};
use super::context::Context;
use super::memory::Reservation;
use super::operator::Operator;
use super::paging::row_count;
use crate::query::budget::Budget;
use crate::query::failure::Outcome;
use crate::query::plan;
use crate::query::value::Value;

/// Rows are sorted in runs of this length and then merged, so that a long sort can be stopped.
const RUN_ROWS: usize = 1 << 15;

pub(super) struct Sort<'t> {
    plan: Arc<plan::Sort>,
    needed: usize,
    rows: Batch<'t>,
    /// Set once the first `needed` of `rows` are the best so far, in order.
    has_threshold: bool,
    /// After the input has ended, the positions of the rows that are still to be given.
    order: std::vec::IntoIter<u32>,
    memory: Reservation,
}

/// The sort keys of one batch.
struct Keys<'b, 't>(Vec<(&'b Column<'t>, bool)>);

impl<'b, 't> Keys<'b, 't> {
    fn new(plan: &plan::Sort, batch: &'b Batch<'t>) -> Self {
        Self(
            plan.keys.iter().map(|(slot, descending)| (batch.column(*slot), *descending)).collect(),
        )
    }

    #[inline]
    fn compare(&self, row: usize, other: &Self, other_row: usize) -> Ordering {
        for ((a, descending), (b, _)) in self.0.iter().zip(&other.0) {
            let ordering = match (a, b) {
                (Column::Values(a), Column::Values(b)) => match (&a[row], &b[other_row]) {
                    (Value::Int(a), Value::Int(b)) => a.cmp(b),
                    (a, b) => a.order(b),
                },
                _ => a.value(row).order(&b.value(other_row)),
            };
            if ordering.is_ne() {
                return if *descending { ordering.reverse() } else { ordering };
            }
        }
        Ordering::Equal
    }
}

impl<'t> Sort<'t> {
    pub fn new(plan: Arc<plan::Sort>, cx: Context<'_, 't>) -> Outcome<Self> {
        let mut needed = if plan.needed.is_empty() { usize::MAX } else { 0 };
        for count in &plan.needed {
            needed = needed.saturating_add(row_count(count, cx)?);
        }
        Ok(Self {
            plan,
            needed,
            rows: Batch::default(),
            has_threshold: false,
            order: Vec::new().into_iter(),
            memory: Reservation::default(),
        })
    }

    /// The positions of the needed rows, in order.
    fn best_rows(&self, budget: &Budget) -> Outcome<Vec<u32>> {
        let keys = Keys::new(&self.plan, &self.rows);
        let compare =
            |a: &u32, b: &u32| keys.compare(*a as usize, &keys, *b as usize).then(a.cmp(b));
        let mut order: Vec<_> = (0..self.rows.len as u32).collect();
        if self.needed < order.len() {
            order.select_nth_unstable_by(self.needed, compare);
            order.truncate(self.needed);
        }
        for run in order.chunks_mut(RUN_ROWS) {
            budget.work(run.len())?;
            run.sort_unstable_by(compare);
        }
        let mut run_rows = RUN_ROWS;
        while run_rows < order.len() {
            run_rows *= 2;
            for pair in order.chunks_mut(run_rows) {
                budget.work(pair.len())?;
                // The stable sort finds the two runs, and merges them.
                pair.sort_by(compare);
            }
        }
        Ok(order)
    }
}

impl<'t> Operator<'t> for Sort<'t> {
    fn push(&mut self, mut batch: Batch<'t>, cx: Context<'_, 't>) -> Outcome<()> {
        if self.needed == 0 {
            return Ok(());
        }
        if self.has_threshold {
            let new = Keys::new(&self.plan, &batch);
            let kept = Keys::new(&self.plan, &self.rows);
            let is_better = |row: &u32| new.compare(*row as usize, &kept, self.needed - 1).is_lt();
            let better: Vec<_> = (0..batch.len as u32).filter(is_better).collect();
            batch.keep(&better);
        }
        self.memory.add_batch(cx.budget(), &batch)?;
        if batch.len > 0 {
            self.rows.append(batch);
        }
        if self.rows.len >= self.needed.saturating_mul(2).max(64) {
            self.rows = self.rows.gather(&self.best_rows(cx.budget())?, &[]);
            self.has_threshold = true;
            self.memory.clear();
            self.memory.add_batch(cx.budget(), &self.rows)?;
        }
        Ok(())
    }

    fn finish(&mut self, cx: Context<'_, 't>) -> Outcome<()> {
        if self.rows.len > 0 {
            self.order = self.best_rows(cx.budget())?.into_iter();
        }
        Ok(())
    }

    fn pull(&mut self, cx: Context<'_, 't>) -> Outcome<Option<Batch<'t>>> {
        let rows: Vec<_> = self.order.by_ref().take(MAX_BATCH_ROWS).collect();
        Ok((!rows.is_empty()).then(|| self.rows.gather(&rows, cx.dead)))
    }
}

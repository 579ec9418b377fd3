//! `ORDER BY`. The sort is stable, and keeps only the best rows if a limit follows.

use std::cmp::Ordering;
use std::sync::Arc;

use smallvec::SmallVec;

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
/// A sort with a limit drops its worst rows once it has this many, and twice as many as it needs.
const LEAST_PRUNED_ROWS: usize = 64;
/// With keys of this size, every comparison must count towards the deadline.
const LARGE_KEY_BYTES: usize = 4 << 10;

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
struct Keys<'b, 't>(SmallVec<[(&'b Column<'t>, bool); 4]>);

impl<'b, 't> Keys<'b, 't> {
    fn new(plan: &plan::Sort, batch: &'b Batch<'t>) -> Self {
        Self(
            plan.keys.iter().map(|(slot, descending)| (batch.column(*slot), *descending)).collect(),
        )
    }

    /// The most bytes that one comparison may read from each row.
    fn largest_bytes(&self) -> usize {
        let largest = |(column, _): &(&Column<'_>, bool)| {
            column.held_values().map(Value::heap_bytes).max().unwrap_or(0)
        };
        self.0.iter().map(largest).sum()
    }

    #[inline]
    fn compare(&self, row: usize, other: &Self, other_row: usize) -> Ordering {
        for ((a, descending), (b, _)) in self.0.iter().zip(&other.0) {
            let ordering = match (a.get(row), b.get(other_row)) {
                (Some(Value::Int(a)), Some(Value::Int(b))) => a.cmp(b),
                (Some(a), Some(b)) => a.order(b),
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
        plan.cutoff.inspect(|number| cx.run.set_cutoff(*number, None));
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
        let key_bytes = keys.largest_bytes();
        if self.needed < order.len() && key_bytes < LARGE_KEY_BYTES {
            order.select_nth_unstable_by(self.needed, compare);
            order.truncate(self.needed);
        }
        let mut run_rows = (RUN_ROWS / (1 + key_bytes / 64)).max(1);
        for run in order.chunks_mut(run_rows) {
            budget.work_on_bytes(run.len() * (32 + key_bytes))?;
            run.sort_unstable_by(compare);
        }
        while run_rows < order.len() {
            let mut merged = Vec::with_capacity(order.len());
            for pair in order.chunks(run_rows * 2) {
                let (mut left, mut right) = pair.split_at(run_rows.min(pair.len()));
                while let (Some(a), Some(b)) = (left.first(), right.first()) {
                    budget.work_on_bytes(32 + key_bytes)?;
                    let taken = if compare(a, b).is_le() { &mut left } else { &mut right };
                    merged.extend(taken.split_off_first());
                }
                merged.extend(left.iter().chain(right));
            }
            order = merged;
            run_rows *= 2;
        }
        order.truncate(self.needed);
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
            let key_bytes = new.largest_bytes();
            let mut better = Vec::new();
            for row in 0..batch.len {
                if key_bytes >= LARGE_KEY_BYTES {
                    cx.budget().work_on_bytes(key_bytes)?;
                }
                if new.compare(row, &kept, self.needed - 1).is_lt() {
                    better.push(row as u32);
                }
            }
            drop((new, kept));
            batch.keep(&better);
        }
        if let Some(ordinal) = self.plan.ordinal {
            batch.set(ordinal, Column::Nodes(vec![cx.run.morsel.get(); batch.len]));
        }
        self.memory.add_batch(cx.budget(), &batch)?;
        if batch.len > 0 {
            self.rows.append(batch);
        }
        if self.rows.len >= self.needed.saturating_mul(2).max(cx.least(LEAST_PRUNED_ROWS)) {
            self.rows = self.rows.gather(&self.best_rows(cx.budget())?, &[]);
            self.has_threshold = true;
            if let Some(number) = self.plan.cutoff {
                let worst = self.rows.column(self.plan.keys[0].0).value(self.needed - 1);
                cx.run.set_cutoff(number, Some(worst.into_owned()));
            }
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

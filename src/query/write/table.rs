//! The rows between the steps of a statement that writes.

use std::sync::Arc;

use crate::query::budget::Budget;
use crate::query::execute::{Batch, MAX_BATCH_ROWS, Reservation};
use crate::query::failure::Outcome;

/// Rows that borrow nothing from the store. No batch is empty.
#[derive(Default)]
pub(super) struct Table {
    pub batches: Vec<Batch<'static>>,
    memory: Reservation,
}

impl Table {
    /// A table of one batch, which is charged elsewhere.
    pub fn of(batch: Batch<'static>) -> Self {
        Self { batches: vec![batch], memory: Reservation::default() }
    }

    /// Adds rows that have the same slots as the others.
    pub fn push(&mut self, batch: Batch<'static>, budget: &Arc<Budget>) -> Outcome<()> {
        self.memory.add_batch(budget, &batch)?;
        match self.batches.last_mut() {
            Some(last) if last.len + batch.len <= MAX_BATCH_ROWS => last.append(batch),
            _ => self.batches.push(batch),
        }
        Ok(())
    }
}

//! Charges what an operator holds to the query's memory budget.

use std::collections::HashSet;
use std::sync::Arc;

use super::batch::Batch;
use super::column::shared_address;
use crate::query::budget::Budget;
use crate::query::failure::Outcome;
use crate::query::value::Value;

/// A value of this size is charged once, however many rows share it.
const LARGE_VALUE_BYTES: usize = 512;

/// Bytes that are charged to a budget until this is dropped.
#[derive(Default)]
pub(crate) struct Reservation {
    budget: Option<Arc<Budget>>,
    bytes: usize,
    large_values: HashSet<(usize, usize), foldhash::fast::FixedState>,
}

impl Reservation {
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    #[inline]
    pub fn grow(&mut self, budget: &Arc<Budget>, bytes: usize) -> Outcome<()> {
        if bytes > 0 {
            self.budget.get_or_insert_with(|| budget.clone()).charge(bytes)?;
            self.bytes += bytes;
        }
        Ok(())
    }

    /// Grows the reservation to at least `bytes`.
    #[inline]
    pub fn cover(&mut self, budget: &Arc<Budget>, bytes: usize) -> Outcome<()> {
        self.grow(budget, bytes.saturating_sub(self.bytes))
    }

    /// The bytes that a value adds on the heap. The caller must keep the value, or clear the
    /// reservation.
    #[inline]
    pub fn new_heap_bytes(&mut self, value: &Value<'_>) -> usize {
        let bytes = value.heap_bytes();
        let is_charged = bytes >= LARGE_VALUE_BYTES
            && shared_address(value).is_some_and(|address| !self.large_values.insert(address));
        if is_charged { 0 } else { bytes }
    }

    pub fn add_batch(&mut self, budget: &Arc<Budget>, batch: &Batch<'_>) -> Outcome<()> {
        // A row with no columns still takes a position when it is sorted.
        let mut bytes = batch.len * size_of::<u32>();
        for column in batch.columns() {
            let values = column.held_values();
            let heap: usize = values.map(|value| self.new_heap_bytes(value)).sum();
            let row_bytes = column.as_ids().map_or(size_of::<Value<'_>>(), |_| size_of::<u64>());
            bytes += batch.len * row_bytes + heap;
        }
        self.grow(budget, bytes)
    }

    pub fn clear(&mut self) {
        if let Some(budget) = &self.budget {
            budget.release(std::mem::take(&mut self.bytes));
        }
        self.large_values.clear();
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.clear();
    }
}

//! Reports the progress of a publish, restore or update to the caller's callback.

use crate::storage::Progress;

/// How many records are processed between two reports.
const RECORDS_PER_REPORT: u64 = 1 << 16;

pub(super) type ProgressCallback = dyn Fn(Progress<'_>) + Send + Sync;

/// Counts the steps of one operation and the records of its current step, and reports both.
pub(super) struct ProgressReporter<'s> {
    callback: &'s ProgressCallback,
    description: String,
    step: usize,
    steps: usize,
    records: u64,
    total: Option<u64>,
}

impl<'s> ProgressReporter<'s> {
    pub fn new(callback: &'s ProgressCallback, steps: usize) -> Self {
        Self { callback, description: String::new(), step: 0, steps, records: 0, total: None }
    }

    /// Starts the next step. `total` is its number of records, if that is known.
    pub fn begin(&mut self, description: String, total: Option<u64>) {
        self.description = description;
        self.step += 1;
        self.records = 0;
        self.total = total;
        self.show();
    }

    /// Counts one record.
    #[inline]
    pub fn tick(&mut self) {
        self.records += 1;
        if self.records.is_multiple_of(RECORDS_PER_REPORT) {
            self.show();
        }
    }

    fn show(&self) {
        let Self { ref description, step, steps, records, total, .. } = *self;
        (self.callback)(Progress { description, step, steps, records, total });
    }
}

//! Cuts rows into morsels, and hands them to threads.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::Duration;

use super::batch::{Batch, MAX_BATCH_ROWS};
use super::context::Context;
use super::pipeline::Pipeline;
use crate::query::failure::Outcome;
use crate::storage::lock;

/// A morsel should take about this long: enough to hide the cost of handing it over, and too little
/// to leave threads idle at the end.
const MORSEL_TIME: Duration = Duration::from_micros(80);

/// Rows, and the number of the morsel that they are or came from.
pub(super) type Morsel<'t> = (u64, Batch<'t>);

pub(super) struct Morsels<'t> {
    source: Pipeline<'t>,
    /// The size of the next morsel.
    rows: usize,
    batch: Batch<'t>,
    next_row: usize,
    count: u64,
}

impl<'t> Morsels<'t> {
    pub fn new(source: Pipeline<'t>, first_rows: usize) -> Self {
        Self { source, rows: first_rows, batch: Batch::default(), next_row: 0, count: 0 }
    }

    pub fn next(&mut self, cx: Context<'_, 't>) -> Outcome<Option<Morsel<'t>>> {
        if self.next_row >= self.batch.len {
            let Some(batch) = self.source.next(cx)? else { return Ok(None) };
            self.batch = batch;
            self.next_row = 0;
        }
        self.count += 1;
        if self.next_row == 0 && self.batch.len <= self.rows {
            return Ok(Some((self.count, std::mem::take(&mut self.batch))));
        }
        let rows = self.next_row..self.batch.len.min(self.next_row + self.rows);
        self.next_row = rows.end;
        let rows: Vec<_> = rows.map(|row| row as u32).collect();
        Ok(Some((self.count, self.batch.gather(&rows, &[]))))
    }

    /// Sizes later morsels by the time that one of this many rows took.
    pub fn adapt(&mut self, rows: usize, time: Duration) {
        let fitting = (rows as f64 * MORSEL_TIME.div_duration_f64(time)) as usize;
        self.rows = fitting.clamp(self.rows.div_ceil(2), self.rows * 4).min(MAX_BATCH_ROWS);
    }
}

#[derive(Default)]
struct Waiting<'t> {
    morsels: VecDeque<Morsel<'t>>,
    is_closed: bool,
    has_failed: bool,
    idle_threads: usize,
}

/// The morsels that wait for a thread. Each thread gets its own in the order of their numbers.
#[derive(Default)]
pub(super) struct Queue<'t> {
    waiting: Mutex<Waiting<'t>>,
    changed: Condvar,
}

impl<'t> Queue<'t> {
    /// Adds a morsel. If more than `capacity` then wait, it returns the oldest.
    pub fn push(&self, morsel: Morsel<'t>, capacity: usize) -> Option<Morsel<'t>> {
        let mut waiting = lock(&self.waiting);
        waiting.morsels.push_back(morsel);
        if waiting.morsels.len() > capacity {
            return waiting.morsels.pop_front();
        }
        if waiting.idle_threads > 0 {
            self.changed.notify_one();
        }
        None
    }

    /// Waits for a morsel. Returns `None` once there will be no more.
    pub fn pop(&self) -> Option<Morsel<'t>> {
        let mut waiting = lock(&self.waiting);
        waiting.idle_threads += 1;
        let is_empty = |waiting: &mut Waiting<'_>| waiting.morsels.is_empty() && !waiting.is_closed;
        let mut waiting =
            self.changed.wait_while(waiting, is_empty).unwrap_or_else(PoisonError::into_inner);
        waiting.idle_threads -= 1;
        waiting.morsels.pop_front().filter(|_| !waiting.has_failed)
    }

    /// Says that no more morsels will come.
    pub fn close(&self) {
        lock(&self.waiting).is_closed = true;
        self.changed.notify_all();
    }

    pub fn has_failed(&self) -> bool {
        lock(&self.waiting).has_failed
    }

    /// Runs one thread's part. If that fails or panics, the other threads stop at their next morsel.
    pub fn watch<T>(&self, part: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
        let mut watch = Watch { queue: self, has_succeeded: false };
        part().inspect(|_| watch.has_succeeded = true)
    }
}

struct Watch<'q, 't> {
    queue: &'q Queue<'t>,
    has_succeeded: bool,
}

impl Drop for Watch<'_, '_> {
    fn drop(&mut self) {
        if !self.has_succeeded {
            lock(&self.queue.waiting).has_failed = true;
            self.queue.close();
        }
    }
}

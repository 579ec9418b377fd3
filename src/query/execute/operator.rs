//! What an operator is, and the two common shapes of one.

use super::batch::{Batch, MAX_BATCH_BYTES, MAX_BATCH_ROWS};
use super::context::Context;
use crate::query::failure::Outcome;

/// One running step. Operators do not call each other, so a long plan needs no deep stack.
pub(super) trait Operator<'t> {
    /// Takes a batch, which is not empty. It is called only after `pull` has returned `None`.
    fn push(&mut self, batch: Batch<'t>, cx: Context<'_, 't>) -> Outcome<()>;

    /// The next batch, which may be empty, or `None` if the operator needs more input.
    fn pull(&mut self, cx: Context<'_, 't>) -> Outcome<Option<Batch<'t>>>;

    /// Says that there is no more input.
    fn finish(&mut self, _cx: Context<'_, 't>) -> Outcome<()> {
        Ok(())
    }

    /// Whether no further input could add to the output.
    fn is_satisfied(&self) -> bool {
        false
    }
}

/// The size of an operator's next batch. It starts small, so that a query that stops early has done
/// little in vain.
pub(super) struct BatchSize(usize);

impl Default for BatchSize {
    fn default() -> Self {
        Self(32)
    }
}

impl BatchSize {
    pub fn get(&self) -> usize {
        self.0
    }

    /// Notes that a batch of `rows` rows was made.
    pub fn note(&mut self, rows: usize) {
        if rows >= self.0 {
            self.0 = (self.0 * 4).min(MAX_BATCH_ROWS);
        }
    }
}

/// A step that makes one batch of each batch.
pub(super) trait Transform<'t> {
    fn apply(&mut self, batch: &mut Batch<'t>, cx: Context<'_, 't>) -> Outcome<()>;
}

pub(super) struct Transformer<'t, T> {
    transform: T,
    output: Option<Batch<'t>>,
}

impl<'t, T> Transformer<'t, T> {
    pub fn new(transform: T) -> Self {
        Self { transform, output: None }
    }
}

impl<'t, T: Transform<'t>> Operator<'t> for Transformer<'t, T> {
    fn push(&mut self, mut batch: Batch<'t>, cx: Context<'_, 't>) -> Outcome<()> {
        self.transform.apply(&mut batch, cx)?;
        self.output = Some(batch);
        Ok(())
    }

    fn pull(&mut self, _cx: Context<'_, 't>) -> Outcome<Option<Batch<'t>>> {
        Ok(self.output.take())
    }
}

/// A step that makes any number of rows of each row. It gathers their new columns itself.
pub(super) trait RowSource<'t> {
    /// Begins on a row of the input.
    fn start(&mut self, input: &Batch<'t>, row: usize, cx: Context<'_, 't>) -> Outcome<()>;

    /// Gathers at most `room` more results for that row. Returns how many, or zero at their end.
    fn fill(
        &mut self,
        room: usize,
        input: &Batch<'t>,
        row: usize,
        cx: Context<'_, 't>,
    ) -> Outcome<usize>;

    /// The bytes that the gathered results take on the heap.
    fn gathered_bytes(&self) -> usize {
        0
    }

    /// Moves the gathered columns into a batch that has a row for each result.
    fn attach(&mut self, output: &mut Batch<'t>);
}

pub(super) struct FanOut<'t, S> {
    source: S,
    input: Batch<'t>,
    row: usize,
    is_started: bool,
    size: BatchSize,
    /// For each gathered result, the position of its row in the input.
    origins: Vec<u32>,
}

impl<'t, S> FanOut<'t, S> {
    pub fn new(source: S) -> Self {
        Self {
            source,
            input: Batch::default(),
            row: 0,
            is_started: false,
            size: BatchSize::default(),
            origins: Vec::new(),
        }
    }
}

impl<'t, S: RowSource<'t>> Operator<'t> for FanOut<'t, S> {
    fn push(&mut self, batch: Batch<'t>, _cx: Context<'_, 't>) -> Outcome<()> {
        self.input = batch;
        self.row = 0;
        Ok(())
    }

    fn pull(&mut self, cx: Context<'_, 't>) -> Outcome<Option<Batch<'t>>> {
        self.origins.clear();
        while self.row < self.input.len
            && self.origins.len() < self.size.get()
            && self.source.gathered_bytes() < MAX_BATCH_BYTES
        {
            if !self.is_started {
                self.source.start(&self.input, self.row, cx)?;
                self.is_started = true;
            }
            let room = self.size.get() - self.origins.len();
            let count = self.source.fill(room, &self.input, self.row, cx)?;
            cx.budget().work(count + 1)?;
            self.origins.extend(std::iter::repeat_n(self.row as u32, count));
            if count == 0 {
                self.row += 1;
                self.is_started = false;
            }
        }
        if self.origins.is_empty() {
            return Ok(None);
        }
        self.size.note(self.origins.len());
        let mut output = self.input.gather(&self.origins, cx.dead);
        self.source.attach(&mut output);
        Ok(Some(output))
    }
}

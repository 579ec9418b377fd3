//! Computes new columns.

use std::sync::Arc;

use capngraph_cypher::ir::{Expr, ExprKind, Slot};
use smallvec::SmallVec;

use super::batch::{Batch, Column, MAX_BATCH_BYTES};
use super::context::Context;
use super::evaluate::Evaluator;
use super::filter::{prefetch, read_columns};
use super::memory::Reservation;
use super::operator::Operator;
use super::records::{self, PropertyReader, deleted};
use super::vector::VectorEvaluator;
use crate::query::failure::Outcome;
use crate::query::plan::{as_property, is_fixed};
use crate::query::value::Value;
use crate::record::Stored;

/// Values of fewer bytes than this, over a whole batch, are not charged.
const LEAST_CHARGED_BYTES: usize = 16 << 10;

/// With more items than this, even one row is faster if each record is fetched only once.
const MOST_ITEMS_READ_APART: usize = 4;

type Item = (Slot, Expr);

pub(super) struct Project<'t> {
    items: Arc<Vec<Item>>,
    /// The rows, with the columns that could be computed whole.
    input: Batch<'t>,
    /// The first row of the input that has not been given yet.
    next_row: usize,
    /// The values of the last batch.
    memory: Reservation,
    /// Set once evaluating by columns has failed, so that it is not tried in vain for every batch.
    needs_rows: bool,
}

/// Reads every item that is a property of the column in `slot`, and fetches each record once. It sets
/// no column if the values are too large for one batch.
fn read_properties<'t>(
    items: &[Item],
    slot: Slot,
    batch: &mut Batch<'t>,
    cx: Context<'_, 't>,
) -> Outcome<()> {
    let Some((table, ids)) = batch.column(slot).as_ids() else { return Ok(()) };
    let mut columns = SmallVec::<[_; 4]>::new();
    for item in items {
        if let Some((_, key)) = as_property(&item.1).filter(|(base, _)| *base == slot) {
            columns.push((item, PropertyReader::new(key), Vec::with_capacity(ids.len())));
        }
    }
    let mut bytes = 0;
    records::for_each_entry(
        cx,
        table,
        ids,
        #[inline(always)]
        |row, entry| {
            let entry = entry.ok_or_else(|| deleted(cx, ids[row]).at(columns[0].0.1.span))?;
            let record = Stored::new(&cx.txn.cx, entry.id, entry.bytes)?;
            for ((_, expr), reader, values) in &mut columns {
                if bytes < MAX_BATCH_BYTES {
                    let value =
                        reader.read_stored(cx, &record).map_err(|failure| failure.at(expr.span))?;
                    bytes += value.heap_bytes();
                    if values.len() < row {
                        values.resize(row, Value::Null);
                    }
                    values.push(value);
                }
            }
            Ok(())
        },
    )?;
    if bytes < MAX_BATCH_BYTES {
        for ((output, _), _, mut values) in columns {
            values.resize(batch.len, Value::Null);
            batch.set(*output, Column::Values(values));
        }
    }
    Ok(())
}

/// Computes the items of one row, with no allocation for each.
#[inline]
fn add_to_single_row<'t>(
    items: &[Item],
    row: &mut Batch<'t>,
    memory: &mut Reservation,
    cx: Context<'_, 't>,
) -> Outcome<()> {
    let mut bytes = 0;
    for (slot, expr) in items {
        let value = Evaluator::new(cx, row, 0).value(expr)?;
        bytes += if is_fixed(expr) || matches!(expr.kind, ExprKind::Variable(_)) {
            0
        } else {
            value.heap_bytes()
        };
        if bytes >= LEAST_CHARGED_BYTES {
            memory.cover(cx.budget(), bytes).map_err(|failure| failure.at(expr.span))?;
        }
        row.set(*slot, Column::repeated(value, 1));
    }
    Ok(())
}

impl<'t> Project<'t> {
    pub fn new(items: Arc<Vec<Item>>) -> Self {
        let memory = Reservation::default();
        Self { items, input: Batch::default(), next_row: 0, memory, needs_rows: false }
    }

    /// Adds the columns that need no evaluation of each row.
    fn add_whole_columns(&mut self, cx: Context<'_, 't>) -> Outcome<()> {
        let input = &mut self.input;
        if input.len == 1 && self.items.len() <= MOST_ITEMS_READ_APART {
            return add_to_single_row(&self.items, input, &mut self.memory, cx);
        }
        let mut read = SmallVec::<[Slot; 4]>::new();
        for (slot, expr) in self.items.iter() {
            if let ExprKind::Variable(source) = expr.kind {
                input.set(*slot, input.column(source).clone());
            } else if is_fixed(expr) {
                input.set(
                    *slot,
                    Column::repeated(Evaluator::new(cx, input, 0).value(expr)?, input.len),
                );
            } else if let Some((base, _)) =
                as_property(expr).filter(|(base, _)| !read.contains(base))
            {
                read.push(base);
                read_properties(&self.items, base, input, cx)?;
            }
        }
        if let Some(mut evaluator) = VectorEvaluator::new(cx, input).filter(|_| !self.needs_rows) {
            let missing = self.items.iter().filter(|(slot, _)| !input.has(*slot));
            let vectors: Vec<_> = missing
                .filter_map(|(slot, expr)| Some((*slot, evaluator.evaluate(expr)?)))
                .collect();
            self.needs_rows = vectors.is_empty();
            vectors.into_iter().for_each(|(slot, vector)| input.set(slot, vector.into_column()));
        }
        Ok(())
    }

    /// Evaluates items row by row, until the input ends or the values are large.
    fn evaluate(&mut self, items: &[&Item], cx: Context<'_, 't>) -> Outcome<Vec<Vec<Value<'t>>>> {
        let remaining = self.input.len - self.next_row;
        let mut columns: Vec<_> = items.iter().map(|_| Vec::with_capacity(remaining)).collect();
        let mut fetched = Vec::new();
        if remaining > 1 {
            items.iter().for_each(|(_, expr)| read_columns(expr, &self.input, &mut fetched));
        }
        let mut evaluator = Evaluator::new(cx, &self.input, self.next_row);
        let mut bytes = 0;
        while evaluator.row < self.input.len && bytes < MAX_BATCH_BYTES {
            prefetch(cx, &fetched, evaluator.row)?;
            for ((_, expr), column) in items.iter().zip(&mut columns) {
                let value = evaluator.value(expr)?;
                bytes += value.heap_bytes();
                if bytes >= LEAST_CHARGED_BYTES {
                    self.memory
                        .cover(cx.budget(), bytes)
                        .map_err(|failure| failure.at(expr.span))?;
                }
                column.push(value);
            }
            evaluator.row += 1;
        }
        Ok(columns)
    }
}

impl<'t> Operator<'t> for Project<'t> {
    fn push(&mut self, batch: Batch<'t>, cx: Context<'_, 't>) -> Outcome<()> {
        self.input = batch;
        self.next_row = 0;
        self.add_whole_columns(cx)
    }

    fn pull(&mut self, cx: Context<'_, 't>) -> Outcome<Option<Batch<'t>>> {
        if self.next_row >= self.input.len {
            self.memory.clear();
            return Ok(None);
        }
        if self.items.iter().all(|(slot, _)| self.input.has(*slot)) {
            return Ok(Some(std::mem::take(&mut self.input)));
        }
        self.memory.clear();
        let items = self.items.clone();
        let missing: SmallVec<[_; 8]> =
            items.iter().filter(|(slot, _)| !self.input.has(*slot)).collect();
        let columns = self.evaluate(&missing, cx)?;
        let rows = self.next_row..self.next_row + columns[0].len();
        self.next_row = rows.end;
        let mut output = match rows.len() == self.input.len {
            true => std::mem::take(&mut self.input),
            false => self.input.gather(&rows.map(|row| row as u32).collect::<Vec<_>>(), cx.dead),
        };
        for ((slot, _), values) in missing.into_iter().zip(columns) {
            output.set(*slot, Column::of_values(values));
        }
        Ok(Some(output))
    }
}

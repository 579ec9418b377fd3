//! Computes new columns.

use std::sync::Arc;

use capngraph_cypher::ir::{Expr, ExprKind, Slot};

use super::batch::{Batch, Column, MAX_BATCH_BYTES};
use super::context::Context;
use super::evaluate::Evaluator;
use super::filter::{prefetch, property_column, read_columns};
use super::memory::Reservation;
use super::operator::Operator;
use super::records::{self, PropertyReader, deleted};
use crate::query::failure::Outcome;
use crate::query::value::Value;

/// Values of fewer bytes than this, over a whole batch, are not charged.
const LEAST_CHARGED_BYTES: usize = 16 << 10;

pub(super) struct Project<'t> {
    items: Arc<Vec<(Slot, Expr)>>,
    input: Batch<'t>,
    /// The first row of the input that has not been given yet.
    next_row: usize,
    /// The values of the last batch.
    memory: Reservation,
}

impl<'t> Project<'t> {
    pub fn new(items: Arc<Vec<(Slot, Expr)>>) -> Self {
        Self { items, input: Batch::default(), next_row: 0, memory: Reservation::default() }
    }

    /// If every item is a property of a column of ids, reads them a group of records at a time.
    /// Returns `None` otherwise, and if the values are too large for one batch.
    fn read_properties(&self, cx: Context<'_, 't>) -> Outcome<Option<Vec<Vec<Value<'t>>>>> {
        let is_property = |(_, expr): &(Slot, Expr)| property_column(expr, &self.input).is_some();
        if self.next_row > 0 || !self.items.iter().all(is_property) {
            return Ok(None);
        }
        let mut columns = Vec::with_capacity(self.items.len());
        let mut bytes = 0;
        for (_, expr) in self.items.iter() {
            let Some((table, ids, key)) = property_column(expr, &self.input) else { continue };
            let mut reader = PropertyReader::new(key);
            let mut values = Vec::with_capacity(ids.len());
            records::for_each_entry(cx, table, ids, |row, entry| {
                if bytes < MAX_BATCH_BYTES {
                    let value = reader.read(cx, entry.ok_or_else(|| deleted(cx, ids[row]))?)?;
                    bytes += value.heap_bytes();
                    values.resize(row, Value::Null);
                    values.push(value);
                }
                Ok(())
            })
            .map_err(|failure| failure.at(expr.span))?;
            values.resize(ids.len(), Value::Null);
            columns.push(values);
        }
        Ok((bytes < MAX_BATCH_BYTES).then_some(columns))
    }

    /// Evaluates the items row by row, until the input ends or the values are large.
    fn evaluate(&mut self, cx: Context<'_, 't>) -> Outcome<Vec<Vec<Value<'t>>>> {
        let remaining = self.input.len - self.next_row;
        let mut columns: Vec<_> =
            self.items.iter().map(|_| Vec::with_capacity(remaining)).collect();
        let mut fetched = Vec::new();
        if remaining > 1 {
            self.items.iter().for_each(|(_, expr)| read_columns(expr, &self.input, &mut fetched));
        }
        let mut evaluator = Evaluator::new(cx, &self.input, self.next_row);
        let mut bytes = 0;
        while evaluator.row < self.input.len && bytes < MAX_BATCH_BYTES {
            prefetch(cx, &fetched, evaluator.row)?;
            for ((_, expr), column) in self.items.iter().zip(&mut columns) {
                let value = evaluator.value(expr)?;
                let is_held_elsewhere = matches!(
                    expr.kind,
                    ExprKind::Variable(_) | ExprKind::Parameter(_) | ExprKind::Constant(_)
                );
                bytes += if is_held_elsewhere { 0 } else { value.heap_bytes() };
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
    fn push(&mut self, batch: Batch<'t>, _cx: Context<'_, 't>) -> Outcome<()> {
        self.input = batch;
        self.next_row = 0;
        Ok(())
    }

    fn pull(&mut self, cx: Context<'_, 't>) -> Outcome<Option<Batch<'t>>> {
        self.memory.clear();
        if self.next_row >= self.input.len {
            return Ok(None);
        }
        let columns = match self.read_properties(cx)? {
            Some(columns) => columns,
            None => self.evaluate(cx)?,
        };
        let rows = self.next_row..self.next_row + columns[0].len();
        self.next_row = rows.end;
        let mut output = match rows.len() == self.input.len {
            true => std::mem::take(&mut self.input),
            false => self.input.gather(&rows.map(|row| row as u32).collect::<Vec<_>>(), cx.dead),
        };
        for ((slot, _), values) in self.items.iter().zip(columns) {
            output.set(*slot, Column::of_values(values));
        }
        Ok(Some(output))
    }
}

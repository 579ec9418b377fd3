//! Runs a pattern for a whole batch: `OPTIONAL MATCH`, and tests of whether a match exists.

use std::sync::Arc;

use super::batch::{Batch, Column};
use super::column::NO_ROW;
use super::context::Context;
use super::operator::Operator;
use super::pipeline::Pipeline;
use crate::query::failure::Outcome;
use crate::query::plan::{self, JoinKind};
use crate::query::value::Value;

pub(super) struct Join<'t> {
    plan: Arc<plan::Join>,
    input: Batch<'t>,
    /// It is made for the first batch, and then kept.
    matches: Option<Pipeline<'t>>,
    /// The first row of the input that has had no output.
    next_row: u32,
}

impl<'t> Join<'t> {
    pub fn new(plan: Arc<plan::Join>) -> Self {
        Self { plan, input: Batch::default(), matches: None, next_row: 0 }
    }

    /// Gives the next matches, with a row of nulls for each row before them that has none.
    fn with_nulls(&mut self, found: Option<Batch<'t>>, cx: Context<'_, 't>) -> Batch<'t> {
        let Some(found) = found else {
            let rows: Vec<_> = (self.next_row..self.input.len as u32).collect();
            let mut output = self.input.gather(&rows, cx.dead);
            for slot in &self.plan.outputs {
                output.set(*slot, Column::Repeated(Value::Null, rows.len()));
            }
            self.input = Batch::default();
            return output;
        };
        let mut input_rows = Vec::with_capacity(found.len);
        let mut found_rows = Vec::with_capacity(found.len);
        for (position, origin) in found.ids(self.plan.origin).iter().enumerate() {
            let origin = *origin as u32;
            input_rows.extend(self.next_row..origin);
            found_rows.resize(input_rows.len(), NO_ROW);
            input_rows.push(origin);
            found_rows.push(position as u32);
            self.next_row = origin + 1;
        }
        let mut output = self.input.gather(&input_rows, cx.dead);
        output.set_all(found.select(&found_rows, &self.plan.outputs));
        if !found.weights.is_empty() {
            output.weigh(found_rows.iter().map(|row| found.weight(*row as usize)).collect());
        }
        output
    }
}

impl<'t> Operator<'t> for Join<'t> {
    fn push(&mut self, mut batch: Batch<'t>, cx: Context<'_, 't>) -> Outcome<()> {
        batch.index_values();
        let rows: Vec<_> = (0..batch.len as u32).collect();
        let mut imports = batch.select(&rows, &self.plan.imports);
        imports.set(self.plan.origin, Column::Nodes((0..batch.len as u64).collect()));
        match &mut self.matches {
            Some(matches) => matches.feed(imports),
            none => none.insert(Pipeline::open(&self.plan.steps, cx)?).feed(imports),
        }
        self.input = batch;
        self.next_row = 0;
        Ok(())
    }

    fn pull(&mut self, cx: Context<'_, 't>) -> Outcome<Option<Batch<'t>>> {
        let Some(matches) = self.matches.as_mut().filter(|_| self.input.len > 0) else {
            return Ok(None);
        };
        if self.plan.kind == JoinKind::Optional {
            let found = matches.next(cx)?;
            return Ok(Some(self.with_nulls(found, cx)));
        }
        let mut has_match = vec![false; self.input.len];
        while let Some(found) = matches.next(cx)? {
            found
                .ids(self.plan.origin)
                .iter()
                .for_each(|origin| has_match[*origin as usize] = true);
        }
        let mut output = std::mem::take(&mut self.input);
        output.remove(cx.dead);
        output.retain(|row| has_match[row] == (self.plan.kind == JoinKind::Semi));
        Ok(Some(output))
    }
}

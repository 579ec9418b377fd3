//! Runs a subquery, or the parts of a union, for each row in turn.

use std::sync::Arc;

use capngraph_cypher::ir::Slot;

use super::batch::{Batch, Column};
use super::context::Context;
use super::operator::Operator;
use super::pipeline::Pipeline;
use crate::query::failure::Outcome;
use crate::query::plan;
use crate::query::value::Value;

pub(super) struct Apply<'t> {
    plan: Arc<plan::Apply>,
    input: Batch<'t>,
    row: usize,
    /// How many parts have been started for the row.
    started_parts: usize,
    results: Option<Pipeline<'t>>,
    has_result: bool,
}

impl Apply<'_> {
    pub fn new(plan: Arc<plan::Apply>) -> Self {
        Self {
            plan,
            input: Batch::default(),
            row: 0,
            started_parts: 0,
            results: None,
            has_result: false,
        }
    }
}

impl plan::Apply {
    /// One row of `input` beside each row of `results`.
    pub(crate) fn combine<'t>(
        &self,
        input: &Batch<'t>,
        row: usize,
        mut results: Batch<'t>,
        dead: &[Slot],
    ) -> Batch<'t> {
        let mut output = input.gather(&vec![row as u32; results.len], dead);
        for slot in &self.outputs {
            output.set(
                *slot,
                std::mem::replace(results.column_mut(*slot), Column::Nodes(Vec::new())),
            );
        }
        output
    }

    /// The result of an optional subquery that gives no row.
    pub(crate) fn null_result<'t>(&self) -> Batch<'t> {
        let mut result = Batch::new(1);
        self.outputs.iter().for_each(|slot| result.set(*slot, Column::Values(vec![Value::Null])));
        result
    }
}

impl<'t> Operator<'t> for Apply<'t> {
    fn push(&mut self, batch: Batch<'t>, _cx: Context<'_, 't>) -> Outcome<()> {
        self.input = batch;
        self.row = 0;
        Ok(())
    }

    fn pull(&mut self, cx: Context<'_, 't>) -> Outcome<Option<Batch<'t>>> {
        let plan = &*self.plan;
        while self.row < self.input.len {
            let row = self.row;
            if let Some(results) =
                self.results.as_mut().map(|it| it.next(cx)).transpose()?.flatten()
            {
                self.has_result = true;
                return Ok(Some(plan.combine(&self.input, row, results, cx.dead)));
            }
            self.results = None;
            if let Some(part) = plan.parts.get(self.started_parts) {
                let imports = self.input.select(&[row as u32], &plan.imports);
                self.results = Some(Pipeline::new(part, imports, cx)?);
                self.started_parts += 1;
                continue;
            }
            self.row += 1;
            self.started_parts = 0;
            if !std::mem::take(&mut self.has_result) && plan.optional {
                return Ok(Some(plan.combine(&self.input, row, plan.null_result(), cx.dead)));
            }
        }
        Ok(None)
    }
}

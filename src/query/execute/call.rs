//! Calls a procedure for each row.

use std::sync::Arc;

use capngraph_cypher::ir;

use super::batch::{Batch, Column};
use super::context::Context;
use super::evaluate::Evaluator;
use super::operator::RowSource;
use crate::query::failure::Outcome;
use crate::query::procedures::ProcedureRows;
use crate::query::value::Value;

pub(super) struct Call<'t> {
    plan: Arc<ir::Call>,
    rows: ProcedureRows<'t>,
    /// Set while the input row is still owed a row, which it gets even if the procedure gives none.
    owes_row: bool,
    columns: Vec<Vec<Value<'t>>>,
    bytes: usize,
}

impl<'t> Call<'t> {
    pub fn new(plan: Arc<ir::Call>) -> Self {
        let columns = vec![Vec::new(); plan.outputs.len()];
        Self { plan, rows: Box::new(std::iter::empty()), owes_row: false, columns, bytes: 0 }
    }
}

impl<'t> RowSource<'t> for Call<'t> {
    fn start(&mut self, input: &Batch<'t>, row: usize, cx: Context<'_, 't>) -> Outcome<()> {
        let mut evaluator = Evaluator::new(cx, input, row);
        let arguments = self.plan.arguments.iter().map(|argument| evaluator.value(argument));
        let arguments = arguments.collect::<Outcome<Vec<_>>>()?;
        let procedure = cx.run.prepared.procedure(self.plan.procedure);
        let rows = procedure.run(cx.txn, &arguments, cx.budget());
        let rows = rows.map_err(|failure| failure.at(self.plan.span))?;
        let is_void = procedure.signature().outputs.is_empty();
        self.rows = if is_void { Box::new(std::iter::empty()) } else { rows };
        self.owes_row = is_void || self.plan.optional;
        Ok(())
    }

    fn fill(&mut self, _: usize, _: &Batch<'t>, _: usize, _: Context<'_, 't>) -> Outcome<usize> {
        let values = self.rows.next().transpose().map_err(|failure| failure.at(self.plan.span))?;
        let owes_row = std::mem::take(&mut self.owes_row);
        let Some(values) = values.or_else(|| owes_row.then(Vec::new)) else { return Ok(0) };
        for ((position, _), column) in self.plan.outputs.iter().zip(&mut self.columns) {
            let value = values.get(*position).cloned().unwrap_or_default();
            self.bytes += value.heap_bytes();
            column.push(value);
        }
        Ok(1)
    }

    fn gathered_bytes(&self) -> usize {
        self.bytes
    }

    fn attach(&mut self, output: &mut Batch<'t>) {
        self.bytes = 0;
        for ((_, slot), column) in self.plan.outputs.iter().zip(&mut self.columns) {
            output.set(*slot, Column::of_values(std::mem::take(column)));
        }
    }
}

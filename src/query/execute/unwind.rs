//! `UNWIND`: a row for each item of a list.

use std::sync::Arc;

use capngraph_cypher::functions::Function;
use capngraph_cypher::ir::{Expr, ExprKind, Slot};

use super::batch::{Batch, Column};
use super::context::Context;
use super::evaluate::Evaluator;
use super::memory::Reservation;
use super::operator::RowSource;
use crate::query::failure::Outcome;
use crate::query::functions::{self, IntRange};
use crate::query::value::{List, Value};

enum Items<'t> {
    /// A list, and the position of its next item.
    List(List<'t>, usize),
    /// A call of `range`, whose list is never built.
    Range(IntRange),
    /// A value that is not a list stands for itself, and null for nothing.
    Single(Option<Value<'t>>),
}

pub(super) struct Unwind<'t> {
    plan: Arc<(Slot, Expr)>,
    items: Items<'t>,
    /// The current list.
    memory: Reservation,
    output: Vec<Value<'t>>,
    output_bytes: usize,
}

impl<'t> Unwind<'t> {
    pub fn new(plan: Arc<(Slot, Expr)>) -> Self {
        let memory = Reservation::default();
        Self { plan, items: Items::Single(None), memory, output: Vec::new(), output_bytes: 0 }
    }
}

impl<'t> RowSource<'t> for Unwind<'t> {
    fn start(&mut self, input: &Batch<'t>, row: usize, cx: Context<'_, 't>) -> Outcome<()> {
        let list = &self.plan.1;
        let unfolded = match list.kind {
            ExprKind::Constant(position) => &cx.run.plan().constants[position],
            _ => list,
        };
        self.items = Items::Single(None);
        self.memory.clear();
        let mut evaluator = Evaluator::new(cx, input, row);
        if let ExprKind::Function(Function::Range, arguments) = &unfolded.kind {
            let arguments = arguments.iter().map(|argument| evaluator.value(argument));
            let range = functions::range_of(&arguments.collect::<Outcome<Vec<_>>>()?);
            if let Some(range) = range.map_err(|failure| failure.at(list.span))? {
                self.items = Items::Range(range);
            }
            return Ok(());
        }
        let value = evaluator.value(list)?;
        if !matches!(
            list.kind,
            ExprKind::Variable(_) | ExprKind::Parameter(_) | ExprKind::Constant(_)
        ) {
            self.memory.grow(cx.budget(), value.heap_bytes())?;
        }
        self.items = match value {
            Value::List(list) => Items::List(list, 0),
            other => Items::Single(Some(other).filter(|value| !value.is_null())),
        };
        Ok(())
    }

    fn fill(&mut self, room: usize, _: &Batch<'t>, _: usize, _: Context<'_, 't>) -> Outcome<usize> {
        let before = self.output.len();
        match &mut self.items {
            Items::List(list, next) => {
                self.output.extend(list[*next..].iter().take(room).cloned());
                *next += self.output.len() - before;
            }
            Items::Range(range) => self.output.extend(range.take(room).map(Value::Int)),
            Items::Single(value) => self.output.extend(value.take()),
        }
        if self.memory.bytes() > 0 {
            self.output_bytes += self.output[before..].iter().map(Value::heap_bytes).sum::<usize>();
        }
        Ok(self.output.len() - before)
    }

    fn gathered_bytes(&self) -> usize {
        self.output_bytes
    }

    fn attach(&mut self, output: &mut Batch<'t>) {
        self.output_bytes = 0;
        output.set(self.plan.0, Column::of_values(std::mem::take(&mut self.output)));
    }
}

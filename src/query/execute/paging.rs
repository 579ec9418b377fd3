//! `SKIP` and `LIMIT`.

use capngraph_cypher::ir::Expr;
use capngraph_cypher::{Class, Code};

use super::batch::Batch;
use super::context::Context;
use super::evaluate::Evaluator;
use super::operator::{Operator, Transform};
use crate::query::failure::{Failure, Outcome};
use crate::query::value::Value;

/// The value of the expression after `SKIP` or `LIMIT`.
pub(super) fn row_count(expr: &Expr, cx: Context<'_, '_>) -> Outcome<usize> {
    let (code, found) = match Evaluator::new(cx, &Batch::new(1), 0).value(expr)? {
        Value::Int(count) if count >= 0 => return Ok(count as usize),
        Value::UInt(count) => return Ok(count as usize),
        Value::Int(count) => (Code::NegativeIntegerArgument, count.to_string()),
        other => (Code::InvalidArgumentType, format!("a value of type {}", other.type_name())),
    };
    let message = format!("a number of rows is an integer of zero or more, not {found}");
    Err(Failure::new(Class::SyntaxError, code, message).at(expr.span))
}

pub(super) struct Skip {
    remaining: usize,
}

impl Skip {
    pub fn new(count: &Expr, cx: Context<'_, '_>) -> Outcome<Self> {
        Ok(Self { remaining: row_count(count, cx)? })
    }
}

impl<'t> Transform<'t> for Skip {
    fn apply(&mut self, batch: &mut Batch<'t>, _cx: Context<'_, 't>) -> Outcome<()> {
        let skipped = self.remaining.min(batch.len);
        if skipped > 0 {
            batch.retain(|row| row >= skipped);
            self.remaining -= skipped;
        }
        Ok(())
    }
}

pub(super) struct Limit<'t> {
    remaining: usize,
    output: Option<Batch<'t>>,
}

impl Limit<'_> {
    pub fn new(count: &Expr, cx: Context<'_, '_>) -> Outcome<Self> {
        Ok(Self { remaining: row_count(count, cx)?, output: None })
    }
}

impl<'t> Operator<'t> for Limit<'t> {
    fn push(&mut self, mut batch: Batch<'t>, _cx: Context<'_, 't>) -> Outcome<()> {
        if batch.len > self.remaining {
            batch.retain(|row| row < self.remaining);
        }
        self.remaining -= batch.len;
        self.output = Some(batch);
        Ok(())
    }

    fn pull(&mut self, _cx: Context<'_, 't>) -> Outcome<Option<Batch<'t>>> {
        Ok(self.output.take())
    }

    fn is_satisfied(&self) -> bool {
        self.remaining == 0
    }
}

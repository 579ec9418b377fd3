//! Checks the expressions that bind a variable to each item of a list.

use super::Checker;
use super::aggregates::Aggregation;
use super::expressions::{Checked, Typed};
use super::typing::list_of;
use crate::error::Result;
use crate::ir::{ExprKind, Slot, ValueType};
use crate::syntax::tree::{self, Iteration, IterationKind};
use crate::types::Type;

impl<'a> Checker<'a> {
    pub(super) fn iteration(&mut self, iteration: &'a Iteration<'a>) -> Result<Checked> {
        let list = self.expr_of(&iteration.list, &[list_of(Type::Any)])?;
        match &iteration.kind {
            IterationKind::Comprehension { filter, map } => {
                self.for_each_item(iteration, list, |checker, variable, list| {
                    checker.comprehension(variable, list, filter.as_ref(), map.as_ref())
                })
            }
            IterationKind::Quantified(quantifier, predicate) => {
                self.for_each_item(iteration, list, |checker, variable, list| {
                    let predicate = checker.condition(predicate)?;
                    let value =
                        ValueType::new(Type::Bool, list.value.nullable || predicate.value.nullable);
                    let kind = ExprKind::Quantified {
                        quantifier: *quantifier,
                        variable,
                        list: list.boxed(),
                        predicate: predicate.boxed(),
                    };
                    Ok((kind, value))
                })
            }
            IterationKind::Reduce { accumulator, initial, step } => {
                let initial = self.expr(initial)?.boxed();
                self.for_each_item(iteration, list, |checker, variable, list| {
                    if *accumulator == iteration.variable {
                        checker
                            .scope
                            .require_unbound(&accumulator.value, iteration.variable.span)?;
                    }
                    // Each step may change the type of the accumulator.
                    let accumulator =
                        checker.scope.shadow(&accumulator.value, ValueType::unknown());
                    let step = checker.expr(step)?.boxed();
                    let kind = ExprKind::Reduce {
                        accumulator,
                        initial,
                        variable,
                        list: list.boxed(),
                        step,
                    };
                    Ok((kind, ValueType::unknown()))
                })
            }
        }
    }

    /// Runs `body` with the iteration's variable in scope, and with aggregates refused.
    fn for_each_item(
        &mut self,
        iteration: &'a Iteration<'a>,
        list: Typed,
        body: impl FnOnce(&mut Self, Slot, Typed) -> Result<Checked>,
    ) -> Result<Checked> {
        self.scope.push(false);
        let variable = self.scope.shadow(&iteration.variable.value, list.value.item());
        self.note_items(variable, &list.expr);
        let outer = std::mem::replace(&mut self.grouping.aggregation, Aggregation::Refused);
        let checked = body(self, variable, list)?;
        self.grouping.aggregation = outer;
        self.scope.pop();
        Ok(checked)
    }

    fn comprehension(
        &mut self,
        variable: Slot,
        list: Typed,
        filter: Option<&'a tree::Expr<'a>>,
        map: Option<&'a tree::Expr<'a>>,
    ) -> Result<Checked> {
        let filter = filter.map(|filter| self.condition(filter)).transpose()?.map(Typed::boxed);
        let map = map.map(|map| self.expr(map)).transpose()?;
        let item = map.as_ref().map_or(self.scope.value(variable), |map| &map.value);
        let value = item.list().with_nullable(list.value.nullable);
        Ok((
            ExprKind::Comprehension {
                variable,
                list: list.boxed(),
                filter,
                map: map.map(Typed::boxed),
            },
            value,
        ))
    }
}

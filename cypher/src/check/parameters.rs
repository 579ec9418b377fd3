//! Records the types that the uses of each parameter call for.

use super::Checker;
use super::expressions::Checked;
use super::typing::is_unknown;
use crate::error::Span;
use crate::ir::{Expr, ExprKind, Parameter, Slot, ValueType};

impl<'a> Checker<'a> {
    pub(super) fn parameter(&mut self, name: &'a str, span: Span) -> Checked {
        let parameters = &mut self.statement.parameters;
        let position = *self.parameter_ids.entry(name).or_insert_with(|| {
            parameters.push(Parameter { name: name.into(), span, uses: Vec::new() });
            parameters.len() - 1
        });
        // Clauses are not checked strictly from left to right.
        if span.start < parameters[position].span.start {
            parameters[position].span = span;
        }
        let value = self.environment.parameter_type(name).unwrap_or_else(ValueType::unknown);
        (ExprKind::Parameter(position), value)
    }

    /// If the expression is a parameter or an item of one, records the type that its place calls for.
    pub(super) fn note_use(&mut self, expr: &Expr, wanted: impl FnOnce() -> ValueType) {
        let (position, is_item) = match expr.kind {
            ExprKind::Parameter(position) => (position, false),
            ExprKind::Variable(slot) => match self.parameter_items.get(&slot) {
                Some(&position) => (position, true),
                None => return,
            },
            _ => return,
        };
        let wanted = wanted();
        if !is_unknown(&wanted.ty) {
            let wanted = if is_item { wanted.with_nullable(false).list() } else { wanted };
            self.statement.parameters[position].uses.push((wanted, expr.span));
        }
    }

    /// If the expression is a parameter, records that the statement expects it to be null at times.
    pub(super) fn note_null_test(&mut self, expr: &Expr) {
        if let ExprKind::Parameter(position) = expr.kind {
            self.statement.parameters[position].uses.push((ValueType::null(), expr.span));
        }
    }

    /// If the list is a parameter, makes the uses of `variable` count as uses of its items.
    pub(super) fn note_items(&mut self, variable: Slot, list: &Expr) {
        if let ExprKind::Parameter(position) = list.kind {
            self.parameter_items.insert(variable, position);
        }
    }
}

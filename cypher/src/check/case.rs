//! Checks `CASE`.

use super::Checker;
use super::expressions::{Checked, Typed, is_repeatable, null, variable};
use super::operators::compare;
use crate::error::{Result, Span};
use crate::ir::{Comparison, Expr, ExprKind, Literal, ValueType};
use crate::syntax::tree::{Case, When};

impl<'a> Checker<'a> {
    pub(super) fn case(&mut self, case: &'a Case<'a>, span: Span) -> Result<Checked> {
        let Some(subject) = &case.subject else { return self.branches(case, None, false) };
        let subject = self.expr(subject)?;
        if case.branches.iter().all(|(tests, _)| matches!(tests[..], [When::Value(_)])) {
            return self.branches(case, Some(subject), true);
        }
        if is_repeatable(&subject.expr) {
            return self.branches(case, Some(subject), false);
        }
        // Each test needs the subject, which must be evaluated once. A `reduce` over a list of the
        // subject alone gives it a slot.
        let slot = self.scope.new_slot("", subject.value.clone());
        let bound = Typed { expr: variable(slot, subject.expr.span), value: subject.value };
        let (kind, value) =
            self.nested(span, |checker| checker.branches(case, Some(bound), false))?;
        let reduce = ExprKind::Reduce {
            accumulator: self.scope.new_slot("", ValueType::unknown()),
            initial: Box::new(null(span)),
            variable: slot,
            list: Box::new(Expr { kind: ExprKind::List(vec![subject.expr]), span }),
            step: Box::new(Expr { kind, span }),
        };
        Ok((reduce, value))
    }

    /// With `keeps_subject`, each branch has one value. Otherwise its tests become a condition.
    fn branches(
        &mut self,
        case: &'a Case<'a>,
        subject: Option<Typed>,
        keeps_subject: bool,
    ) -> Result<Checked> {
        let mut branches = Vec::with_capacity(case.branches.len());
        let mut values = Vec::new();
        for (tests, result) in &case.branches {
            let mut options = Vec::with_capacity(tests.len());
            for test in tests {
                options.push(self.when(test, subject.as_ref(), keeps_subject)?);
            }
            let when = match options.len() {
                1 => options.remove(0),
                _ => Expr { span: options[0].span, kind: ExprKind::Or(options) },
            };
            let result = self.expr(result)?;
            values.push(result.value);
            branches.push((when, result.expr));
        }
        let otherwise =
            case.otherwise.as_ref().map(|otherwise| self.expr(otherwise)).transpose()?;
        let last =
            otherwise.as_ref().map_or(ValueType::null(), |otherwise| otherwise.value.clone());
        let kind = ExprKind::Case {
            subject: subject.filter(|_| keeps_subject).map(Typed::boxed),
            branches,
            otherwise: otherwise.map(Typed::boxed),
        };
        Ok((kind, values.iter().fold(last, |so_far, next| so_far.either(next))))
    }

    fn when(
        &mut self,
        test: &'a When<'a>,
        subject: Option<&Typed>,
        keeps_subject: bool,
    ) -> Result<Expr> {
        match (test, subject) {
            (When::Value(value), Some(subject)) => {
                let value = self.expr(value)?;
                self.note_compared(&value.expr, &subject.value);
                self.note_compared(&subject.expr, &value.value);
                Ok(match value.expr.kind {
                    _ if keeps_subject => value.expr,
                    ExprKind::Literal(Literal::Null) => Expr {
                        kind: ExprKind::IsNull(subject.clone().boxed()),
                        span: value.expr.span,
                    },
                    _ => compare(Comparison::Equal, subject.expr.clone(), value.expr),
                })
            }
            (When::Value(condition) | When::Condition(condition), _) => {
                let outer = std::mem::replace(&mut self.case_subject, subject.cloned());
                let condition = self.condition(condition)?;
                self.case_subject = outer;
                Ok(condition.expr)
            }
        }
    }
}

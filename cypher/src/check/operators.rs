//! Checks the operators of logic, comparison and arithmetic.

use super::Checker;
use super::expressions::{Checked, Typed, is_repeatable};
use super::typing::{self, describe, is_instant, is_number, list_of};
use crate::error::{Code, Error, Result};
use crate::ir::{Comparison, Expr, ExprKind, Operator, TextTest, ValueType};
use crate::syntax::tree::{self, Connective};
use crate::types::Type;

/// Whether a comparison of the two can be null, as that of a number with a string is.
fn comparison_may_be_null(comparison: Comparison, left: &ValueType, right: &ValueType) -> bool {
    let is_equality = matches!(comparison, Comparison::Equal | Comparison::NotEqual);
    let is_decided = match (&left.ty, &right.ty) {
        (Type::Node(_) | Type::Edge(_), _) | (_, Type::Node(_) | Type::Edge(_)) => is_equality,
        (a, b) if is_number(a) => is_number(b),
        (a, b) => a == b && (is_instant(a) || matches!(a, Type::Bool | Type::Text)),
    };
    left.nullable || right.nullable || !is_decided
}

pub(super) fn compare(comparison: Comparison, left: Expr, right: Expr) -> Expr {
    let span = left.span.to(right.span);
    Expr { kind: ExprKind::Compare(comparison, Box::new(left), Box::new(right)), span }
}

impl<'a> Checker<'a> {
    pub(super) fn not(&mut self, operand: &'a tree::Expr<'a>) -> Result<Checked> {
        let operand = self.condition(operand)?;
        let value = ValueType::new(Type::Bool, operand.value.nullable);
        Ok((ExprKind::Not(operand.boxed()), value))
    }

    pub(super) fn logic(
        &mut self,
        connective: Connective,
        syntax: &'a [tree::Expr<'a>],
    ) -> Result<Checked> {
        let mut operands = Vec::with_capacity(syntax.len());
        let mut nullable = false;
        for operand in syntax {
            let operand = self.condition(operand)?;
            nullable |= operand.value.nullable;
            operands.push(operand.expr);
        }
        let kind = match connective {
            Connective::And => ExprKind::And(operands),
            Connective::Or => ExprKind::Or(operands),
            Connective::Xor => ExprKind::Xor(operands),
        };
        Ok((kind, ValueType::new(Type::Bool, nullable)))
    }

    /// Records that a parameter is compared with a value of this type.
    pub(super) fn note_compared(&mut self, expr: &Expr, other: &ValueType) {
        self.note_use(expr, || ValueType { nullable: false, ..other.clone() });
    }

    pub(super) fn comparisons(
        &mut self,
        first: &'a tree::Expr<'a>,
        syntax: &'a [(Comparison, tree::Expr<'a>)],
    ) -> Result<Checked> {
        let first = self.expr(first)?;
        let mut rest: Vec<(Comparison, Typed)> = Vec::with_capacity(syntax.len());
        let mut nullable = false;
        for (comparison, operand) in syntax {
            let right = self.expr(operand)?;
            let left = rest.last().map_or(&first, |(_, operand)| operand);
            self.note_compared(&left.expr, &right.value);
            self.note_compared(&right.expr, &left.value);
            nullable |= comparison_may_be_null(*comparison, &left.value, &right.value);
            rest.push((*comparison, right));
        }
        let value = ValueType::new(Type::Bool, nullable);
        let mut rest: Vec<_> =
            rest.into_iter().map(|(comparison, operand)| (comparison, operand.expr)).collect();
        let can_split = rest.iter().rev().skip(1).all(|(_, operand)| is_repeatable(operand));
        let Some((last_comparison, last)) = rest.pop_if(|_| can_split) else {
            return Ok((ExprKind::CompareChain(first.boxed(), rest), value));
        };
        let mut left = first.expr;
        let mut pairs = Vec::new();
        for (comparison, right) in rest {
            pairs.push(compare(comparison, std::mem::replace(&mut left, right.clone()), right));
        }
        let last_pair = compare(last_comparison, left, last);
        if pairs.is_empty() {
            return Ok((last_pair.kind, value));
        }
        pairs.push(last_pair);
        Ok((ExprKind::And(pairs), value))
    }

    pub(super) fn membership(
        &mut self,
        item: &'a tree::Expr<'a>,
        list: &'a tree::Expr<'a>,
    ) -> Result<Checked> {
        let item = self.expr(item)?;
        let list = self.expr(list)?;
        if let ExprKind::Parameter(_) = list.expr.kind {
            self.note_use(&list.expr, || item.value.with_nullable(false).list());
        } else {
            self.require(&list, &[list_of(Type::Any)], || "IN needs".into())?;
        }
        self.note_use(&item.expr, || list.value.item().with_nullable(false));
        if let ExprKind::List(options) = &list.expr.kind {
            options.iter().for_each(|option| self.note_compared(option, &item.value));
        }
        let nullable = list.value.nullable
            || comparison_may_be_null(Comparison::Equal, &item.value, &list.value.item());
        Ok((ExprKind::In(item.boxed(), list.boxed()), ValueType::new(Type::Bool, nullable)))
    }

    /// An operand that is not a string makes the result null, and is no error.
    pub(super) fn text_test(
        &mut self,
        test: TextTest,
        left: &'a tree::Expr<'a>,
        right: &'a tree::Expr<'a>,
    ) -> Result<Checked> {
        let left = self.expr(left)?;
        let right = self.expr(right)?;
        let mut nullable = false;
        for operand in [&left, &right] {
            self.note_use(&operand.expr, || ValueType::present(Type::Text));
            nullable |= operand.value.nullable || operand.value.ty != Type::Text;
        }
        Ok((
            ExprKind::TextTest(test, left.boxed(), right.boxed()),
            ValueType::new(Type::Bool, nullable),
        ))
    }

    pub(super) fn sign(&mut self, negative: bool, operand: &'a tree::Expr<'a>) -> Result<Checked> {
        let operand = self.expr_of(operand, &[Type::Number, Type::Duration])?;
        let value = ValueType::new(operand.value.ty.clone(), operand.value.nullable);
        Ok((if negative { ExprKind::Negate(operand.boxed()) } else { operand.expr.kind }, value))
    }

    pub(super) fn arithmetic(
        &mut self,
        first: &'a tree::Expr<'a>,
        syntax: &'a [(Operator, tree::Expr<'a>)],
    ) -> Result<Checked> {
        let first = self.expr(first)?;
        let mut value = first.value;
        let mut rest = Vec::with_capacity(syntax.len());
        for (operator, operand) in syntax {
            let right = self.expr(operand)?;
            if rest.is_empty() {
                self.note_operand(&first.expr, &right.value.ty);
            }
            self.note_operand(&right.expr, &value.ty);
            let Some(ty) = typing::arithmetic(*operator, &value.ty, &right.value.ty) else {
                let message = format!(
                    "`{}` cannot be applied to {} and {}",
                    operator.symbol(),
                    describe(&value.ty),
                    describe(&right.value.ty)
                );
                return Err(Error::syntax(
                    Code::InvalidArgumentType,
                    message,
                    first.expr.span.to(operand.span),
                ));
            };
            value = ValueType::new(ty, value.nullable || right.value.nullable);
            rest.push((*operator, right.expr));
        }
        Ok((ExprKind::Arithmetic(Box::new(first.expr), rest), value))
    }

    /// Records the likely type of a parameter that is combined with a value of the type `other`.
    fn note_operand(&mut self, expr: &Expr, other: &Type) {
        if is_number(other) || *other == Type::Text {
            self.note_use(expr, || ValueType::present(other.clone()));
        } else if is_instant(other) {
            self.note_use(expr, || ValueType::present(Type::Duration));
        }
    }
}

//! Evaluates an expression on integers, booleans and nodes for a whole batch, a column at a time.
//!
//! It gives up at any other value, at null, and at any error. The row-by-row evaluator then decides.

use capngraph_cypher::functions::Function;
use capngraph_cypher::ir::{Comparison, Expr, ExprKind, KeyId, Literal, Operator, Slot};

use super::batch::{Batch, Column};
use super::context::Context;
use super::evaluate::Evaluator;
use super::records::{PropertyReader, for_each_entry};
use crate::query::plan::{Rewrite, as_property, is_fixed};
use crate::query::value::Value;

/// A smaller batch is evaluated row by row.
const LEAST_ROWS: usize = 16;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Int,
    Bool,
    Node,
}

/// A value of one kind for each row. A boolean is 0 or 1, and a node is its id.
#[derive(Clone)]
pub(super) struct Vector {
    kind: Kind,
    items: Vec<i64>,
}

impl Vector {
    /// The positions of the rows that are true. `None` if the values are not booleans.
    pub fn into_true_rows(self) -> Option<Vec<u32>> {
        let items = self.of_kind(Kind::Bool)?;
        Some((0..items.len() as u32).filter(|row| items[*row as usize] != 0).collect())
    }

    pub fn into_column<'t>(self) -> Column<'t> {
        let items = self.items.into_iter();
        match self.kind {
            Kind::Int => Column::Values(items.map(Value::Int).collect()),
            Kind::Bool => Column::Values(items.map(|item| Value::Bool(item != 0)).collect()),
            Kind::Node => Column::Nodes(items.map(i64::cast_unsigned).collect()),
        }
    }

    fn of_kind(self, kind: Kind) -> Option<Vec<i64>> {
        (self.kind == kind).then_some(self.items)
    }
}

fn scalar(value: &Value<'_>) -> Option<(Kind, i64)> {
    match value {
        Value::Int(int) => Some((Kind::Int, *int)),
        Value::Bool(truth) => Some((Kind::Bool, (*truth).into())),
        Value::Node(node) => Some((Kind::Node, node.raw().cast_signed())),
        _ => None,
    }
}

#[inline(always)]
fn combine(
    left: &mut [i64],
    right: &[i64],
    operation: impl Fn(i64, i64) -> Option<i64>,
) -> Option<()> {
    let mut has_failed = false;
    for (left, right) in left.iter_mut().zip(right) {
        let result = operation(*left, *right);
        has_failed |= result.is_none();
        *left = result.unwrap_or(0);
    }
    (!has_failed).then_some(())
}

/// Whether the expression has only parts that this module evaluates.
fn is_supported(expr: &Expr) -> bool {
    let mut is_known = match &expr.kind {
        ExprKind::Literal(literal) => matches!(literal, Literal::Int(_) | Literal::Bool(_)),
        ExprKind::Parameter(_) | ExprKind::Constant(_) | ExprKind::Variable(_) => true,
        ExprKind::Property(..) => as_property(expr).is_some(),
        ExprKind::Not(_) | ExprKind::And(_) | ExprKind::Or(_) => true,
        ExprKind::Compare(..) | ExprKind::Arithmetic(..) => true,
        ExprKind::Case { subject, otherwise, .. } => subject.is_none() && otherwise.is_some(),
        ExprKind::Function(function, _) => *function == Function::ToInteger,
        _ => false,
    };
    expr.for_each_child(|child| is_known = is_known && is_supported(child));
    is_known
}

pub(super) struct VectorEvaluator<'a, 't> {
    cx: Context<'a, 't>,
    batch: &'a Batch<'t>,
    /// The properties that have been read.
    properties: Vec<((Slot, KeyId), Vector)>,
}

impl<'a, 't> VectorEvaluator<'a, 't> {
    /// `None` where evaluating by columns is not worthwhile, or is turned off.
    #[inline]
    pub fn new(cx: Context<'a, 't>, batch: &'a Batch<'t>) -> Option<Self> {
        let applies =
            batch.len >= cx.least(LEAST_ROWS) && cx.run.plan().rewrites.has(Rewrite::TestFields);
        applies.then(|| Self { cx, batch, properties: Vec::new() })
    }

    pub fn evaluate(&mut self, expr: &Expr) -> Option<Vector> {
        is_supported(expr).then(|| self.vector(expr))?
    }

    fn vector(&mut self, expr: &Expr) -> Option<Vector> {
        if is_fixed(expr) {
            return self.repeated(&Evaluator::new(self.cx, self.batch, 0).value(expr).ok()?);
        }
        match &expr.kind {
            ExprKind::Variable(slot) => self.variable(*slot),
            ExprKind::Property(..) => self.property(as_property(expr)?),
            ExprKind::Not(operand) => {
                let mut items = self.vector(operand)?.of_kind(Kind::Bool)?;
                items.iter_mut().for_each(|item| *item ^= 1);
                Some(Vector { kind: Kind::Bool, items })
            }
            ExprKind::And(parts) => self.junction(parts, |a, b| a & b),
            ExprKind::Or(parts) => self.junction(parts, |a, b| a | b),
            ExprKind::Compare(comparison, left, right) => self.compare(*comparison, left, right),
            ExprKind::Arithmetic(first, rest) => self.arithmetic(first, rest),
            ExprKind::Case { branches, otherwise, .. } => {
                self.case(branches, otherwise.as_deref()?)
            }
            ExprKind::Function(_, arguments) => {
                self.vector(&arguments[0]).filter(|it| it.kind == Kind::Int)
            }
            _ => None,
        }
    }

    fn repeated(&self, value: &Value<'_>) -> Option<Vector> {
        scalar(value).map(|(kind, item)| Vector { kind, items: vec![item; self.batch.len] })
    }

    fn variable(&self, slot: Slot) -> Option<Vector> {
        match self.batch.column(slot) {
            Column::Nodes(ids) if !ids.contains(&0) => Some(Vector {
                kind: Kind::Node,
                items: ids.iter().map(|id| id.cast_signed()).collect(),
            }),
            Column::Repeated(value, _) => self.repeated(value),
            column => {
                let (kind, _) = scalar(column.get(0)?)?;
                let item = |row| {
                    scalar(column.get(row)?).filter(|(own, _)| *own == kind).map(|(_, item)| item)
                };
                Some(Vector { kind, items: (0..self.batch.len).map(item).collect::<Option<_>>()? })
            }
        }
    }

    fn property(&mut self, property: (Slot, KeyId)) -> Option<Vector> {
        if let Some((_, vector)) = self.properties.iter().find(|(read, _)| *read == property) {
            return Some(vector.clone());
        }
        let (table, ids) = self.batch.column(property.0).as_ids()?;
        let mut reader = PropertyReader::new(property.1);
        let mut items = Vec::with_capacity(ids.len());
        // The first record alone shows whether the property is likely to be an integer.
        for ids in [&ids[..1], &ids[1..]] {
            let expected = items.len() + ids.len();
            for_each_entry(self.cx, table, ids, |_, entry| {
                if let Some(Value::Int(int)) =
                    entry.map(|it| reader.read(self.cx, it)).transpose()?
                {
                    items.push(int);
                }
                Ok(())
            })
            .ok()
            .filter(|()| items.len() == expected)?;
        }
        let vector = Vector { kind: Kind::Int, items };
        self.properties.push((property, vector.clone()));
        Some(vector)
    }

    fn junction(&mut self, parts: &[Expr], operation: impl Fn(i64, i64) -> i64) -> Option<Vector> {
        let (first, rest) = parts.split_first()?;
        let mut items = self.vector(first)?.of_kind(Kind::Bool)?;
        for part in rest {
            combine(&mut items, &self.vector(part)?.of_kind(Kind::Bool)?, |a, b| {
                Some(operation(a, b))
            })?;
        }
        Some(Vector { kind: Kind::Bool, items })
    }

    fn compare(&mut self, comparison: Comparison, left: &Expr, right: &Expr) -> Option<Vector> {
        let Vector { kind, mut items } = self.vector(left)?;
        let right = self.vector(right)?.of_kind(kind)?;
        match comparison {
            Comparison::Equal => combine(&mut items, &right, |a, b| Some((a == b).into())),
            Comparison::NotEqual => combine(&mut items, &right, |a, b| Some((a != b).into())),
            _ if kind != Kind::Int => None,
            Comparison::Less => combine(&mut items, &right, |a, b| Some((a < b).into())),
            Comparison::LessOrEqual => combine(&mut items, &right, |a, b| Some((a <= b).into())),
            Comparison::Greater => combine(&mut items, &right, |a, b| Some((a > b).into())),
            Comparison::GreaterOrEqual => combine(&mut items, &right, |a, b| Some((a >= b).into())),
        }?;
        Some(Vector { kind: Kind::Bool, items })
    }

    fn arithmetic(&mut self, first: &Expr, rest: &[(Operator, Expr)]) -> Option<Vector> {
        let mut items = self.vector(first)?.of_kind(Kind::Int)?;
        for (operator, operand) in rest {
            let right = self.vector(operand)?.of_kind(Kind::Int)?;
            match operator {
                Operator::Add => combine(&mut items, &right, i64::checked_add),
                Operator::Subtract => combine(&mut items, &right, i64::checked_sub),
                Operator::Multiply => combine(&mut items, &right, i64::checked_mul),
                Operator::Divide => combine(&mut items, &right, i64::checked_div),
                Operator::Modulo => combine(&mut items, &right, i64::checked_rem),
                Operator::Power | Operator::Concatenate => None,
            }?;
        }
        Some(Vector { kind: Kind::Int, items })
    }

    fn case(&mut self, branches: &[(Expr, Expr)], otherwise: &Expr) -> Option<Vector> {
        let mut result = self.vector(otherwise)?;
        for (test, value) in branches.iter().rev() {
            let test = self.vector(test)?.of_kind(Kind::Bool)?;
            let value = self.vector(value)?.of_kind(result.kind)?;
            for ((result, test), value) in result.items.iter_mut().zip(test).zip(value) {
                *result = if test != 0 { value } else { *result };
            }
        }
        Some(result)
    }
}

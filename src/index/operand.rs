//! The operand of a comparison: its conversion to a field's type, and the test of a value against it.

use std::cmp::Ordering;

use super::condition::Op;
use super::{enforce, order};
use crate::error::{Error, Result};
use crate::schema::model::{Model, Ty};
use crate::value::Value;

/// The field that a comparison tests.
pub(crate) struct Compared<'a> {
    pub type_name: &'a str,
    pub field: &'a str,
    /// `None` for an open property, which takes any operand.
    pub ty: Option<&'a Ty>,
}

/// The operator and the operand that test a field against `value`, or an error if they cannot be
/// compared.
///
/// A comparison with null becomes a test of presence. Enums, dates and timestamps become their
/// integers. The list of [`Op::In`] is sorted by [`order::total`], and has no duplicates or NaN.
pub(crate) fn resolve(
    model: &Model,
    Compared { type_name, field, ty }: Compared<'_>,
    op: Op,
    value: &Value<'_>,
) -> Result<(Op, Value<'static>)> {
    let op = match (op, value) {
        (Op::Eq, Value::Null) => Op::Absent,
        (Op::Ne, Value::Null) => Op::Present,
        _ => op,
    };
    let convert = |value: &Value<'_>| match ty {
        None => Ok(value.clone().into_owned()),
        Some(ty) => enforce::operand(model, ty, value)
            .map(Value::into_owned)
            .ok_or_else(|| enforce::incomparable(model, type_name, field, ty, value)),
    };
    let operand = match (op, value) {
        (Op::Present | Op::Absent, _) => Value::Null,
        (Op::In, Value::List(items)) => {
            let mut items = items.iter().map(convert).collect::<Result<Vec<_>>>()?;
            items.retain(order::has_equality);
            items.sort_by(order::total);
            items.dedup_by(|a, b| order::total(a, b).is_eq());
            Value::List(items)
        }
        _ => convert(value)?,
    };
    let invalid = |problem: &str| Error::InvalidValue {
        place: format!("{type_name}.{field}"),
        problem: problem.into(),
    };
    match op {
        Op::StartsWith if !matches!(operand, Value::Text(_) | Value::Bytes(_)) => {
            Err(invalid("only text and bytes have prefixes"))
        }
        Op::Lt | Op::Le | Op::Gt | Op::Ge if !order::has_order(&operand) => {
            Err(invalid("lists, maps, points and durations have no order"))
        }
        _ => Ok((op, operand)),
    }
}

/// Whether a value passes a comparison that [`resolve`] gave, other than a test of presence.
pub(crate) fn holds(value: &Value<'_>, op: Op, operand: &Value<'_>) -> bool {
    let is = |test: fn(Ordering) -> bool| order::compare(value, operand).is_some_and(test);
    match (op, value, operand) {
        (Op::Eq, ..) => is(Ordering::is_eq),
        (Op::Lt, ..) => is(Ordering::is_lt),
        (Op::Le, ..) => is(Ordering::is_le),
        (Op::Gt, ..) => is(Ordering::is_gt),
        (Op::Ge, ..) => is(Ordering::is_ge),
        (Op::Ne, ..) => {
            order::has_equality(value) && order::has_equality(operand) && !is(Ordering::is_eq)
        }
        (Op::In, _, Value::List(items)) => {
            items.binary_search_by(|item| order::total(item, value)).is_ok()
        }
        (Op::StartsWith, Value::Text(text), Value::Text(prefix)) => text.starts_with(&**prefix),
        (Op::StartsWith, Value::Bytes(bytes), Value::Bytes(prefix)) => bytes.starts_with(prefix),
        _ => false,
    }
}

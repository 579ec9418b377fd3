//! One comparison of a field with an operand, resolved against a type.

use std::cmp::Ordering;

use super::condition::Op;
use super::direct::DirectTest;
use super::{enforce, order};
use crate::error::{Error, Result};
use crate::record::{Stored, Values};
use crate::schema::model::{Model, Ty};
use crate::schema::{Source, TypeInfo};
use crate::value::Value;

#[derive(Clone)]
pub(crate) struct Comparison {
    pub source: Source,
    pub op: Op,
    /// For [`Op::In`], a list that is sorted by [`order::total`] and has no duplicates or NaN.
    pub operand: Value<'static>,
    pub(super) direct: Option<DirectTest>,
}

impl Comparison {
    /// Fails if `value` cannot be compared with the field, whose name is `field`.
    pub fn new(
        model: &Model,
        info: &TypeInfo,
        source: Source,
        field: &str,
        op: Op,
        value: &Value<'_>,
    ) -> Result<Self> {
        let op = match (op, value) {
            (Op::Eq, Value::Null) => Op::Absent,
            (Op::Ne, Value::Null) => Op::Present,
            _ => op,
        };
        let convert = |value: &Value<'_>| match source {
            Source::Property(_) => Ok(value.clone().into_owned()),
            Source::Column(_) => {
                let ty = enforce::column_type(info, source).unwrap_or(&Ty::Void);
                enforce::operand(model, ty, value)
                    .map(Value::into_owned)
                    .ok_or_else(|| enforce::incomparable(model, info, field, ty, value))
            }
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
            place: format!("{}.{field}", info.name),
            problem: problem.into(),
        };
        match op {
            Op::StartsWith if !matches!(operand, Value::Text(_) | Value::Bytes(_)) => {
                Err(invalid("only text and bytes have prefixes"))
            }
            Op::Lt | Op::Le | Op::Gt | Op::Ge if !order::has_order(&operand) => {
                Err(invalid("lists, maps, points and durations have no order"))
            }
            _ => {
                let direct = DirectTest::new(info, source, op, &operand);
                Ok(Self { source, op, operand, direct })
            }
        }
    }

    /// The values that the field must equal one of. `None` if this is not a test of equality.
    pub fn allowed_values(&self) -> Option<&[Value<'static>]> {
        match (self.op, &self.operand) {
            (Op::In, Value::List(items)) => Some(items),
            (Op::Eq, value) if order::has_equality(value) => Some(std::slice::from_ref(value)),
            _ => None,
        }
    }

    #[inline]
    pub fn passes(&self, info: &TypeInfo, record: &Stored<'_>) -> Result<bool> {
        match self.direct.as_ref().and_then(|it| it.passes(self.op, &self.operand, &record.root)) {
            Some(passes) => Ok(passes),
            None => self.passes_as_value(info, record),
        }
    }

    #[inline(never)]
    fn passes_as_value(&self, info: &TypeInfo, record: &Stored<'_>) -> Result<bool> {
        if let Op::Present | Op::Absent = self.op {
            return Ok(record.is_present(info, self.source)? == (self.op == Op::Present));
        }
        if self.op == Op::In && self.allowed_values().is_some_and(<[_]>::is_empty) {
            // With no item to check, the field may be of a type that cannot be compared.
            return Ok(false);
        }
        let value = record.comparable(info, self.source)?;
        let ordering = || order::compare(&value, &self.operand);
        Ok(match self.op {
            Op::Eq => ordering().is_some_and(Ordering::is_eq),
            Op::Lt => ordering().is_some_and(Ordering::is_lt),
            Op::Le => ordering().is_some_and(Ordering::is_le),
            Op::Gt => ordering().is_some_and(Ordering::is_gt),
            Op::Ge => ordering().is_some_and(Ordering::is_ge),
            Op::Ne => {
                order::has_equality(&value)
                    && order::has_equality(&self.operand)
                    && !ordering().is_some_and(Ordering::is_eq)
            }
            Op::In => {
                let items = self.allowed_values().unwrap_or_default();
                items.binary_search_by(|item| order::total(item, &value)).is_ok()
            }
            _ => match (&value, &self.operand) {
                (Value::Text(text), Value::Text(prefix)) => text.starts_with(&**prefix),
                (Value::Bytes(bytes), Value::Bytes(prefix)) => bytes.starts_with(prefix),
                _ => false,
            },
        })
    }
}

//! One comparison of a field with an operand, resolved against a type.

use super::condition::Op;
use super::direct::DirectTest;
use super::operand::{self, Compared};
use super::{enforce, order};
use crate::error::Result;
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
        let ty = match source {
            Source::Property(_) => None,
            Source::Column(_) => Some(enforce::column_type(info, source).unwrap_or(&Ty::Void)),
        };
        let compared = Compared { type_name: &info.name, field, ty };
        let (op, operand) = operand::resolve(model, compared, op, value)?;
        let direct = DirectTest::new(info, source, op, &operand);
        Ok(Self { source, op, operand, direct })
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
        Ok(operand::holds(&record.comparable(info, self.source)?, self.op, &self.operand))
    }
}

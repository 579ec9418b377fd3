//! Conditions resolved against a type, and tested on its records.

use std::cmp::Ordering;

use super::condition::{Op, Term};
use super::{enforce, order};
use crate::error::{Error, Result};
use crate::record::wire::get_bits;
use crate::record::{Stored, Values};
use crate::schema::model::{Column, Shape, Ty};
use crate::schema::{Context, Source, TypeInfo};
use crate::storage::dictionary::Kind;
use crate::storage::records::Entry;
use crate::value::Value;

#[derive(Clone)]
pub(crate) struct Test {
    pub source: Source,
    pub op: Op,
    pub operand: Value<'static>,
    interval: Option<Interval>,
}

/// A test of an integer field that is always present, which needs neither a [`Value`] nor a branch.
#[derive(Clone, Copy)]
struct Interval {
    offset: u32,
    bits: u32,
    /// Turns the stored bits into the value's distance from the least of its type.
    flip: u64,
    passing: [u64; 2],
}

impl Interval {
    fn new(info: &TypeInfo, source: Source, op: Op, operand: &Value<'_>) -> Option<Self> {
        let (Source::Column(column), &Value::Int(operand)) = (source, operand) else { return None };
        let Column { shape: Shape::Slot(slot), cases, .. } = &info.columns[column] else {
            return None;
        };
        let bits = slot.ty.bits().filter(|_| cases.is_empty())?;
        let sign = match &slot.ty {
            Ty::Int(int) => u64::from(int.signed) << (bits - 1),
            Ty::Enum(_) => 0,
            _ => return None,
        };
        let at = u64::try_from(operand.checked_add(sign.into())?).ok()?;
        let passing = match op {
            Op::Eq => [at, at],
            Op::Lt => [0, at.checked_sub(1)?],
            Op::Le => [0, at],
            Op::Gt => [at.checked_add(1)?, u64::MAX],
            Op::Ge => [at, u64::MAX],
            _ => return None,
        };
        Some(Self { offset: slot.offset, bits, flip: slot.default_bits ^ sign, passing })
    }

    #[inline]
    fn holds(&self, data: &[u8]) -> bool {
        let value = get_bits(data, self.offset, self.bits) ^ self.flip;
        let [low, high] = self.passing;
        value.wrapping_sub(low) <= high - low
    }
}

#[derive(Clone)]
pub(crate) struct Filter<'t> {
    pub info: &'t TypeInfo,
    pub tests: Vec<Test>,
    /// Zero stands for a label that no node has.
    pub labels: Vec<u32>,
}

impl Test {
    fn new(
        cx: &Context<'_>,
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
        let model = &cx.catalog.model;
        let operand = match (op, source) {
            (Op::Present | Op::Absent, _) => Value::Null,
            (_, Source::Property(_)) => value.clone().into_owned(),
            (_, Source::Column(_)) => {
                let ty = enforce::column_type(info, source).unwrap_or(&Ty::Void);
                let operand = enforce::operand(model, ty, value);
                operand
                    .ok_or_else(|| enforce::incomparable(model, info, field, ty, value))?
                    .into_owned()
            }
        };
        let problem = match (op, &operand) {
            (Op::StartsWith, Value::Text(_) | Value::Bytes(_)) => {
                return Ok(Self { source, op, operand, interval: None });
            }
            (Op::StartsWith, _) => "only text and bytes have prefixes",
            (Op::Lt | Op::Le | Op::Gt | Op::Ge, _) if !order::has_order(&operand) => {
                "lists, maps, points and durations have no order"
            }
            _ => {
                let interval = Interval::new(info, source, op, &operand);
                return Ok(Self { source, op, operand, interval });
            }
        };
        Err(Error::InvalidValue {
            place: format!("{}.{field}", info.name),
            problem: problem.into(),
        })
    }

    #[inline]
    fn passes(&self, info: &TypeInfo, record: &Stored<'_>) -> Result<bool> {
        match &self.interval {
            Some(interval) => Ok(interval.holds(record.root.data)),
            None => self.passes_as_value(info, record),
        }
    }

    #[inline(never)]
    fn passes_as_value(&self, info: &TypeInfo, record: &Stored<'_>) -> Result<bool> {
        if let Op::Present | Op::Absent = self.op {
            return Ok(record.is_present(info, self.source)? == (self.op == Op::Present));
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
                [&value, &self.operand].into_iter().all(order::has_equality)
                    && !ordering().is_some_and(Ordering::is_eq)
            }
            _ => match (&value, &self.operand) {
                (Value::Text(text), Value::Text(prefix)) => text.starts_with(&**prefix),
                (Value::Bytes(bytes), Value::Bytes(prefix)) => bytes.starts_with(prefix),
                _ => false,
            },
        })
    }
}

impl<'t> Filter<'t> {
    pub fn new(cx: &Context<'_>, info: &'t TypeInfo, terms: &[Term]) -> Result<Self> {
        let mut filter = Self { info, tests: Vec::new(), labels: Vec::new() };
        for term in terms {
            match term {
                Term::Label(label) => {
                    filter.labels.push(Kind::Label.id(&cx.txn, label)?.unwrap_or(0))
                }
                Term::Field(name, op, value) => {
                    let source = name.source(&cx.txn, info)?;
                    filter.tests.push(Test::new(cx, info, source, &name.text, *op, value)?);
                }
            }
        }
        Ok(filter)
    }

    pub fn is_empty(&self) -> bool {
        self.tests.is_empty() && self.labels.is_empty()
    }

    #[inline(always)]
    pub fn matches(&self, cx: &Context<'_>, entry: &Entry<'_>) -> Result<bool> {
        let record = Stored::new(cx, entry.id, entry.bytes)?;
        let mut passed = true;
        for test in &self.tests {
            if !passed {
                return Ok(false);
            }
            passed = test.passes(self.info, &record)?;
        }
        for label in &self.labels {
            passed = passed && record.extras()?.labels().any(|found| found == *label);
        }
        Ok(passed)
    }
}

/// One condition for several types. Records of a type that it does not fit never match.
pub(crate) struct Filters<'t>(pub Vec<Filter<'t>>);

impl<'t> Filters<'t> {
    /// It is an error if the condition fits none of the types.
    pub fn new(cx: &Context<'_>, types: Vec<&'t TypeInfo>, terms: &[Term]) -> Result<Self> {
        let mut filters = Vec::new();
        let mut mismatch = None;
        for info in types {
            match Filter::new(cx, info, terms) {
                Ok(filter) => filters.push(filter),
                Err(error @ Error::InvalidValue { .. }) => mismatch = Some(error),
                Err(error @ Error::UnknownName(_)) => mismatch = mismatch.or(Some(error)),
                Err(error) => return Err(error),
            }
        }
        mismatch.filter(|_| filters.is_empty()).map_or(Ok(Self(filters)), Err)
    }

    #[inline(always)]
    pub fn matches(&self, cx: &Context<'_>, entry: &Entry<'_>) -> Result<bool> {
        let filter = self.0.iter().find(|filter| filter.info.id == crate::id::type_of(entry.id));
        filter.map_or(Ok(false), |filter| filter.matches(cx, entry))
    }
}

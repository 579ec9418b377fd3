//! Comparisons of a record's properties with fixed values, resolved for the records of one type.

use std::cmp::Ordering;

use capngraph_cypher::ir::Comparison;
use smallvec::SmallVec;

use super::context::Context;
use super::records::{Place, PropertyReader};
use crate::index::{Filters, Op, Term};
use crate::query::failure::Outcome;
use crate::query::plan::{FieldTests, Operand};
use crate::query::value::{Value, operators};
use crate::record::field::Name;
use crate::record::int_reader::IntReader;
use crate::record::scalar::{InlineExtras, Scalar};
use crate::record::wire::{Pointer, Struct};
use crate::schema::model::{Ty, Unit};
use crate::storage::records::{Entry, Slots, positions};

/// Fewer records are not worth learning the layout of the first.
const LEAST_RECORDS_FOR_SAMPLE: usize = 4;

#[inline]
pub(super) fn holds(comparison: Comparison, ordering: Ordering) -> bool {
    match comparison {
        Comparison::Equal => ordering.is_eq(),
        Comparison::NotEqual => ordering.is_ne(),
        Comparison::Less => ordering.is_lt(),
        Comparison::LessOrEqual => ordering.is_le(),
        Comparison::Greater => ordering.is_gt(),
        Comparison::GreaterOrEqual => ordering.is_ge(),
    }
}

/// The integers that pass a comparison with one.
#[derive(Clone, Copy)]
struct IntRange {
    low: i64,
    /// The distance from `low` to the highest.
    span: u64,
    is_inverted: bool,
}

impl IntRange {
    fn new(comparison: Comparison, operand: i64) -> Self {
        let (low, high, is_inverted) = match comparison {
            Comparison::Equal => (operand, operand, false),
            Comparison::NotEqual => (operand, operand, true),
            Comparison::LessOrEqual => (i64::MIN, operand, false),
            Comparison::Greater => (i64::MIN, operand, true),
            Comparison::GreaterOrEqual => (operand, i64::MAX, false),
            Comparison::Less => (operand, i64::MAX, true),
        };
        Self { low, span: high.abs_diff(low), is_inverted }
    }

    #[inline(always)]
    fn has(self, int: i64) -> bool {
        (int.wrapping_sub(self.low).cast_unsigned() <= self.span) != self.is_inverted
    }
}

#[derive(Clone)]
struct Test<'t> {
    reader: PropertyReader<'t>,
    comparison: Comparison,
    operand: Value<'t>,
    /// Set if the operand is an integer.
    range: Option<IntRange>,
    is_cutoff: bool,
    null_passes: bool,
}

impl<'t> Test<'t> {
    /// `None` if the record's bytes alone do not tell.
    #[inline(always)]
    fn passes_by_bytes(&self, record: &[u8], root: &Struct<'_>) -> Option<bool> {
        let scalar = match self.reader.place {
            Place::Int(field) => return Some(self.range?.has(field.read(root))),
            Place::Text { pointer, .. } => {
                Scalar::Text(root.pointer(pointer).as_bytes()?.strip_suffix(&[0])?)
            }
            Place::Open(name) => InlineExtras::of(record, root).scalar(name),
            Place::Absent => Scalar::Absent,
            Place::Column(_) => return None,
        };
        match (scalar, &self.operand) {
            (Scalar::Absent, _) => Some(self.null_passes),
            (Scalar::Int(int), _) => Some(self.range?.has(int)),
            (Scalar::Text(text), Value::Text(operand)) => Some(match self.comparison {
                // Most unequal texts differ in their length or their last byte, which saves a call.
                Comparison::Equal => {
                    let operand = operand.as_bytes();
                    ((text.len() == operand.len()) & (text.last() == operand.last()))
                        && text == operand
                }
                comparison => holds(comparison, text.cmp(operand.as_bytes())),
            }),
            _ => None,
        }
    }

    fn passes(&self, value: &Value<'_>) -> bool {
        match self.is_cutoff {
            true => holds(self.comparison, value.order(&self.operand)),
            false => operators::compare(self.comparison, value, &self.operand) == Some(true),
        }
    }
}

/// The mask of the records that pass.
#[inline(always)]
fn select_each(slots: &Slots<'_>, passes: impl Fn(&[u8]) -> Option<bool>) -> Option<u64> {
    let occupied = slots.occupied()?;
    let mut selected = 0;
    if occupied != slots.all() {
        for index in positions(occupied) {
            selected |= u64::from(passes(slots.bytes(index)?)?) << index;
        }
    } else if let Some((words, stride)) = slots.as_strided() {
        for (index, record) in words.chunks_exact(stride).enumerate() {
            selected |= u64::from(passes(record.as_flattened())?) << index;
        }
    } else {
        for (index, record) in slots.as_varied()?.enumerate() {
            selected |= u64::from(passes(record?.as_flattened())?) << index;
        }
    }
    Some(selected)
}

#[derive(Clone)]
pub(super) struct RecordTest<'t> {
    tests: SmallVec<[Test<'t>; 2]>,
}

impl<'t> RecordTest<'t> {
    /// `operands` has the value of each test's operand. That of a cutoff may be missing.
    pub fn new(plan: &FieldTests, operands: impl Iterator<Item = Option<Value<'t>>>) -> Self {
        let tests = plan.tests.iter().zip(operands).filter_map(|(test, operand)| {
            let operand = operand?;
            let mut test = Test {
                reader: PropertyReader::new(test.key),
                comparison: test.comparison,
                range: match operand {
                    Value::Int(int) => Some(IntRange::new(test.comparison, int)),
                    _ => None,
                },
                operand,
                is_cutoff: matches!(test.operand, Operand::Cutoff(_)),
                null_passes: false,
            };
            test.null_passes = test.is_cutoff && test.passes(&Value::Null);
            Some(test)
        });
        Self { tests: tests.collect() }
    }

    pub fn is_empty(&self) -> bool {
        self.tests.is_empty()
    }

    /// Whether a null, which stands where a node or an edge is missing, passes.
    pub fn null_passes(&self) -> bool {
        self.tests.iter().all(|test| test.null_passes)
    }

    /// Resolves the tests for the type of this record.
    pub fn locate(&mut self, id: u64, cx: Context<'_, 't>) -> Outcome<()> {
        self.tests.iter_mut().try_for_each(|test| test.reader.locate(cx, id))
    }

    /// Tests a record of the type that was last located, on any thread. Returns `None` if its bytes
    /// alone do not tell. A `label` other than zero must be stored in the record too.
    #[inline(always)]
    pub fn passes_by_bytes(&self, record: &[u8], label: u32) -> Option<bool> {
        let root = Pointer::root(record).as_struct()?;
        let mut passes = label == 0 || InlineExtras::of(record, &root).has_label(label)?;
        for test in &self.tests {
            passes &= test.passes_by_bytes(record, &root)?;
        }
        Some(passes)
    }

    #[cold]
    #[inline(never)]
    fn passes_unlike_sample(&self, record: &[u8], label: u32) -> Option<bool> {
        self.passes_by_bytes(record, label)
    }

    /// The mask of the records that pass by their bytes.
    #[inline(never)]
    pub fn select_by_bytes(&self, slots: &Slots<'_>, label: u32) -> Option<u64> {
        // The most common test of an open property gets loops of its own.
        if let [test] = &self.tests[..]
            && let (Place::Open(name), Some(range)) = (test.reader.place, test.range)
            && slots.len() >= LEAST_RECORDS_FOR_SAMPLE
            && let Some(sample) = slots.bytes(0)
            && let Some(reader) = IntReader::for_records_like(sample, name, label)
        {
            let passes = |record: &[u8], int: Option<i64>| match int {
                Some(int) => Some(range.has(int)),
                None => self.passes_unlike_sample(record, label),
            };
            return match reader.is_in_first_word() {
                true => select_each(
                    slots,
                    #[inline(always)]
                    |it| passes(it, reader.read_in_first_word(it)),
                ),
                false => select_each(
                    slots,
                    #[inline(always)]
                    |it| passes(it, reader.read(it)),
                ),
            };
        }
        select_each(
            slots,
            #[inline(always)]
            |record| self.passes_by_bytes(record, label),
        )
    }

    #[inline(never)]
    pub fn passes(&mut self, entry: Entry<'t>, cx: Context<'_, 't>) -> Outcome<bool> {
        for test in &mut self.tests {
            let value = test.reader.read(cx, entry)?;
            if !test.passes(&value) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The filter that typed searches use, which tests whole blocks. Returns `None` where that would
    /// not mean the same.
    pub fn as_block_filter(&self, type_id: u16, cx: Context<'_, 't>) -> Option<Filters<'t>> {
        let info = cx.txn.cx.catalog.numbered(type_id)?;
        let terms = self.tests.iter().map(|test| {
            let key = &cx.run.plan().statement.keys[test.reader.key.0 as usize];
            let (_, column) = key.columns.iter().find(|(id, _)| *id == type_id)?;
            let column = &info.columns[*column];
            match (&column.shape.slot()?.ty, &test.operand) {
                _ if test.is_cutoff => return None,
                (Ty::Int(int), Value::Int(_)) if int.unit == Unit::Number => {}
                (Ty::Text, Value::Text(_)) => {}
                _ => return None,
            }
            let op = match test.comparison {
                Comparison::Equal => Op::Eq,
                Comparison::NotEqual => Op::Ne,
                Comparison::Less => Op::Lt,
                Comparison::LessOrEqual => Op::Le,
                Comparison::Greater => Op::Gt,
                Comparison::GreaterOrEqual => Op::Ge,
            };
            let name = Name { text: column.name.clone().into(), ordinal: None };
            Some(Term::Field(name, op, test.operand.to_stored().ok()?.into_owned()))
        });
        Filters::new(&cx.txn.cx, vec![info], &terms.collect::<Option<Vec<_>>>()?).ok()
    }
}

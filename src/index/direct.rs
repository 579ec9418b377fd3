//! The fast form of a comparison, which reads a record's bytes and builds no [`Value`].
//!
//! It exists for a number, boolean, enum, text or bytes field outside any union. It needs no
//! transaction, so any thread can run it.

use super::condition::Op;
use crate::record::wire::{Struct, get_bits};
use crate::schema::model::{Column, Shape, Slot, Ty};
use crate::schema::{Source, TypeInfo};
use crate::storage::WordRange;
use crate::value::Value;

#[derive(Clone, Copy)]
pub(super) enum DirectTest {
    /// An integer, enum or boolean within the data word at this index.
    Word(usize, WordRange),
    Float(FloatRange),
    /// Text or bytes. A stored text ends with a zero byte.
    Blob {
        pointer: usize,
        is_text: bool,
    },
}

/// A float that must lie from `low` to `high`, which NaN never does.
#[derive(Clone, Copy)]
pub(super) struct FloatRange {
    offset: u32,
    bits: u32,
    default_bits: u64,
    low: f64,
    high: f64,
}

impl DirectTest {
    pub fn new(info: &TypeInfo, source: Source, op: Op, operand: &Value<'_>) -> Option<Self> {
        let Source::Column(column) = source else { return None };
        let Column { shape: Shape::Slot(slot), cases, .. } = &info.columns[column] else {
            return None;
        };
        let is_blob_op = !matches!(op, Op::In | Op::Present | Op::Absent);
        match (&slot.ty, operand) {
            _ if !cases.is_empty() => None,
            (Ty::Int(int), &Value::Int(operand)) => word_test(slot, int.signed, op, operand),
            (Ty::Enum(_), &Value::Int(operand)) => word_test(slot, false, op, operand),
            (Ty::Bool, &Value::Bool(operand)) => word_test(slot, false, op, operand.into()),
            (Ty::Float32 | Ty::Float64, _) => FloatRange::new(slot, op, operand).map(Self::Float),
            (Ty::Text, Value::Text(_)) | (Ty::Data, Value::Bytes(_)) if is_blob_op => {
                let is_text = matches!(slot.ty, Ty::Text);
                Some(Self::Blob { pointer: slot.offset as usize, is_text })
            }
            _ => None,
        }
    }

    /// `op` and `operand` are those that the test was made from. Returns `None` if the value is cold
    /// or damaged.
    #[inline(always)]
    pub fn passes(&self, op: Op, operand: &Value<'_>, root: &Struct<'_>) -> Option<bool> {
        match *self {
            Self::Word(index, ref range) => {
                // A record that is too short for the field has its default, which is stored as zero.
                Some(
                    range.contains(root.data.as_chunks().0.get(index).copied().unwrap_or_default()),
                )
            }
            Self::Float(ref range) => Some(range.contains(root.data)),
            Self::Blob { pointer, is_text } => {
                let pointer = root.pointer(pointer);
                if pointer.is_null() {
                    return Some(false);
                }
                let bytes = pointer.as_bytes()?;
                let value = if is_text { bytes.strip_suffix(&[0])? } else { bytes };
                match operand {
                    Value::Text(text) => compare_bytes(value, op, text.as_bytes()),
                    Value::Bytes(bytes) => compare_bytes(value, op, bytes),
                    _ => None,
                }
            }
        }
    }
}

#[inline(always)]
fn compare_bytes(value: &[u8], op: Op, operand: &[u8]) -> Option<bool> {
    // Most unequal values differ in their length or their last byte, which saves a call.
    let is_equal =
        || ((value.len() == operand.len()) & (value.last() == operand.last())) && value == operand;
    Some(match op {
        Op::Eq => is_equal(),
        Op::Ne => !is_equal(),
        Op::Lt => value < operand,
        Op::Le => value <= operand,
        Op::Gt => value > operand,
        Op::Ge => value >= operand,
        Op::StartsWith => value.starts_with(operand),
        _ => return None,
    })
}

fn word_test(slot: &Slot, is_signed: bool, op: Op, operand: i128) -> Option<DirectTest> {
    let bits = slot.ty.bits()?;
    let greatest = u64::MAX >> (64 - bits);
    // With its sign bit flipped, a value is its distance from the least of its type.
    let sign = u64::from(is_signed) << (bits - 1);
    let at = operand.saturating_add(sign.into());
    let [low, high] = match op {
        Op::Eq | Op::Ne => [at, at],
        Op::Lt => [0, at.saturating_sub(1)],
        Op::Le => [0, at],
        Op::Gt => [at.saturating_add(1), i128::MAX],
        Op::Ge => [at, i128::MAX],
        _ => return None,
    };
    let low = low.max(0);
    let high = high.min(greatest.into());
    let position = slot.offset as usize * bits as usize;
    let shift = position % 64;
    let range = match low <= high {
        true => WordRange {
            flip: (slot.default_bits ^ sign) << shift,
            mask: greatest << shift,
            low: (low as u64) << shift,
            span: ((high - low) as u64) << shift,
        },
        false => WordRange::EMPTY,
    };
    Some(DirectTest::Word(position / 64, if op == Op::Ne { range.complement() } else { range }))
}

impl FloatRange {
    fn new(slot: &Slot, op: Op, operand: &Value<'_>) -> Option<Self> {
        let at = match *operand {
            Value::Float(float) => float,
            Value::Float32(float) => float.into(),
            // A larger integer may have no equal float.
            Value::Int(int) if int.unsigned_abs() >> f64::MANTISSA_DIGITS == 0 => int as f64,
            _ => return None,
        };
        let [low, high] = match op {
            _ if !at.is_finite() => return None,
            Op::Eq => [at, at],
            Op::Lt => [f64::NEG_INFINITY, at.next_down()],
            Op::Le => [f64::NEG_INFINITY, at],
            Op::Gt => [at.next_up(), f64::INFINITY],
            Op::Ge => [at, f64::INFINITY],
            _ => return None,
        };
        let bits = slot.ty.bits()?;
        Some(Self { offset: slot.offset, bits, default_bits: slot.default_bits, low, high })
    }

    #[inline]
    fn contains(&self, data: &[u8]) -> bool {
        let bits = get_bits(data, self.offset, self.bits) ^ self.default_bits;
        let value = match self.bits {
            32 => f32::from_bits(bits as u32).into(),
            _ => f64::from_bits(bits),
        };
        (self.low <= value) & (value <= self.high)
    }
}

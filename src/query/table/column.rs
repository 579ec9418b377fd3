//! One column of a result. Integers, floats and text are kept as Arrow lays them out.

use arrow_array::{Array, Float64Array, Int64Array, LargeStringArray};
use arrow_buffer::{NullBufferBuilder, OffsetBuffer};

use crate::query::value::Value;

#[derive(Debug)]
pub(super) enum Column {
    Ints(Int64Array),
    Floats(Float64Array),
    Texts(LargeStringArray),
    Values(Vec<Value<'static>>),
}

impl Column {
    #[inline]
    pub fn value(&self, row: usize) -> Value<'_> {
        match self {
            Self::Ints(ints) if ints.is_valid(row) => Value::Int(ints.value(row)),
            Self::Floats(floats) if floats.is_valid(row) => Value::Float(floats.value(row)),
            Self::Texts(texts) if texts.is_valid(row) => Value::Text(texts.value(row).into()),
            Self::Values(values) => values[row].clone(),
            _ => Value::Null,
        }
    }
}

/// The values of a column so far. A null takes a place like any other value.
enum Cells {
    /// There have been only nulls.
    Undecided,
    Ints(Vec<i64>),
    Floats(Vec<f64>),
    Texts {
        bytes: Vec<u8>,
        offsets: Vec<i64>,
    },
    Values(Vec<Value<'static>>),
}

pub(super) struct ColumnBuilder {
    cells: Cells,
    nulls: NullBufferBuilder,
}

impl ColumnBuilder {
    pub fn new() -> Self {
        Self { cells: Cells::Undecided, nulls: NullBufferBuilder::new(0) }
    }

    /// Adds a value, and returns about how many bytes it takes.
    #[inline]
    pub fn push(&mut self, value: Value<'_>) -> usize {
        let is_present = !value.is_null();
        let mut size = size_of::<i64>();
        match (&mut self.cells, value) {
            (Cells::Ints(ints), Value::Int(int)) => ints.push(int),
            (Cells::Floats(floats), Value::Float(float)) => floats.push(float),
            (Cells::Texts { bytes, offsets }, Value::Text(text)) => {
                bytes.extend_from_slice(text.as_bytes());
                offsets.push(bytes.len() as i64);
                size += text.len();
            }
            (Cells::Values(values), value) => {
                let value = value.into_owned();
                size = size_of::<Value<'_>>() + value.heap_bytes();
                values.push(value);
            }
            (Cells::Undecided, Value::Null) => {}
            (Cells::Ints(ints), Value::Null) => ints.push(0),
            (Cells::Floats(floats), Value::Null) => floats.push(0.0),
            (Cells::Texts { bytes, offsets }, Value::Null) => offsets.push(bytes.len() as i64),
            (_, value) => return self.change_layout_and_push(value),
        }
        self.nulls.append(is_present);
        size
    }

    /// Takes the layout of the first value that is not null, or else the one that holds any value.
    #[inline(never)]
    fn change_layout_and_push(&mut self, value: Value<'_>) -> usize {
        let len = self.nulls.len();
        self.cells = match (&self.cells, &value) {
            (Cells::Undecided, Value::Int(_)) => Cells::Ints(vec![0; len]),
            (Cells::Undecided, Value::Float(_)) => Cells::Floats(vec![0.0; len]),
            (Cells::Undecided, Value::Text(_)) => {
                Cells::Texts { bytes: Vec::new(), offsets: vec![0; len + 1] }
            }
            _ => {
                let earlier = std::mem::replace(self, Self::new()).finish();
                Cells::Values((0..len).map(|row| earlier.value(row).into_owned()).collect())
            }
        };
        self.push(value)
    }

    pub fn finish(mut self) -> Column {
        let len = self.nulls.len();
        let nulls = self.nulls.finish();
        match self.cells {
            Cells::Undecided => Column::Values(vec![Value::Null; len]),
            Cells::Ints(ints) => Column::Ints(Int64Array::new(ints.into(), nulls)),
            Cells::Floats(floats) => Column::Floats(Float64Array::new(floats.into(), nulls)),
            Cells::Texts { bytes, offsets } => {
                let offsets = OffsetBuffer::new(offsets.into());
                Column::Texts(LargeStringArray::new(offsets, bytes.into(), nulls))
            }
            Cells::Values(values) => Column::Values(values),
        }
    }
}

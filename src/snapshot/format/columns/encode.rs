//! Converts values to Arrow arrays.

use std::sync::Arc;

use arrow_array::types::*;
use arrow_array::{
    ArrayRef, BinaryArray, BooleanArray, ListArray, PrimitiveArray, RecordBatch, StringArray,
    StructArray,
};
use arrow_buffer::{NullBuffer, OffsetBuffer};
use arrow_ipc::writer::{IpcWriteOptions, StreamWriter};
use arrow_schema::{DataType, Schema};

use super::column_set::{Column, type_mismatch};
use super::shape::Shape;
use crate::error::{Error, Result};
use crate::files::json;
use crate::value::Value;

/// The most bytes of text or data in one array, whose offsets have 32 bits.
const MAX_ARRAY_BYTES: usize = i32::MAX as usize;
/// The Zstandard level.
const LEVEL: i32 = 3;

pub(in crate::snapshot) fn to_arrow(column: &Column, values: &[Value<'_>]) -> Result<ArrayRef> {
    array(&column.shape, &values.iter().collect::<Vec<_>>())
        .map_err(|value| type_mismatch(&column.name, value))
}

/// Encodes one column as an Arrow IPC stream of one batch, compressed with Zstandard.
pub(in crate::snapshot) fn to_ipc(column: &Column, values: &[Value<'_>]) -> Result<Vec<u8>> {
    let schema = Schema::new(vec![column.shape.field(&column.name)]);
    let array = to_arrow(column, values)?;
    let stream = || {
        let options = IpcWriteOptions::try_new(8, false, arrow_ipc::MetadataVersion::V5)?;
        let mut writer = StreamWriter::try_new_with_options(Vec::new(), &schema, options)?;
        writer.write(&RecordBatch::try_new(schema.clone().into(), vec![array])?)?;
        Ok::<_, arrow_schema::ArrowError>(zstd::bulk::compress(&writer.into_inner()?, LEVEL)?)
    };
    stream().map_err(|why| Error::InvalidValue {
        place: format!("`{}`", column.name),
        problem: why.to_string(),
    })
}

/// An array, or the first value that does not fit the column.
type Outcome<'v> = Result<ArrayRef, &'v Value<'v>>;

/// Converts each value that is not null. The error is the first value for which `convert` returns
/// `None`.
fn convert_each<'v, T, A: FromIterator<Option<T>>>(
    values: &[&'v Value<'v>],
    mut convert: impl FnMut(&'v Value<'v>) -> Option<T>,
) -> Result<A, &'v Value<'v>> {
    let one = |&value: &&'v Value<'v>| match value {
        Value::Null => Ok(None),
        _ => convert(value).map(Some).ok_or(value),
    };
    values.iter().map(one).collect()
}

fn numbers<'v, T: ArrowPrimitiveType>(
    data_type: DataType,
    values: &[&'v Value<'v>],
    convert: impl Fn(&Value<'_>) -> Option<T::Native>,
) -> Outcome<'v> {
    let mut numbers = Vec::with_capacity(values.len());
    for &value in values {
        numbers.push(if value.is_null() {
            Default::default()
        } else {
            convert(value).ok_or(value)?
        });
    }
    Ok(Arc::new(PrimitiveArray::<T>::new(numbers.into(), nulls(values)).with_data_type(data_type)))
}

fn integer<T: TryFrom<i128>>(value: &Value<'_>) -> Option<T> {
    match *value {
        Value::Int(number) => number.try_into().ok(),
        Value::Date(number) | Value::Timestamp(number) => i128::from(number).try_into().ok(),
        _ => None,
    }
}

/// Arrow's validity bitmap, or `None` if no value is null.
fn nulls(values: &[&Value<'_>]) -> Option<NullBuffer> {
    let any = values.iter().any(|value| value.is_null());
    any.then(|| values.iter().map(|value| !value.is_null()).collect())
}

/// Builds the array of `values`, recursing into lists and structs.
fn array<'v>(shape: &Shape, values: &[&'v Value<'v>]) -> Outcome<'v> {
    let mut bytes = 0;
    let mut fits = |more: usize| {
        bytes += more;
        bytes <= MAX_ARRAY_BYTES
    };
    macro_rules! integers {
        ($data_type:expr, $($pattern:pat => $type:ty),+) => {
            match $data_type {
                $($pattern => return numbers::<$type>($data_type, values, integer),)+
                _ => {}
            }
        };
    }
    let data_type = shape.data_type();
    integers!(data_type,
        DataType::Int8 => Int8Type, DataType::Int16 => Int16Type,
        DataType::Int32 => Int32Type, DataType::Int64 => Int64Type,
        DataType::UInt8 => UInt8Type, DataType::UInt16 => UInt16Type,
        DataType::UInt32 => UInt32Type, DataType::UInt64 => UInt64Type,
        DataType::Date32 => Date32Type, DataType::Timestamp(..) => TimestampMicrosecondType
    );
    Ok(match (shape, &data_type) {
        (Shape::Json, _) => Arc::new(convert_each::<_, StringArray>(values, |value| {
            let mut text = String::new();
            json::write(&json::tag(value.clone()), &mut text);
            fits(text.len()).then_some(text)
        })?),
        (Shape::List(element), DataType::List(field)) => {
            let items = |value: &&'v Value<'v>| {
                if let Value::List(items) = value { &items[..] } else { &[] }
            };
            let offsets = OffsetBuffer::from_lengths(values.iter().map(|value| items(value).len()));
            let items = array(element, &values.iter().flat_map(items).collect::<Vec<_>>())?;
            Arc::new(ListArray::new(field.clone(), offsets, items, nulls(values)))
        }
        (Shape::Struct(members), DataType::Struct(fields)) => {
            let member = |value: &'v Value<'v>, name: &str| {
                let Value::Map(entries) = value else { return None };
                entries.iter().find(|(other, _)| other == name).map(|(_, member)| member)
            };
            let mut arrays = Vec::new();
            for (name, shape, _) in members {
                let all = values.iter().map(|value| member(value, name).unwrap_or(&Value::Null));
                arrays.push(array(shape, &all.collect::<Vec<_>>())?);
            }
            // The extra field names the active member of the struct's union.
            if fields.len() > members.len() {
                let union =
                    members.iter().filter(|(.., in_union)| *in_union).map(|(name, ..)| name);
                let active = |&value| union.clone().find(|name| member(value, name).is_some());
                arrays.push(Arc::new(values.iter().map(active).collect::<StringArray>()));
            }
            Arc::new(StructArray::new(fields.clone(), arrays, nulls(values)))
        }
        (_, DataType::Float32) => numbers::<Float32Type>(data_type, values, |value| {
            if let Value::Float32(float) = value { Some(*float) } else { None }
        })?,
        (_, DataType::Float64) => {
            numbers::<Float64Type>(data_type, values, |value| value.as_f64())?
        }
        (_, DataType::Boolean) => Arc::new(convert_each::<_, BooleanArray>(values, |value| {
            if let Value::Bool(truth) = value { Some(*truth) } else { None }
        })?),
        (_, DataType::Utf8) => Arc::new(convert_each::<_, StringArray>(values, |value| {
            value.as_str().filter(|text| fits(text.len()))
        })?),
        _ => Arc::new(convert_each::<_, BinaryArray>(values, |value| match value {
            Value::Bytes(bytes) if fits(bytes.len()) => Some(&**bytes),
            _ => None,
        })?),
    })
}

//! Converts Arrow arrays back to the values that were read from the records.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrayRef};
use arrow_buffer::Buffer;
use arrow_ipc::reader::StreamDecoder;
use arrow_schema::DataType;

use super::column_set::Column;
use super::shape::Shape;
use crate::files::json;
use crate::schema::model::{Int, Ty, Unit};
use crate::snapshot::error::Fault;
use crate::snapshot::format::compression::decompress;
use crate::value::Value;

/// The largest decompressed IPC stream that a reader accepts.
const MAX_STREAM_BYTES: u64 = 4 << 30;

type Values = Vec<Value<'static>>;

pub(in crate::snapshot) fn from_arrow(column: &Column, array: &ArrayRef) -> Result<Values, Fault> {
    let fits = array.data_type().equals_datatype(&column.shape.data_type());
    let type_mismatch =
        || Fault::damaged(format_args!("column `{}` does not fit its field", column.name));
    fits.then(|| values(&column.shape, array)).flatten().ok_or_else(type_mismatch)
}

/// Decodes the values at `wanted` in what [`to_ipc`](super::encode::to_ipc) wrote. The column must
/// have exactly `rows` values, and `wanted` must lie within them.
pub(in crate::snapshot) fn from_ipc(
    column: &Column,
    packed: &[u8],
    rows: usize,
    wanted: Range<usize>,
) -> Result<Values, Fault> {
    let unreadable = |why: &dyn std::fmt::Display| {
        Fault::damaged(format_args!("column `{}`: {why}", column.name))
    };
    let stream = decompress(packed, MAX_STREAM_BYTES).map_err(|why| unreadable(&why))?;
    // Arrow trusts some of the lengths in a stream, and panics if they are wrong. The checksum has
    // passed by now, so only a file from another writer could have such lengths.
    let decode = || StreamDecoder::new().decode(&mut Buffer::from_vec(stream));
    let batch = std::panic::catch_unwind(decode).map_err(|_| unreadable(&"it is malformed"))?;
    match batch.map_err(|why| unreadable(&why))?.as_ref().map(|batch| batch.columns()) {
        Some([array]) if array.len() == rows => {
            from_arrow(column, &array.slice(wanted.start, wanted.len()))
        }
        _ => Err(unreadable(&"it has not one value for each row")),
    }
}

fn convert_each<T>(
    items: impl Iterator<Item = Option<T>>,
    convert: impl Fn(T) -> Value<'static>,
) -> Values {
    items.map(|item| item.map_or(Value::Null, &convert)).collect()
}

fn integers<T: ArrowPrimitiveType<Native: Into<i128>>>(
    array: &dyn Array,
    int: Int,
) -> Option<Values> {
    let interpret = |number: i128| match (int.unit, i64::try_from(number)) {
        (Unit::Date, Ok(days)) => Value::Date(days),
        (Unit::Timestamp, Ok(micros)) => Value::Timestamp(micros),
        _ => Value::Int(number),
    };
    Some(convert_each(array.as_primitive_opt::<T>()?.iter(), |number| interpret(number.into())))
}

/// Decodes an array, recursing into lists and structs. Returns `None` if the array is malformed.
fn values(shape: &Shape, array: &dyn Array) -> Option<Values> {
    Some(match (shape, array.data_type()) {
        (Shape::Json, _) => {
            let parse = |text: Option<&str>| match text {
                None => Some(Value::Null),
                Some("{}") => Some(Value::Map(Vec::new())),
                Some(text) => json::parse_strictly(text).map(json::untag),
            };
            return array.as_string_opt::<i32>()?.iter().map(parse).collect();
        }
        (Shape::List(element), _) => {
            let lists = array.as_list_opt::<i32>()?;
            let mut items = values(element, lists.values())?;
            let list = |(at, span): (usize, &[i32])| {
                let items = items.get_mut(span[0] as usize..span[1] as usize)?;
                Some(match lists.is_null(at) {
                    true => Value::Null,
                    false => Value::List(items.iter_mut().map(std::mem::take).collect()),
                })
            };
            return lists.offsets().windows(2).enumerate().map(list).collect();
        }
        (Shape::Struct(members), _) => {
            let structs = array.as_struct_opt()?;
            let active =
                structs.columns().get(members.len()).and_then(|all| all.as_string_opt::<i32>());
            let mut maps = vec![Vec::new(); structs.len()];
            for ((name, shape, in_union), array) in members.iter().zip(structs.columns()) {
                for (at, (map, value)) in maps.iter_mut().zip(values(shape, array)?).enumerate() {
                    if !in_union
                        || active.is_some_and(|all| all.is_valid(at) && all.value(at) == name)
                    {
                        map.push((name.clone().into(), value));
                    }
                }
            }
            let present =
                maps.into_iter().enumerate().map(|(at, map)| structs.is_valid(at).then_some(map));
            convert_each(present, Value::Map)
        }
        (&Shape::Leaf(Ty::Int(int)), data_type) => {
            return match data_type {
                DataType::Int8 => integers::<Int8Type>(array, int),
                DataType::Int16 => integers::<Int16Type>(array, int),
                DataType::Int32 => integers::<Int32Type>(array, int),
                DataType::Int64 => integers::<Int64Type>(array, int),
                DataType::UInt8 => integers::<UInt8Type>(array, int),
                DataType::UInt16 => integers::<UInt16Type>(array, int),
                DataType::UInt32 => integers::<UInt32Type>(array, int),
                DataType::UInt64 => integers::<UInt64Type>(array, int),
                DataType::Date32 => integers::<Date32Type>(array, int),
                _ => integers::<TimestampMicrosecondType>(array, int),
            };
        }
        (_, DataType::Float32) => {
            convert_each(array.as_primitive_opt::<Float32Type>()?.iter(), Value::Float32)
        }
        (_, DataType::Float64) => {
            convert_each(array.as_primitive_opt::<Float64Type>()?.iter(), Value::Float)
        }
        (_, DataType::Boolean) => convert_each(array.as_boolean_opt()?.iter(), Value::Bool),
        (_, DataType::Utf8) => {
            convert_each(array.as_string_opt::<i32>()?.iter(), |text| text.to_owned().into())
        }
        _ => convert_each(array.as_binary_opt::<i32>()?.iter(), |bytes| bytes.to_vec().into()),
    })
}

//! Reads the values of one Arrow array, as its type gives them meaning.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrayAccessor, ArrowPrimitiveType, OffsetSizeTrait};
use arrow_schema::{DataType, IntervalUnit, TimeUnit};

use crate::files::json;
use crate::files::read::decimal::decimal;
use crate::record::MAX_DEPTH;
use crate::value::{DateTime, Duration, Value, ZonedDateTime};

const NANOS_PER_SECOND: i128 = 1_000_000_000;
const MILLIS_PER_DAY: i64 = 86_400_000;
const OUT_OF_RANGE: &str = "holds a time that is out of range";

/// A value, or the end of a sentence that starts with the column's name.
type Cell = Result<Value<'static>, &'static str>;

/// Gives the value in a row.
pub(super) type Reader<'a> = Box<dyn Fn(usize) -> Cell + 'a>;

/// `depth` is how many arrays enclose this one.
pub(super) fn reader(array: &dyn Array, depth: usize) -> Result<Reader<'_>, String> {
    use DataType as T;
    if depth > MAX_DEPTH {
        return Err(format!("nests more than {MAX_DEPTH} deep, which is the limit"));
    }
    let text = |text: &str| Ok(text.to_owned().into());
    let bytes = |bytes: &[u8]| Ok(bytes.to_vec().into());
    Ok(match array.data_type() {
        T::Null => Box::new(|_| Ok(Value::Null)),
        T::Boolean => each(array.as_boolean(), |truth| Ok(truth.into())),
        T::Int8 => plain::<Int8Type>(array),
        T::Int16 => plain::<Int16Type>(array),
        T::Int32 => plain::<Int32Type>(array),
        T::Int64 => plain::<Int64Type>(array),
        T::UInt8 => plain::<UInt8Type>(array),
        T::UInt16 => plain::<UInt16Type>(array),
        T::UInt32 => plain::<UInt32Type>(array),
        T::UInt64 => plain::<UInt64Type>(array),
        T::Float16 => each(array.as_primitive::<Float16Type>(), |half| Ok(half.to_f32().into())),
        T::Float32 => plain::<Float32Type>(array),
        T::Float64 => plain::<Float64Type>(array),
        T::Decimal32(_, scale) => decimals::<Decimal32Type>(array, *scale),
        T::Decimal64(_, scale) => decimals::<Decimal64Type>(array, *scale),
        T::Decimal128(_, scale) => decimals::<Decimal128Type>(array, *scale),
        T::Utf8 => each(array.as_string::<i32>(), text),
        T::LargeUtf8 => each(array.as_string::<i64>(), text),
        T::Utf8View => each(array.as_string_view(), text),
        T::Binary => each(array.as_binary::<i32>(), bytes),
        T::LargeBinary => each(array.as_binary::<i64>(), bytes),
        T::BinaryView => each(array.as_binary_view(), bytes),
        T::FixedSizeBinary(_) => each(array.as_fixed_size_binary(), bytes),
        T::Date32 => each(array.as_primitive::<Date32Type>(), |days| Ok(Value::Date(days.into()))),
        T::Date64 => each(array.as_primitive::<Date64Type>(), |millis| {
            Ok(Value::Date(millis.div_euclid(MILLIS_PER_DAY)))
        }),
        T::Time32(TimeUnit::Second) => in_nanos::<Time32SecondType>(array, TimeUnit::Second, time),
        T::Time32(unit) => in_nanos::<Time32MillisecondType>(array, *unit, time),
        T::Time64(TimeUnit::Nanosecond) => {
            in_nanos::<Time64NanosecondType>(array, TimeUnit::Nanosecond, time)
        }
        T::Time64(unit) => in_nanos::<Time64MicrosecondType>(array, *unit, time),
        T::Timestamp(unit, zone) => timestamps(array, *unit, zone.as_deref())?,
        T::Duration(unit) => match unit {
            TimeUnit::Second => in_nanos::<DurationSecondType>(array, *unit, elapsed),
            TimeUnit::Millisecond => in_nanos::<DurationMillisecondType>(array, *unit, elapsed),
            TimeUnit::Microsecond => in_nanos::<DurationMicrosecondType>(array, *unit, elapsed),
            TimeUnit::Nanosecond => in_nanos::<DurationNanosecondType>(array, *unit, elapsed),
        },
        T::Interval(IntervalUnit::MonthDayNano) => {
            each(array.as_primitive::<IntervalMonthDayNanoType>(), |interval| {
                duration(interval.months, interval.days, interval.nanoseconds.into())
            })
        }
        T::List(_) => offset_lists::<i32>(array, depth)?,
        T::LargeList(_) => offset_lists::<i64>(array, depth)?,
        T::FixedSizeList(_, length) => {
            let items = reader(array.as_fixed_size_list().values(), depth + 1)?;
            let length = *length as usize;
            lists(array, items, move |row| row * length..(row + 1) * length)
        }
        T::Struct(_) => structs(array, depth)?,
        T::Map(..) => maps(array, depth)?,
        T::Dictionary(..) => dictionary(array, depth)?,
        other => return Err(format!("has the type {other}, which cannot be loaded; convert it")),
    })
}

fn each<'a, A: ArrayAccessor + 'a>(array: A, convert: impl Fn(A::Item) -> Cell + 'a) -> Reader<'a> {
    Box::new(
        move |row| if array.is_null(row) { Ok(Value::Null) } else { convert(array.value(row)) },
    )
}

fn unless_null<'a>(array: &'a dyn Array, read: impl Fn(usize) -> Cell + 'a) -> Reader<'a> {
    Box::new(move |row| if array.is_null(row) { Ok(Value::Null) } else { read(row) })
}

fn plain<T: ArrowPrimitiveType<Native: Into<Value<'static>>>>(array: &dyn Array) -> Reader<'_> {
    each(array.as_primitive::<T>(), |number| Ok(number.into()))
}

fn decimals<T: ArrowPrimitiveType<Native: Into<i128>>>(array: &dyn Array, scale: i8) -> Reader<'_> {
    each(array.as_primitive::<T>(), move |digits| decimal(digits.into(), scale.into()))
}

/// Gives `convert` each count in nanoseconds.
fn in_nanos<'a, T: ArrowPrimitiveType<Native: Into<i128>>>(
    array: &'a dyn Array,
    unit: TimeUnit,
    convert: impl Fn(i128) -> Cell + 'a,
) -> Reader<'a> {
    let nanos = match unit {
        TimeUnit::Second => NANOS_PER_SECOND,
        TimeUnit::Millisecond => 1_000_000,
        TimeUnit::Microsecond => 1000,
        TimeUnit::Nanosecond => 1,
    };
    each(array.as_primitive::<T>(), move |count| convert(count.into() * nanos))
}

fn time(nanos: i128) -> Cell {
    nanos.try_into().map(Value::Time).map_err(|_| OUT_OF_RANGE)
}

fn seconds_and_nanos(nanos: i128) -> Result<DateTime, &'static str> {
    let seconds = nanos.div_euclid(NANOS_PER_SECOND).try_into().map_err(|_| OUT_OF_RANGE)?;
    Ok(DateTime { seconds, nanos: nanos.rem_euclid(NANOS_PER_SECOND) as u32 })
}

fn duration(months: i32, days: i32, nanos: i128) -> Cell {
    let DateTime { seconds, nanos } = seconds_and_nanos(nanos)?;
    Ok(Value::Duration(Duration { months, days, seconds, nanos }))
}

/// Whole days are counted as days, which is how a query writes such a duration.
fn elapsed(nanos: i128) -> Cell {
    let day = i128::from(MILLIS_PER_DAY) * 1_000_000;
    duration(0, (nanos / day).try_into().map_err(|_| OUT_OF_RANGE)?, nanos % day)
}

fn timestamps<'a>(
    array: &'a dyn Array,
    unit: TimeUnit,
    zone: Option<&'a str>,
) -> Result<Reader<'a>, String> {
    let fixed = zone.and_then(|zone| zone.parse::<chrono::FixedOffset>().ok());
    let name = zone.filter(|zone| fixed.is_none() && *zone != "UTC");
    let fixed = fixed.map_or(0, |offset| offset.local_minus_utc());
    if let Some(name) = name.filter(|name| name.parse::<chrono_tz::Tz>().is_err()) {
        return Err(format!("is in the unknown time zone {name:?}"));
    }
    let convert = move |nanos: i128| {
        let utc = seconds_and_nanos(nanos)?;
        if zone.is_none() {
            return Ok(Value::LocalDateTime(utc));
        }
        if name.is_none() && fixed == 0 && nanos % 1000 == 0 {
            return (nanos / 1000).try_into().map(Value::Timestamp).map_err(|_| OUT_OF_RANGE);
        }
        let mut zoned = ZonedDateTime { utc, offset: fixed, zone: name.map(String::from) };
        // A query's value knows the offset of a named zone.
        if let crate::query::Value::DateTime(instant) = Value::from(zoned.clone()).into() {
            zoned.offset = instant.offset_seconds();
        }
        Ok(zoned.into())
    };
    Ok(match unit {
        TimeUnit::Second => in_nanos::<TimestampSecondType>(array, unit, convert),
        TimeUnit::Millisecond => in_nanos::<TimestampMillisecondType>(array, unit, convert),
        TimeUnit::Microsecond => in_nanos::<TimestampMicrosecondType>(array, unit, convert),
        TimeUnit::Nanosecond => in_nanos::<TimestampNanosecondType>(array, unit, convert),
    })
}

/// `range` gives the positions of a row's items.
fn lists<'a>(
    array: &'a dyn Array,
    items: Reader<'a>,
    range: impl Fn(usize) -> Range<usize> + 'a,
) -> Reader<'a> {
    unless_null(array, move |row| range(row).map(&items).collect::<Result<_, _>>().map(Value::List))
}

fn offset_lists<O: OffsetSizeTrait>(array: &dyn Array, depth: usize) -> Result<Reader<'_>, String> {
    let list = array.as_list::<O>();
    let offsets = list.value_offsets();
    let items = reader(list.values(), depth + 1)?;
    Ok(lists(array, items, |row| offsets[row].as_usize()..offsets[row + 1].as_usize()))
}

fn structs(array: &dyn Array, depth: usize) -> Result<Reader<'_>, String> {
    let mut members = Vec::new();
    for (field, column) in array.as_struct().fields().iter().zip(array.as_struct().columns()) {
        members.push((field.name(), reader(column, depth + 1)?));
    }
    Ok(unless_null(array, move |row| {
        let entries = members.iter().map(|(name, read)| Ok(((*name).clone().into(), read(row)?)));
        entries.collect::<Result<_, _>>().map(Value::Map)
    }))
}

fn maps(array: &dyn Array, depth: usize) -> Result<Reader<'_>, String> {
    let map = array.as_map();
    let offsets = map.value_offsets();
    let keys = reader(map.keys(), depth + 1)?;
    let values = reader(map.values(), depth + 1)?;
    Ok(unless_null(array, move |row| {
        let entry = |at| Ok((json::spelling(&keys(at)?).into_owned().into(), values(at)?));
        let entries = (offsets[row] as usize..offsets[row + 1] as usize).map(entry);
        entries.collect::<Result<_, _>>().map(Value::Map)
    }))
}

fn dictionary(array: &dyn Array, depth: usize) -> Result<Reader<'_>, String> {
    let dictionary = array.as_any_dictionary();
    let keys = reader(dictionary.keys(), depth + 1)?;
    let values = reader(dictionary.values(), depth + 1)?;
    let len = dictionary.values().len() as i128;
    Ok(Box::new(move |row| match keys(row)? {
        Value::Null => Ok(Value::Null),
        Value::Int(key) if (0..len).contains(&key) => values(key as usize),
        _ => Err("is damaged"),
    }))
}

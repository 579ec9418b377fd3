//! Converts a result to Arrow. A column's type is told from its values.

use std::collections::BTreeSet;
use std::sync::Arc;

use arrow_array::{
    ArrayRef, BooleanArray, Date32Array, DurationMicrosecondArray, DurationNanosecondArray,
    Float64Array, Int64Array, IntervalMonthDayNanoArray, LargeBinaryArray, LargeListArray,
    LargeStringArray, NullArray, RecordBatch, RecordBatchOptions, StructArray,
    Time64MicrosecondArray, Time64NanosecondArray, TimestampMicrosecondArray,
    TimestampNanosecondArray, UInt64Array,
};
use arrow_buffer::{IntervalMonthDayNano, NullBuffer, OffsetBuffer};
use arrow_schema::{Field, Schema};

use super::column::Column;
use super::{DetachedRecord, ResultTable};
use crate::error::{Error, Result};
use crate::query::value::{DateTime, Duration, Value};

const NANOS_PER_SECOND: i128 = 1_000_000_000;
const SECONDS_PER_DAY: i128 = 86_400;
/// A struct has a place for every key in every row. Past this many places, at least one in
/// [`MAX_SPARSENESS`] must hold a value.
const SMALL_STRUCT_PLACES: usize = 1 << 20;
const MAX_SPARSENESS: usize = 64;

/// An array, or what is wrong with the values.
type Converted<T = ArrayRef> = Result<T, String>;

impl ResultTable {
    /// The result as one Arrow batch. Columns of integers, floats or text are shared, not copied.
    ///
    /// | Values | Arrow type |
    /// |---|---|
    /// | Integers | `Int64`, or `UInt64` if one is too large for that |
    /// | Floats, alone or among integers that a float holds exactly | `Float64` |
    /// | Text, bytes, lists | `LargeUtf8`, `LargeBinary`, `LargeList` |
    /// | Dates | `Date32` |
    /// | Local times, datetimes, durations | `Time64`, `Timestamp`, `Duration`: in microseconds, or nanoseconds if one needs them |
    /// | Datetimes in several zones | `Timestamp` in UTC |
    /// | Durations of which one has months | `Interval(MonthDayNano)` |
    /// | Maps, points, nodes, edges, paths | `Struct` |
    /// | Only nulls, or none | `Null` |
    ///
    /// # Errors
    ///
    /// [`InvalidValue`](Error::InvalidValue) if no Arrow type holds all the values of a column.
    pub fn to_arrow(&self) -> Result<RecordBatch> {
        self.columns_to_arrow(0..self.columns.len())
    }

    /// Like [`to_arrow`](Self::to_arrow), with only the columns at these positions.
    ///
    /// # Errors
    ///
    /// Those of [`to_arrow`](Self::to_arrow).
    ///
    /// # Panics
    ///
    /// If there is no such column.
    pub fn columns_to_arrow(
        &self,
        columns: impl IntoIterator<Item = usize>,
    ) -> Result<RecordBatch> {
        let mut fields = Vec::new();
        let mut arrays = Vec::new();
        for position in columns {
            let name = &self.names[position];
            let array: ArrayRef = match &self.columns[position] {
                Column::Ints(ints) => Arc::new(ints.clone()),
                Column::Floats(floats) => Arc::new(floats.clone()),
                Column::Texts(texts) => Arc::new(texts.clone()),
                Column::Values(values) => self.array(values).map_err(|problem| {
                    Error::InvalidValue { place: format!("column `{name}`"), problem }
                })?,
            };
            fields.push(Field::new(name, array.data_type().clone(), true));
            arrays.push(array);
        }
        let options = RecordBatchOptions::new().with_row_count(Some(self.len));
        RecordBatch::try_new_with_options(Arc::new(Schema::new(fields)), arrays, &options)
            .map_err(Error::other)
    }

    fn array(&self, values: &[Value<'_>]) -> Converted {
        let Some(first) = present(values).next() else {
            return Ok(Arc::new(NullArray::new(values.len())));
        };
        let is_alike = |other: &Value<'_>| {
            other.type_name() == first.type_name() || other.as_f64().and(first.as_f64()).is_some()
        };
        if let Some(other) = present(values).find(|other| !is_alike(other)) {
            return Err(format!(
                "it has values of the types {} and {}, which one Arrow column cannot hold; convert \
                 them in the query",
                first.type_name(),
                other.type_name()
            ));
        }
        Ok(match first {
            Value::Bool(_) => Arc::new(BooleanArray::from_iter(values.iter().map(Value::as_bool))),
            Value::Int(_) | Value::UInt(_) | Value::Float(_) => numbers(values)?,
            Value::Text(_) => {
                Arc::new(LargeStringArray::from_iter(values.iter().map(Value::as_str)))
            }
            Value::Bytes(_) => Arc::new(LargeBinaryArray::from_iter(values.iter().map(bytes))),
            Value::List(_) => self.lists(values)?,
            Value::Map(_) => self.structs(values)?,
            Value::Node(_) | Value::Edge(_) | Value::Path(_) | Value::Point(_) => {
                self.structs(&values.iter().map(|value| self.as_map(value)).collect::<Vec<_>>())?
            }
            Value::Date(_) => Arc::new(Date32Array::from(each(values, epoch_days)?)),
            Value::LocalTime(_) => match micros_or_nanos(values)? {
                Counts::Micros(micros) => Arc::new(Time64MicrosecondArray::from(micros)),
                Counts::Nanos(nanos) => Arc::new(Time64NanosecondArray::from(nanos)),
            },
            Value::LocalDateTime(_) => timestamps(values, None)?,
            Value::DateTime(first) => timestamps(values, Some(common_zone(*first, values)))?,
            Value::Duration(_) => durations(values)?,
            other => return Err(unfit(other)),
        })
    }

    fn lists(&self, values: &[Value<'_>]) -> Converted {
        let lengths = values.iter().map(|value| value.as_list().map_or(0, |list| list.len()));
        let items: Vec<_> = values.iter().filter_map(Value::as_list).flatten().cloned().collect();
        let items = self.array(&items)?;
        let field = Arc::new(Field::new_list_field(items.data_type().clone(), true));
        let offsets = OffsetBuffer::from_lengths(lengths);
        Ok(Arc::new(LargeListArray::new(field, offsets, items, Some(validity(values)))))
    }

    fn structs(&self, values: &[Value<'_>]) -> Converted {
        let maps = || values.iter().filter_map(Value::as_map);
        let keys: BTreeSet<_> = maps().flat_map(|map| map.iter().map(|(key, _)| key)).collect();
        let places = keys.len().saturating_mul(values.len());
        let entries = values.len() + maps().map(|map| map.len()).sum::<usize>();
        if places > SMALL_STRUCT_PLACES && places / MAX_SPARSENESS > entries {
            let keys = keys.len();
            return Err(format!(
                "its maps have {keys} different keys, too many for an Arrow struct"
            ));
        }
        let mut fields = Vec::new();
        let mut arrays = Vec::new();
        for key in keys {
            let members = values.iter().map(|value| value.as_map()?.get(key).cloned());
            let members: Vec<_> = members.map(Option::unwrap_or_default).collect();
            let array = self.array(&members).map_err(|problem| format!("in `{key}`, {problem}"))?;
            fields.push(Field::new(key, array.data_type().clone(), true));
            arrays.push(array);
        }
        let nulls = Some(validity(values));
        let array = StructArray::try_new_with_length(fields.into(), arrays, nulls, values.len());
        Ok(Arc::new(array.map_err(|error| error.to_string())?))
    }

    /// The members of the struct that stands for a node, an edge, a path or a point.
    fn as_map(&self, value: &Value<'_>) -> Value<'_> {
        let record = |id| self.records.get(id).map_or(Value::Null, |record| members(record));
        let nodes = |nodes: &[crate::NodeId]| Value::list(nodes.iter().map(|id| record(id.raw())));
        let edges = |edges: &[crate::EdgeId]| Value::list(edges.iter().map(|id| record(id.raw())));
        match value {
            Value::Node(node) => record(node.raw()),
            Value::Edge(edge) => record(edge.raw()),
            Value::Path(path) => {
                map([("nodes", nodes(path.nodes())), ("edges", edges(path.edges()))])
            }
            Value::Point(point) => map([
                ("srid", i64::from(point.srid).into()),
                ("x", point.x.into()),
                ("y", point.y.into()),
                ("z", point.z.into()),
            ]),
            _ => Value::Null,
        }
    }
}

fn map<'v, const N: usize>(entries: [(&'v str, Value<'v>); N]) -> Value<'v> {
    Value::Map(entries.into_iter().collect())
}

fn members(record: &DetachedRecord) -> Value<'_> {
    let id = ("id", Value::from(&record.element_id));
    let properties = ("properties", Value::Map(record.properties.clone()));
    if !record.is_edge {
        return map([id, ("labels", record.labels.iter().collect()), properties]);
    }
    let end = |side: usize| Value::from(record.ends.as_ref().map(|ends| &ends[side].element_id));
    let type_name = ("type", record.labels.first().into());
    map([id, type_name, ("source", end(0)), ("target", end(1)), properties])
}

fn present<'a, 'v>(values: &'a [Value<'v>]) -> impl Iterator<Item = &'a Value<'v>> {
    values.iter().filter(|value| !value.is_null())
}

fn validity(values: &[Value<'_>]) -> NullBuffer {
    values.iter().map(|value| !value.is_null()).collect()
}

fn unfit(value: &Value<'_>) -> String {
    format!("no Arrow type holds {value} exactly in this column; convert it in the query")
}

/// Converts each value that is not null, and fails at the first for which `convert` gives `None`.
fn each<T>(
    values: &[Value<'_>],
    convert: impl Fn(&Value<'_>) -> Option<T>,
) -> Converted<Vec<Option<T>>> {
    let one = |value: &Value<'_>| match value {
        Value::Null => Ok(None),
        _ => convert(value).map(Some).ok_or_else(|| unfit(value)),
    };
    values.iter().map(one).collect()
}

fn bytes<'a>(value: &'a Value<'_>) -> Option<&'a [u8]> {
    if let Value::Bytes(bytes) = value { Some(bytes) } else { None }
}

fn epoch_days(value: &Value<'_>) -> Option<i32> {
    if let Value::Date(date) = value { date.epoch_days().try_into().ok() } else { None }
}

fn numbers(values: &[Value<'_>]) -> Converted {
    if values.iter().any(|value| matches!(value, Value::Float(_))) {
        let exact = |value: &Value<'_>| {
            value.as_f64().filter(|float| value.as_i128().is_none_or(|int| *float as i128 == int))
        };
        return Ok(Arc::new(Float64Array::from(each(values, exact)?)));
    }
    if values.iter().any(|value| matches!(value, Value::UInt(_))) {
        let unsigned = each(values, |value| value.as_i128()?.try_into().ok())?;
        return Ok(Arc::new(UInt64Array::from(unsigned)));
    }
    Ok(Arc::new(Int64Array::from_iter(values.iter().map(Value::as_i64))))
}

enum Counts {
    Micros(Vec<Option<i64>>),
    Nanos(Vec<Option<i64>>),
}

/// The nanoseconds in a time of day or a duration, or since 1970. A duration's day has 24 hours.
fn nanos(value: &Value<'_>) -> Option<i128> {
    match value {
        Value::LocalTime(time) => Some(time.nanos_of_day().into()),
        Value::LocalDateTime(local) => Some(local.epoch_nanos()),
        Value::DateTime(instant) => Some(instant.utc().epoch_nanos()),
        Value::Duration(duration) => {
            let days = i128::from(duration.days()) * SECONDS_PER_DAY * NANOS_PER_SECOND;
            Some(days + clock_nanos(duration))
        }
        _ => None,
    }
}

fn clock_nanos(duration: &Duration) -> i128 {
    i128::from(duration.seconds()) * NANOS_PER_SECOND + i128::from(duration.subsecond_nanos())
}

fn micros_or_nanos(values: &[Value<'_>]) -> Converted<Counts> {
    let in_unit = |unit: i128| each(values, |value| (nanos(value)? / unit).try_into().ok());
    if values.iter().filter_map(nanos).all(|nanos| nanos % 1000 == 0) {
        return in_unit(1000).map(Counts::Micros);
    }
    in_unit(1).map(Counts::Nanos)
}

fn timestamps(values: &[Value<'_>], zone: Option<String>) -> Converted {
    Ok(match micros_or_nanos(values)? {
        Counts::Micros(all) => {
            Arc::new(TimestampMicrosecondArray::from(all).with_timezone_opt(zone))
        }
        Counts::Nanos(all) => Arc::new(TimestampNanosecondArray::from(all).with_timezone_opt(zone)),
    })
}

/// Arrow's name for the zone of all the datetimes, or else for UTC.
fn common_zone(first: DateTime, values: &[Value<'_>]) -> String {
    let zone = first.zone();
    let has_zone = |value: &Value<'_>| matches!(value, Value::DateTime(it) if it.zone() == zone);
    let offset = first.offset_seconds();
    // Arrow's offsets are in whole minutes.
    let has_name = zone.name().is_some() || (offset != 0 && offset % 60 == 0);
    if has_name && present(values).all(has_zone) { zone.to_string() } else { "UTC".into() }
}

fn durations(values: &[Value<'_>]) -> Converted {
    if values.iter().any(|value| matches!(value, Value::Duration(it) if it.months() != 0)) {
        let interval = |value: &Value<'_>| {
            let Value::Duration(duration) = value else { return None };
            Some(IntervalMonthDayNano::new(
                duration.months().try_into().ok()?,
                duration.days().try_into().ok()?,
                clock_nanos(duration).try_into().ok()?,
            ))
        };
        return Ok(Arc::new(IntervalMonthDayNanoArray::from(each(values, interval)?)));
    }
    Ok(match micros_or_nanos(values)? {
        Counts::Micros(micros) => Arc::new(DurationMicrosecondArray::from(micros)),
        Counts::Nanos(nanos) => Arc::new(DurationNanosecondArray::from(nanos)),
    })
}

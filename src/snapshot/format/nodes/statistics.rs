//! Converts the statistics of Parquet's column chunks.

use parquet::data_type::ByteArray;
use parquet::file::metadata::{ColumnChunkMetaData, RowGroupMetaData};
use parquet::file::statistics::{Statistics as ParquetStatistics, ValueStatistics};

use crate::schema::model::Ty;
use crate::snapshot::format::statistics::Statistics;
use crate::value::Value;

/// Bounds on the ids in a row group.
pub(super) fn node_range(group: &RowGroupMetaData) -> [u64; 2] {
    match group.column(0).statistics() {
        Some(ParquetStatistics::Int64(ids)) => [
            ids.min_opt().map_or(0, |id| id.cast_unsigned()),
            ids.max_opt().map_or(u64::MAX, |id| id.cast_unsigned()),
        ],
        _ => [0, u64::MAX],
    }
}

/// The statistics of a chunk whose values are of type `ty`, and are not inside a list.
pub(super) fn of_chunk(chunk: &ColumnChunkMetaData, ty: &Ty) -> Statistics {
    let Some(found) = chunk.statistics() else { return Statistics::UNKNOWN };
    // Parquet stores an unsigned integer in the bits of a signed one.
    let is_unsigned = matches!(ty, Ty::Int(int) if !int.signed);
    let bounds = match found {
        ParquetStatistics::Boolean(found) => convert(found, |truth| (*truth).into()),
        ParquetStatistics::Int32(found) if is_unsigned => {
            convert(found, |bits| bits.cast_unsigned().into())
        }
        ParquetStatistics::Int64(found) if is_unsigned => {
            convert(found, |bits| bits.cast_unsigned().into())
        }
        ParquetStatistics::Int32(found) => convert(found, |number| (*number).into()),
        ParquetStatistics::Int64(found) => convert(found, |number| (*number).into()),
        ParquetStatistics::Float(found) => convert(found, |number| (*number).into()),
        ParquetStatistics::Double(found) => convert(found, |number| (*number).into()),
        // A long bound has been shortened, but is still a bound.
        ParquetStatistics::ByteArray(found) => convert(found, |bytes: &ByteArray| match ty {
            Ty::Text | Ty::Enum(_) => bytes.as_utf8().ok().map(String::from).into(),
            _ => bytes.data().to_vec().into(),
        }),
        _ => Default::default(),
    };
    match found.null_count_opt() {
        Some(nulls) => Statistics::counted(chunk.num_values().cast_unsigned(), nulls, bounds),
        None => Statistics { bounds, ..Statistics::UNKNOWN },
    }
}

fn convert<T>(
    found: &ValueStatistics<T>,
    value: impl Fn(&T) -> Value<'static>,
) -> [Value<'static>; 2] {
    [found.min_opt(), found.max_opt()].map(|bound| bound.map_or(Value::Null, &value))
}

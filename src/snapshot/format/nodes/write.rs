//! Writes a node file, a row group at a time.

use std::fs::File;
use std::sync::Arc;

use arrow_array::{ArrayRef, BooleanArray, Int64Array, UInt64Array};
use arrow_schema::Schema;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::{ArrowRowGroupWriterFactory, compute_leaves};
use parquet::basic::{Compression, Encoding, ZstdLevel};
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::ParquetError;
use parquet::file::metadata::SortingColumn;
use parquet::file::page_index::column_index::ColumnIndexMetaData;
use parquet::file::properties::WriterProperties;
use parquet::file::statistics::Statistics;
use parquet::file::writer::SerializedFileWriter;

use super::layout::{PAGE_BYTES, SYSTEM_COLUMNS, schema};
use crate::snapshot::error::temp_file_error;
use crate::snapshot::format::columns::{ColumnSet, to_arrow};
use crate::snapshot::format::rows::Batch;

/// Writes a node file to a temporary file.
pub(in crate::snapshot) struct Writer<'s> {
    column_set: &'s ColumnSet,
    schema: Arc<Schema>,
    /// The values of `_commit` and `_schema_version`, which are the same in every row.
    stamps: [u64; 2],
    file: SerializedFileWriter<File>,
    factory: ArrowRowGroupWriterFactory,
}

impl<'s> Writer<'s> {
    pub const GROUP_ROWS: usize = 1 << 17;

    pub fn new(column_set: &'s ColumnSet, commit: u64, schema_version: u64) -> crate::Result<Self> {
        let by_id = SortingColumn { column_idx: 0, descending: false, nulls_first: false };
        let properties = WriterProperties::builder()
            .set_compression(Compression::ZSTD(ZstdLevel::default()))
            .set_data_page_size_limit(PAGE_BYTES)
            .set_dictionary_page_size_limit(PAGE_BYTES * 2)
            .set_write_batch_size(256)
            .set_column_dictionary_enabled(SYSTEM_COLUMNS[0].0.into(), false)
            .set_column_encoding(SYSTEM_COLUMNS[0].0.into(), Encoding::DELTA_BINARY_PACKED)
            .set_sorting_columns(Some(vec![by_id]))
            .build();
        let file = tempfile::tempfile().map_err(temp_file_error)?;
        let schema = Arc::new(schema(column_set));
        let writer = ArrowWriter::try_new(file, schema.clone(), Some(properties));
        let (file, factory) =
            writer.and_then(ArrowWriter::into_serialized_writer).map_err(temp_file_error)?;
        Ok(Self { column_set, schema, stamps: [commit, schema_version], file, factory })
    }

    /// Writes a batch as one row group. The batch must not be empty.
    pub fn write(&mut self, batch: &Batch<'_>) -> crate::Result<()> {
        let stamp = |number: u64| Int64Array::from_value(number.cast_signed(), batch.keys.len());
        let mut arrays: Vec<ArrayRef> = vec![
            Arc::new(batch.keys.iter().map(|key| key.node).collect::<UInt64Array>()),
            Arc::new(BooleanArray::from(batch.deleted.clone())),
            Arc::new(stamp(self.stamps[0])),
            Arc::new(stamp(self.stamps[1])),
        ];
        for (column, values) in self.column_set.columns.iter().zip(&batch.columns) {
            arrays.push(to_arrow(column, values)?);
        }
        self.write_group(&arrays).map_err(temp_file_error)
    }

    /// Writes the column chunks one by one, so that each one's statistics can be corrected before
    /// they reach the file.
    fn write_group(&mut self, arrays: &[ArrayRef]) -> Result<(), ParquetError> {
        let mut writers =
            self.factory.create_column_writers(self.file.flushed_row_groups().len())?.into_iter();
        let mut group = self.file.next_row_group()?;
        for (field, array) in self.schema.fields().iter().zip(arrays) {
            for (leaf, mut writer) in compute_leaves(field, array)?.iter().zip(&mut writers) {
                writer.write(leaf)?;
                let mut chunk = writer.close()?;
                drop_nan_bounds(chunk.close_mut())?;
                chunk.append_to_row_group(&mut group)?;
            }
        }
        group.close().map(drop)
    }

    pub fn finish(self) -> crate::Result<File> {
        self.file.into_inner().map_err(temp_file_error)
    }
}

/// Removes a chunk's statistics and page index if a minimum in them is NaN. The Parquet writer
/// records NaN as a minimum when every value is NaN, and readers that compare with such a bound
/// skip the wrong rows.
fn drop_nan_bounds(chunk: &mut ColumnCloseResult) -> Result<(), ParquetError> {
    chunk.column_index.take_if(|index| match index {
        ColumnIndexMetaData::FLOAT(index) => index.min_values().iter().any(|min| min.is_nan()),
        ColumnIndexMetaData::DOUBLE(index) => index.min_values().iter().any(|min| min.is_nan()),
        _ => false,
    });
    let is_nan = match chunk.metadata.statistics() {
        Some(Statistics::Float(bounds)) => bounds.min_opt().is_some_and(|min| min.is_nan()),
        Some(Statistics::Double(bounds)) => bounds.min_opt().is_some_and(|min| min.is_nan()),
        _ => false,
    };
    if is_nan {
        chunk.metadata = chunk.metadata.clone().into_builder().clear_statistics().build()?;
    }
    Ok(())
}

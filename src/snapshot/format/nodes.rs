//! Writes and reads node files, which are Parquet sorted by node id.

use std::fs::File;
use std::ops::Range;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::UInt64Type;
use arrow_array::{ArrayRef, BooleanArray, Int64Array, RecordBatch, UInt64Array};
use arrow_schema::{DataType, Field, Schema};
use parquet::DecodeResult;
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ArrowReaderOptions, RowSelection};
use parquet::arrow::arrow_writer::{ArrowRowGroupWriterFactory, compute_leaves};
use parquet::arrow::push_decoder::ParquetPushDecoderBuilder;
use parquet::arrow::{ArrowWriter, ProjectionMask};
use parquet::basic::{Compression, Encoding, ZstdLevel};
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::ParquetError;
use parquet::file::metadata::{PageIndexPolicy, ParquetMetaDataPushDecoder, SortingColumn};
use parquet::file::page_index::column_index::ColumnIndexMetaData;
use parquet::file::properties::WriterProperties;
use parquet::file::statistics::Statistics;
use parquet::file::writer::SerializedFileWriter;

use super::blob::Blob;
use super::columns::{ColumnSet, from_arrow, to_arrow};
use super::rows::{Batch, Stream, node_key};
use crate::snapshot::error::{Result, temp_file_error};

/// The columns that every node file starts with, before those of the type's [`ColumnSet`].
const SYSTEM_COLUMNS: [(&str, DataType); 4] = [
    ("_id", DataType::UInt64),
    ("_deleted", DataType::Boolean),
    ("_commit", DataType::Int64),
    ("_schema_version", DataType::Int64),
];
/// A page is the unit of a ranged read.
const PAGE_BYTES: usize = 64 << 10;
const ROWS_PER_READ: usize = 1024;

fn schema(column_set: &ColumnSet) -> Schema {
    let own =
        SYSTEM_COLUMNS.into_iter().map(|(name, data_type)| Field::new(name, data_type, false));
    Schema::new(
        own.chain(column_set.columns.iter().map(|c| c.shape.field(&c.name))).collect::<Vec<_>>(),
    )
}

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

/// An open node file: its parsed footer, and the blob from which pages are read on demand.
pub(in crate::snapshot) struct Reader {
    blob: Blob,
    metadata: ArrowReaderMetadata,
}

impl Reader {
    /// Reads the footer, and checks that the file has the columns of `column_set`.
    pub fn open(blob: Blob, column_set: &ColumnSet) -> Result<Self> {
        let unreadable = |why| blob.damaged(why);
        let mut decoder = ParquetMetaDataPushDecoder::try_new(blob.len())
            .map_err(unreadable)?
            .with_column_index_policy(PageIndexPolicy::Skip)
            .with_offset_index_policy(PageIndexPolicy::Optional);
        let tail = blob.len().saturating_sub(PAGE_BYTES as u64)..blob.len();
        let mut wanted = vec![tail];
        let metadata = loop {
            let found = blob.read_all(&wanted)?;
            decoder.push_ranges(wanted, found).map_err(unreadable)?;
            match decoder.try_decode().map_err(unreadable)? {
                DecodeResult::NeedsData(ranges) => wanted = ranges,
                DecodeResult::Data(metadata) => break metadata,
                DecodeResult::Finished => return Err(blob.damaged("it has no footer")),
            }
        };
        let metadata = ArrowReaderMetadata::try_new(metadata.into(), ArrowReaderOptions::new());
        let metadata = metadata.map_err(unreadable)?;
        let expected = schema(column_set);
        let names =
            |schema: &Schema| schema.fields().iter().map(|f| f.name().clone()).collect::<Vec<_>>();
        // A later release may add columns after these.
        if !names(metadata.schema()).starts_with(&names(&expected)) {
            return Err(blob.damaged("its columns are not those of its type"));
        }
        Ok(Self { blob, metadata })
    }

    /// Reads one row group, or only the range `rows` within it. `wanted` lists the positions in
    /// `column_set` of the columns to decode, ascending.
    fn batches<'s>(
        &self,
        column_set: &'s ColumnSet,
        wanted: Vec<usize>,
        group: usize,
        rows: Option<Range<usize>>,
    ) -> Result<impl Iterator<Item = Result<Batch<'static>>> + use<'s>> {
        let blob = self.blob.clone();
        let metadata = &self.metadata;
        // `_id` and `_deleted` are always read.
        let roots = [0, 1].into_iter().chain(wanted.iter().map(|at| SYSTEM_COLUMNS.len() + at));
        let mut builder = ParquetPushDecoderBuilder::new_with_metadata(metadata.clone())
            .with_projection(ProjectionMask::roots(metadata.parquet_schema(), roots))
            .with_row_groups(vec![group])
            .with_batch_size(ROWS_PER_READ);
        if let Some(rows) = rows {
            let total = metadata.metadata().row_group(group).num_rows() as usize;
            builder = builder.with_row_selection(RowSelection::from_consecutive_ranges(
                [rows].into_iter(),
                total,
            ));
        }
        let mut decoder = builder.build().map_err(|why| blob.damaged(why))?;
        let mut next = move || loop {
            match decoder.try_decode().map_err(|why| blob.damaged(why))? {
                DecodeResult::NeedsData(ranges) => {
                    let found = blob.read_all(&ranges)?;
                    decoder.push_ranges(ranges, found).map_err(|why| blob.damaged(why))?;
                }
                DecodeResult::Data(arrays) => {
                    return convert(&blob, column_set, &wanted, &arrays).map(Some);
                }
                DecodeResult::Finished => return Ok(None),
            }
        };
        Ok(std::iter::from_fn(move || next().transpose()))
    }

    pub fn groups(&self) -> usize {
        self.metadata.metadata().num_row_groups()
    }

    /// Reads every row. `wanted` lists the positions in `column_set` of the columns to decode,
    /// ascending.
    pub fn stream<'s>(
        self: &Arc<Self>,
        column_set: &'s ColumnSet,
        wanted: Vec<usize>,
    ) -> Stream<'s> {
        let reader = self.clone();
        let batches = (0..self.groups()).flat_map(move |group| {
            let (batches, failure) = match reader.batches(column_set, wanted.clone(), group, None) {
                Ok(batches) => (Some(batches), None),
                Err(error) => (None, Some(Err(error))),
            };
            batches.into_iter().flatten().chain(failure)
        });
        Stream(self.blob.name().clone(), Box::new(batches))
    }

    /// Finds the row of one node, as a batch of one row. It reads the ids of the row group whose
    /// statistics cover the node, and then one page of each column.
    pub fn row_of(&self, node: u64, column_set: &ColumnSet) -> Result<Option<Batch<'static>>> {
        let may_contain =
            |group: &usize| match self.metadata.metadata().row_group(*group).column(0).statistics()
            {
                Some(Statistics::Int64(ids)) => {
                    let bound = |bound: Option<&i64>| bound.map(|id| id.cast_unsigned());
                    bound(ids.min_opt()) <= Some(node)
                        && bound(ids.max_opt()).is_none_or(|last| node <= last)
                }
                _ => true,
            };
        for group in (0..self.groups()).filter(may_contain) {
            let mut before = 0;
            for batch in self.batches(column_set, Vec::new(), group, None)? {
                let keys = batch?.keys;
                if let Ok(at) = keys.binary_search_by_key(&node, |key| key.node) {
                    let all = (0..column_set.columns.len()).collect();
                    let row = before + at..before + at + 1;
                    return self.batches(column_set, all, group, Some(row))?.next().transpose();
                }
                before += keys.len();
            }
        }
        Ok(None)
    }
}

/// Converts decoded Arrow arrays, which are `_id`, `_deleted` and the `wanted` columns, to a batch.
fn convert(
    blob: &Blob,
    column_set: &ColumnSet,
    wanted: &[usize],
    arrays: &RecordBatch,
) -> Result<Batch<'static>> {
    let own = arrays.columns().split_first_chunk().and_then(|([ids, deleted], rest)| {
        Some((ids.as_primitive_opt::<UInt64Type>()?, deleted.as_boolean_opt()?, rest))
    });
    let (ids, deleted, rest) =
        own.ok_or_else(|| blob.damaged("its ids or tombstones have another type"))?;
    let columns =
        wanted.iter().zip(rest).map(|(at, array)| from_arrow(&column_set.columns[*at], array));
    Ok(Batch {
        keys: ids.values().iter().copied().map(node_key).collect(),
        deleted: deleted.values().iter().collect(),
        columns: columns.collect::<Result<_, _>>().map_err(|fault| fault.in_file(blob.name()))?,
    })
}

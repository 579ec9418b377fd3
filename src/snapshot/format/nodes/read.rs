//! Reads a node file: all its rows, the row of one node, or chosen rows and columns.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::UInt64Type;
use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::Schema;
use parquet::DecodeResult;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ArrowReaderOptions, RowSelection};
use parquet::arrow::push_decoder::ParquetPushDecoderBuilder;
use parquet::file::metadata::{PageIndexPolicy, ParquetMetaDataPushDecoder, RowGroupMetaData};

use super::layout::{PAGE_BYTES, SYSTEM_COLUMNS, schema};
use super::statistics;
use crate::snapshot::error::Result;
use crate::snapshot::format::blob::Blob;
use crate::snapshot::format::columns::{ColumnSet, from_arrow};
use crate::snapshot::format::rows::{Batch, Stream, node_key};
use crate::snapshot::format::select::{Chosen, Columns, GroupedFile, Lazy, or_failure};
use crate::snapshot::format::statistics::Statistics;

const ROWS_PER_READ: usize = 1024;
/// The positions of `_id` and `_deleted` among a file's columns.
const KEY_COLUMNS: [usize; 2] = [0, 1];

/// An open node file: its parsed footer, and the blob from which pages are read on demand.
pub(in crate::snapshot) struct Reader {
    blob: Blob,
    metadata: ArrowReaderMetadata,
}

impl Reader {
    /// Reads the footer, and checks that the file has the columns of `column_set`.
    pub fn open(blob: Blob, column_set: &ColumnSet) -> Result<Self> {
        // The end of the file is kept. It is the whole of a small file.
        let blob = blob.caching();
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
            match decode_safely(&blob, || decoder.try_decode())? {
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
        Ok(Self { blob: blob.without_further_caching(), metadata })
    }

    fn groups(&self) -> &[RowGroupMetaData] {
        self.metadata.metadata().row_groups()
    }

    /// Decodes the file's columns at `roots` for one row group, or only for its rows at
    /// `positions`. Only the pages that have those rows are fetched.
    fn decode(
        &self,
        blob: &Blob,
        roots: impl Iterator<Item = usize>,
        group: usize,
        positions: Option<&[usize]>,
    ) -> Result<impl Iterator<Item = Result<RecordBatch>> + 'static> {
        let blob = blob.clone();
        let metadata = &self.metadata;
        let mut builder = ParquetPushDecoderBuilder::new_with_metadata(metadata.clone())
            .with_projection(ProjectionMask::roots(metadata.parquet_schema(), roots))
            .with_row_groups(vec![group])
            .with_batch_size(ROWS_PER_READ);
        if let Some(positions) = positions {
            let total = self.groups()[group].num_rows() as usize;
            if positions.last().is_some_and(|last| *last >= total) {
                return Err(blob.damaged("a row group has more rows than its footer says"));
            }
            let rows = positions.iter().map(|at| *at..at + 1);
            builder =
                builder.with_row_selection(RowSelection::from_consecutive_ranges(rows, total));
        }
        let mut decoder = builder.build().map_err(|why| blob.damaged(why))?;
        let mut next = move || loop {
            match decode_safely(&blob, || decoder.try_decode())? {
                DecodeResult::NeedsData(ranges) => {
                    let found = blob.read_all(&ranges)?;
                    decoder.push_ranges(ranges, found).map_err(|why| blob.damaged(why))?;
                }
                DecodeResult::Data(arrays) => return Ok(Some(arrays)),
                DecodeResult::Finished => return Ok(None),
            }
        };
        Ok(std::iter::from_fn(move || next().transpose()))
    }

    /// Like [`decode`](Self::decode), for the keys and the `columns` of `column_set`.
    fn batches<'s>(
        &self,
        blob: &Blob,
        column_set: &'s ColumnSet,
        columns: &[usize],
        group: usize,
        positions: Option<&[usize]>,
    ) -> Result<Lazy<'s, Batch<'static>>> {
        let roots = KEY_COLUMNS.into_iter().chain(roots_of(columns.to_vec()));
        let decoded = self.decode(blob, roots, group, positions)?;
        let blob = blob.clone();
        let columns = columns.to_vec();
        Ok(Box::new(decoded.map(move |arrays| to_batch(&blob, column_set, &columns, &arrays?))))
    }

    /// Reads every row. `wanted` lists the positions in `column_set` of the columns to decode,
    /// ascending.
    pub fn stream<'s>(
        self: &Arc<Self>,
        column_set: &'s ColumnSet,
        wanted: Vec<usize>,
    ) -> Stream<'s> {
        let reader = self.clone();
        let batches = (0..self.groups().len()).flat_map(move |group| {
            or_failure(reader.batches(&reader.blob, column_set, &wanted, group, None))
        });
        Stream(self.blob.name().clone(), Box::new(batches))
    }

    /// Finds the row of one node, as a batch of one row. It reads the ids of the row group whose
    /// statistics cover the node, and then one page of each column.
    pub fn row_of(&self, node: u64, column_set: &ColumnSet) -> Result<Option<Batch<'static>>> {
        let blob = self.blob.caching();
        let ranges = self.groups().iter().map(statistics::node_range).enumerate();
        for (group, _) in ranges.filter(|(_, [first, last])| (*first..=*last).contains(&node)) {
            let mut before = 0;
            for batch in self.batches(&blob, column_set, &[], group, None)? {
                let keys = batch?.keys;
                if let Ok(at) = keys.binary_search_by_key(&node, |key| key.node) {
                    let all: Vec<_> = (0..column_set.columns.len()).collect();
                    let row = Some(&[before + at][..]);
                    return self.batches(&blob, column_set, &all, group, row)?.next().transpose();
                }
                before += keys.len();
            }
        }
        Ok(None)
    }
}

impl GroupedFile for Reader {
    fn blob(&self) -> &Blob {
        &self.blob
    }

    fn node_ranges(&self) -> Vec<[u64; 2]> {
        self.groups().iter().map(statistics::node_range).collect()
    }

    fn statistics(
        &self,
        column_set: &ColumnSet,
        column: usize,
        path: &[String],
    ) -> Result<Vec<Statistics>> {
        let column = &column_set.columns[column];
        let full_path = || [&column.name].into_iter().chain(path);
        let mut leaves = self.metadata.parquet_schema().columns().iter();
        let leaf = leaves.position(|leaf| leaf.path().parts().iter().eq(full_path()));
        let of_group = |group: &RowGroupMetaData| match leaf.zip(column.shape.leaf_at(path)) {
            Some((leaf, ty)) => statistics::of_chunk(group.column(leaf), ty),
            None => Statistics::UNKNOWN,
        };
        Ok(self.groups().iter().map(of_group).collect())
    }

    fn rows<'s>(
        &self,
        blob: &Blob,
        column_set: &'s ColumnSet,
        columns: &[usize],
        group: usize,
    ) -> Result<Lazy<'s, Batch<'static>>> {
        self.batches(blob, column_set, columns, group, None)
    }

    fn values<'s>(
        &self,
        blob: &Blob,
        column_set: &'s ColumnSet,
        columns: &[usize],
        chosen: &Chosen,
    ) -> Result<Lazy<'s, Columns>> {
        let columns = columns.to_vec();
        let roots = roots_of(columns.clone());
        let decoded = self.decode(blob, roots, chosen.group, Some(&chosen.positions))?;
        let blob = blob.clone();
        let convert = move |arrays: Result<RecordBatch>| {
            to_columns(&blob, column_set, &columns, arrays?.columns())
        };
        Ok(Box::new(decoded.map(convert)))
    }
}

/// Runs a step of the `parquet` crate's decoder, which panics on some malformed pages. The checksums
/// have passed by now, so only a file from another writer could have those.
fn decode_safely<T>(blob: &Blob, step: impl FnOnce() -> parquet::errors::Result<T>) -> Result<T> {
    let outcome = catch_unwind(AssertUnwindSafe(step));
    outcome.map_err(|_| blob.damaged("it is malformed"))?.map_err(|why| blob.damaged(why))
}

/// The positions in a file of these columns of a [`ColumnSet`].
fn roots_of(columns: Vec<usize>) -> impl Iterator<Item = usize> {
    columns.into_iter().map(|at| SYSTEM_COLUMNS.len() + at)
}

/// Converts decoded Arrow arrays, which are `_id`, `_deleted` and the `columns`, to a batch.
fn to_batch(
    blob: &Blob,
    column_set: &ColumnSet,
    columns: &[usize],
    arrays: &RecordBatch,
) -> Result<Batch<'static>> {
    let own = arrays.columns().split_first_chunk().and_then(|([ids, deleted], rest)| {
        Some((ids.as_primitive_opt::<UInt64Type>()?, deleted.as_boolean_opt()?, rest))
    });
    let (ids, deleted, rest) =
        own.ok_or_else(|| blob.damaged("its ids or tombstones have another type"))?;
    Ok(Batch {
        keys: ids.values().iter().copied().map(node_key).collect(),
        deleted: deleted.values().iter().collect(),
        columns: to_columns(blob, column_set, columns, rest)?,
    })
}

/// Converts the decoded Arrow arrays of `columns` to values.
fn to_columns(
    blob: &Blob,
    column_set: &ColumnSet,
    columns: &[usize],
    arrays: &[ArrayRef],
) -> Result<Columns> {
    let each = columns.iter().zip(arrays);
    let values = each.map(|(at, array)| from_arrow(&column_set.columns[*at], array));
    values.collect::<Result<_, _>>().map_err(|fault| fault.in_file(blob.name()))
}

//! Reads chosen groups and columns of a CSR file, and the statistics by which they are chosen.

use zerocopy::FromBytes;
use zerocopy::little_endian::U32;

use super::layout::{Section, kind};
use super::read::{Reader, Window};
use crate::snapshot::error::{Fault, Result};
use crate::snapshot::format::blob::Blob;
use crate::snapshot::format::columns::{ColumnSet, from_ipc};
use crate::snapshot::format::rows::Batch;
use crate::snapshot::format::select::{Chosen, Columns, GroupRead, GroupedFile, Lazy};
use crate::snapshot::format::statistics::Statistics;
use crate::value::Value;

/// Groups are small, so several are fetched at a time, to wait less often for a distant server.
const GROUPS_PER_FETCH: usize = 16;
/// The most bytes in the groups of one fetch, unless it has a single group.
const BYTES_PER_FETCH: u64 = 4 << 20;

impl Reader {
    /// Decodes the values at `wanted` of one column, in a group that has this many `rows`.
    fn decode_column(
        &self,
        blob: &Blob,
        column_set: &ColumnSet,
        [group, column]: [usize; 2],
        rows: usize,
        wanted: std::ops::Range<usize>,
    ) -> Result<Vec<Value<'static>>> {
        let in_file = |fault: Fault| fault.in_file(blob.name());
        let section = self.groups[group].column(column_set, column).map_err(in_file)?;
        let window = Window::over(blob, [section].into_iter())?;
        let packed = window.section(section).map_err(in_file)?;
        from_ipc(&column_set.columns[column], packed, rows, wanted).map_err(in_file)
    }
}

impl GroupedFile for Reader {
    fn blob(&self) -> &Blob {
        &self.blob
    }

    fn node_ranges(&self) -> Vec<[u64; 2]> {
        self.fence.clone()
    }

    /// Only a whole column has statistics, and only in a file of several groups.
    fn statistics(
        &self,
        column_set: &ColumnSet,
        column: usize,
        path: &[String],
    ) -> Result<Vec<Statistics>> {
        let groups = self.groups.len();
        let find = |kind: u16| {
            let is_wanted =
                |section: &&Section| section.kind == kind && usize::from(section.column) == column;
            self.statistics.iter().find(is_wanted).filter(|_| path.is_empty())
        };
        let Some((bounds, counts)) = find(kind::BOUNDS).zip(find(kind::COUNTS)) else {
            return Ok(vec![Statistics::UNKNOWN; groups]);
        };
        let window = Window::over(&self.blob, [bounds, counts].into_iter())?;
        let decode = || {
            let column = &column_set.columns[column];
            let bounds = from_ipc(column, window.section(bounds)?, groups * 2, 0..groups * 2)?;
            let counts = <[[U32; 2]]>::ref_from_bytes_with_elems(window.section(counts)?, groups);
            let counts = counts.map_err(|_| Fault::damaged("its statistics are malformed"))?;
            let of_group = |([rows, nulls], bounds): (&[U32; 2], &[Value<'static>; 2])| {
                Statistics::counted(rows.get().into(), nulls.get().into(), bounds.clone())
            };
            Ok(counts.iter().zip(bounds.as_chunks().0).map(of_group).collect())
        };
        decode().map_err(|fault: Fault| fault.in_file(self.blob.name()))
    }

    fn fetched_together(&self, groups: &[GroupRead]) -> usize {
        let mut bytes = 0u64;
        let fits = |read: &&GroupRead| {
            let columns = self.groups[read.group].columns.iter();
            bytes = columns.fold(bytes, |sum, section| sum.saturating_add(section.length.get()));
            bytes <= BYTES_PER_FETCH
        };
        groups.iter().take(GROUPS_PER_FETCH).take_while(fits).count().max(1)
    }

    fn prefetch(
        &self,
        blob: &Blob,
        keys_of: &[usize],
        columns_of: &[usize],
        columns: &[usize],
    ) -> Result<()> {
        let keys = keys_of.iter().flat_map(|group| self.groups[*group].topology.iter().flatten());
        let values = columns_of.iter().flat_map(|group| {
            columns.iter().filter_map(|column| self.groups[*group].columns.get(*column))
        });
        blob.read_all(&keys.chain(values).map(Section::range).collect::<Vec<_>>()).map(drop)
    }

    fn rows<'s>(
        &self,
        blob: &Blob,
        column_set: &'s ColumnSet,
        columns: &[usize],
        group: usize,
    ) -> Result<Lazy<'s, Batch<'static>>> {
        let sections = &self.groups[group];
        let topology = Window::over(blob, sections.topology.iter().flatten())?;
        let batch = self.decode_keys(sections, self.fence[group], &topology);
        let mut batch = batch.map_err(|fault| fault.in_file(blob.name()))?;
        let rows = batch.keys.len();
        for column in columns {
            let values = self.decode_column(blob, column_set, [group, *column], rows, 0..rows)?;
            batch.columns.push(values);
        }
        Ok(Box::new(std::iter::once(Ok(batch))))
    }

    fn values<'s>(
        &self,
        blob: &Blob,
        column_set: &'s ColumnSet,
        columns: &[usize],
        chosen: &Chosen,
    ) -> Result<Lazy<'s, Columns>> {
        let Chosen { group, rows, positions, .. } = chosen;
        let first = positions[0];
        let end = positions[positions.len() - 1] + 1;
        let values = |column: &usize| {
            let mut all =
                self.decode_column(blob, column_set, [*group, *column], *rows, first..end)?;
            if all.len() == positions.len() {
                return Ok(all);
            }
            Ok(positions.iter().map(|at| std::mem::take(&mut all[at - first])).collect())
        };
        Ok(Box::new(std::iter::once(columns.iter().map(values).collect())))
    }
}

//! Writes a CSR file, a group at a time.

use std::fs::File;
use std::io::{BufWriter, Seek, Write};
use std::os::unix::fs::FileExt;

use xxhash_rust::xxh3::xxh3_64;
use zerocopy::IntoBytes;
use zerocopy::little_endian::{U32, U64};

use super::arrays::{pack, pack_partners};
use super::layout::*;
use crate::error::Result;
use crate::snapshot::error::temp_file_error;
use crate::snapshot::format::columns::{ColumnSet, Shape, to_ipc};
use crate::snapshot::format::rows::Batch;
use crate::snapshot::format::statistics::{bounds_of, storable};
use crate::value::Value;

/// A temporary file of sections, and the footer entries that describe them.
struct SectionFile {
    file: BufWriter<File>,
    len: u64,
    sections: Vec<Section>,
}

impl SectionFile {
    /// Starts a file with the bytes `head`, which belong to no section.
    fn new(head: &[u8]) -> Result<Self> {
        let mut file =
            BufWriter::with_capacity(1 << 18, tempfile::tempfile().map_err(temp_file_error)?);
        file.write_all(head).map_err(temp_file_error)?;
        Ok(Self { file, len: head.len() as u64, sections: Vec::new() })
    }

    fn add(&mut self, kind: u16, group: u32, column: u16, bytes: &[u8]) -> Result<()> {
        self.sections.push(Section {
            kind: kind.into(),
            column: column.into(),
            group: group.into(),
            offset: self.len.into(),
            length: (bytes.len() as u64).into(),
            checksum: xxh3_64(bytes).into(),
        });
        self.len += bytes.len() as u64;
        self.file.write_all(bytes).map_err(temp_file_error)
    }

    /// Appends the sections of `other`, and shifts their offsets to match.
    fn append(&mut self, other: Self) -> std::io::Result<()> {
        let moved = |section: Section| Section { offset: section.offset + self.len, ..section };
        self.sections.extend(other.sections.into_iter().map(moved));
        let mut file = other.file.into_inner()?;
        file.rewind()?;
        self.len += std::io::copy(&mut file, &mut self.file)?;
        Ok(())
    }
}

/// The statistics of one column, with two entries for each group in each list.
#[derive(Clone, Default)]
struct ColumnStatistics {
    /// The minimum and the maximum.
    bounds: Vec<Value<'static>>,
    /// How many rows are not tombstones, and how many of those are null.
    counts: Vec<U32>,
}

impl ColumnStatistics {
    fn add_group(&mut self, values: &[Value<'_>], deleted: &[bool]) {
        let live = values.iter().zip(deleted).filter(|(_, is_deleted)| !**is_deleted);
        let nulls = live.clone().filter(|(value, _)| value.is_null()).count();
        self.counts.extend([live.count(), nulls].map(|count| U32::new(count as u32)));
        self.bounds.extend(bounds_of(values.iter()).map(storable));
    }
}

pub(in crate::snapshot) struct Writer<'s> {
    column_set: &'s ColumnSet,
    commit: u64,
    header: Header,
    /// The header, and every section but the columns. The columns are appended at the end, so that
    /// one ranged read gets all the groups of a hub without their fields.
    topology: SectionFile,
    columns: SectionFile,
    /// The first and the last key of each group.
    fence: Vec<[U64; 2]>,
    /// One for each column. It stays empty unless the column has scalars, text or bytes.
    statistics: Vec<ColumnStatistics>,
}

impl<'s> Writer<'s> {
    /// A group is the unit of a ranged read: about 40 KB without its columns.
    pub const GROUP_ROWS: usize = 8192;

    pub fn new(
        column_set: &'s ColumnSet,
        edge_type: u16,
        inverse: bool,
        commit: u64,
    ) -> Result<Self> {
        let header = Header {
            magic: MAGIC,
            major: MAJOR.into(),
            minor: MINOR.into(),
            flags: (if inverse { INVERSE } else { 0 }).into(),
            rows: U64::ZERO,
            groups: U32::ZERO,
            edge_type: edge_type.into(),
            columns: (column_set.columns.len() as u16).into(),
        };
        let topology = SectionFile::new(header.as_bytes())?;
        let columns = SectionFile::new(&[])?;
        let statistics = vec![ColumnStatistics::default(); column_set.columns.len()];
        Ok(Self { column_set, commit, header, topology, columns, fence: Vec::new(), statistics })
    }

    /// Writes a batch as one group. The batch must not be empty.
    pub fn write(&mut self, batch: &Batch<'_>) -> Result<()> {
        let rows = &batch.keys;
        let group = self.header.groups.get();
        let mut keys = Vec::new();
        let mut offsets = vec![0];
        for run in rows.chunk_by(|a, b| a.node == b.node) {
            keys.push(run[0].node);
            offsets.push(offsets[offsets.len() - 1] + run.len() as u64);
        }
        let partners: Vec<_> = rows.iter().map(|row| row.far).collect();
        let mut add = |kind, bytes: Vec<u8>| self.topology.add(kind, group, 0, &bytes);
        add(kind::KEYS, pack(keys.iter().copied()))?;
        add(kind::OFFSETS, pack(offsets.iter().copied()))?;
        add(kind::PARTNERS, pack_partners(&partners, &offsets))?;
        add(kind::EDGE_IDS, pack(rows.iter().map(|row| row.edge)))?;
        add(kind::COMMITS, pack(std::iter::repeat_n(self.commit, rows.len())))?;
        if batch.deleted.contains(&true) {
            let byte = |bits: &[bool]| bits.iter().rfold(0, |byte, bit| byte << 1 | u8::from(*bit));
            add(kind::TOMBSTONES, batch.deleted.chunks(8).map(byte).collect())?;
            self.header.flags |= HAS_TOMBSTONES;
        }
        for ((column, values), number) in
            self.column_set.columns.iter().zip(&batch.columns).zip(0..)
        {
            self.columns.add(kind::COLUMN, group, number, &to_ipc(column, values)?)?;
            if matches!(column.shape, Shape::Leaf(_)) {
                self.statistics[usize::from(number)].add_group(values, &batch.deleted);
            }
        }
        self.fence.push([keys[0], keys[keys.len() - 1]].map(U64::new));
        self.header.groups += 1;
        self.header.rows += rows.len() as u64;
        Ok(())
    }

    /// Appends the columns, their statistics, the fence and the footer, and rewrites the header
    /// with the final counts.
    pub fn finish(self) -> Result<File> {
        let Self { mut header, topology: mut all, columns, fence, statistics, .. } = self;
        all.append(columns).map_err(temp_file_error)?;
        // The manifest describes a file of one group as well as these sections would.
        if fence.len() > 1 {
            for ((column, statistics), number) in
                self.column_set.columns.iter().zip(&statistics).zip(0..)
            {
                if !statistics.counts.is_empty() {
                    all.add(kind::BOUNDS, 0, number, &to_ipc(column, &statistics.bounds)?)?;
                    all.add(kind::COUNTS, 0, number, statistics.counts.as_bytes())?;
                }
            }
            all.add(kind::FENCE, 0, 0, fence.as_bytes())?;
            header.flags |= HAS_FENCE;
        }
        let SectionFile { mut file, sections, .. } = all;
        let count = sections.len() as u64;
        let checksum = footer_checksum(&header, &sections);
        let trailer = Trailer { sections: count.into(), checksum, magic: MAGIC };
        let finish = || {
            file.write_all(sections.as_bytes())?;
            file.write_all(trailer.as_bytes())?;
            let file = file.into_inner()?;
            file.write_all_at(header.as_bytes(), 0)?;
            Ok::<_, std::io::Error>(file)
        };
        finish().map_err(temp_file_error)
    }
}

//! Opens a CSR file, and reads all its groups in turn, or those of one node.

use std::ops::Range;

use bytes::Bytes;
use xxhash_rust::xxh3::xxh3_64;
use zerocopy::FromBytes;
use zerocopy::little_endian::U64;

use super::arrays::{unpack, unpack_partners};
use super::layout::*;
use crate::id::type_of;
use crate::snapshot::error::{Fault, Result};
use crate::snapshot::format::blob::Blob;
use crate::snapshot::format::columns::{ColumnSet, from_ipc};
use crate::snapshot::format::rows::{Batch, Stream};
use crate::storage::adjacency::Entry;

/// How many bytes at the end of the file the first request reads. That covers the footer of a file
/// of about two million rows.
const TAIL_BYTES: u64 = 64 << 10;

/// The footer's entries for one group of rows.
#[derive(Clone, Default)]
pub(super) struct Group {
    /// The sections from [`kind::KEYS`] to [`kind::TOMBSTONES`], in the order of their kinds.
    pub topology: [Option<Section>; 6],
    pub columns: Vec<Section>,
}

/// An open CSR file: its parsed footer and fence, and the blob from which groups are read on
/// demand.
pub(in crate::snapshot) struct Reader {
    pub(super) blob: Blob,
    edge_type: u16,
    pub(super) groups: Vec<Group>,
    /// The first and the last key of each group.
    pub(super) fence: Vec<[u64; 2]>,
    /// The sections of kinds [`kind::BOUNDS`] and [`kind::COUNTS`].
    pub(super) statistics: Vec<Section>,
}

impl Group {
    /// The section of the column at position `at`.
    pub fn column(&self, column_set: &ColumnSet, at: usize) -> Result<&Section, Fault> {
        let name = &column_set.columns[at].name;
        self.columns
            .get(at)
            .ok_or_else(|| Fault::damaged(format_args!("column `{name}` is missing")))
    }
}

impl Section {
    pub(super) fn range(&self) -> Range<u64> {
        self.offset.get()..self.offset.get().saturating_add(self.length.get())
    }
}

/// A range of the file that has been read: its offset, and its bytes.
pub(super) struct Window(u64, Bytes);

impl Window {
    /// Reads the smallest range that covers all the `sections`, in one request.
    pub fn over<'s>(blob: &Blob, sections: impl Iterator<Item = &'s Section>) -> Result<Self> {
        let cover = |a: Range<u64>, b: Range<u64>| a.start.min(b.start)..a.end.max(b.end);
        let span = sections.map(Section::range).reduce(cover).unwrap_or_default();
        Ok(Self(span.start, blob.read(span)?))
    }

    /// The bytes at a range of the file, or `None` if the window does not cover it.
    fn get(&self, range: Range<u64>) -> Option<&[u8]> {
        let within = |offset: u64| usize::try_from(offset.checked_sub(self.0)?).ok();
        self.1.get(within(range.start)?..within(range.end)?)
    }

    /// The bytes of a section, verified against its checksum.
    pub fn section(&self, section: &Section) -> Result<&[u8], Fault> {
        let Section { kind, group, checksum, .. } = section;
        self.get(section.range()).filter(|bytes| *checksum == xxh3_64(bytes)).ok_or_else(|| {
            Fault::damaged(format_args!("section {kind} of group {group} fails its checksum"))
        })
    }
}

/// Refuses a header with the wrong magic, an unknown major version or unknown flags.
fn validate(header: &Header) -> Result<(), Fault> {
    let major = header.major;
    let unknown = header.flags & !KNOWN_FLAGS;
    if header.magic != MAGIC {
        Err(Fault::damaged("it is not a CSR file"))
    } else if major != MAJOR {
        Err(Fault::Unsupported(format!(
            "has major version {major}, and this release knows only {MAJOR}"
        )))
    } else if unknown != 0 {
        Err(Fault::Unsupported(format!("has the unknown flags {:#x}", unknown.get())))
    } else {
        Ok(())
    }
}

/// Reads the first and the last key of each group, from `tail` if that covers them.
fn read_fence(
    blob: &Blob,
    tail: &Window,
    section: &Section,
    groups: usize,
) -> Result<Vec<[u64; 2]>> {
    let window = match tail.get(section.range()) {
        Some(_) => tail,
        None => &Window::over(blob, [section].into_iter())?,
    };
    let bytes = window.section(section).map_err(|fault| fault.in_file(blob.name()))?;
    match <[[U64; 2]]>::ref_from_bytes(bytes) {
        Ok(fence) if fence.len() == groups && fence.as_flattened().is_sorted() => {
            Ok(fence.iter().map(|keys| keys.map(U64::get)).collect())
        }
        _ => Err(blob.damaged("its fence index is malformed")),
    }
}

impl Reader {
    /// Reads and verifies the header, the footer and the fence. That takes at most four requests:
    /// the end of the file, the header, the rest of the footer, and the fence.
    pub fn open(blob: Blob, edge_type: u16, inverse: bool) -> Result<Self> {
        let len = blob.len();
        let in_file = |fault: Fault| fault.in_file(blob.name());
        let start = len.saturating_sub(TAIL_BYTES);
        let mut tail = Window(start, blob.read(start..len)?);
        let head =
            if start == 0 { tail.1.clone() } else { blob.read(0..size_of::<Header>() as u64)? };
        let cut_short = || blob.damaged("it is cut short, or its footer is lost");
        let (header, _) = Header::read_from_prefix(&head).map_err(|_| cut_short())?;
        validate(&header).map_err(in_file)?;
        let (_, trailer) = Trailer::read_from_suffix(&tail.1).map_err(|_| cut_short())?;
        let end = len - size_of::<Trailer>() as u64;
        let start = trailer.sections.get().checked_mul(size_of::<Section>() as u64);
        let start =
            start.and_then(|bytes| end.checked_sub(bytes)).filter(|_| trailer.magic == MAGIC);
        let start = start.ok_or_else(cut_short)?;
        if start < tail.0 {
            tail = Window(start, blob.read(start..end)?);
        }
        let sections = tail.get(start..end).and_then(|all| <[Section]>::ref_from_bytes(all).ok());
        let sections = sections.filter(|all| footer_checksum(&header, all) == trailer.checksum);
        let sections = sections.ok_or_else(|| blob.damaged("its footer fails its checksum"))?;
        if (header.edge_type.get(), header.flags & INVERSE != 0) != (edge_type, inverse) {
            return Err(blob.damaged("it holds another type or direction"));
        }

        let malformed = || blob.damaged("its footer is malformed");
        let count = Some(header.groups.get() as usize).filter(|count| *count <= sections.len());
        let mut groups = vec![Group::default(); count.ok_or_else(malformed)?];
        let mut fence = None;
        let mut statistics = Vec::new();
        for section in sections {
            match (section.kind.get(), groups.get_mut(section.group.get() as usize)) {
                (kind::FENCE, _) => fence = Some(section),
                (kind::BOUNDS | kind::COUNTS, _) => statistics.push(*section),
                (kind @ kind::KEYS..=kind::TOMBSTONES, Some(group)) => {
                    group.topology[usize::from(kind - kind::KEYS)] = Some(*section);
                }
                (kind::COLUMN, Some(group))
                    if usize::from(section.column) == group.columns.len() =>
                {
                    group.columns.push(*section);
                }
                (kind::KEYS..=kind::COLUMN, _) => return Err(malformed()),
                _ => {}
            }
        }
        let fence = match fence {
            Some(section) => read_fence(&blob, &tail, section, groups.len())?,
            None => vec![[0, u64::MAX]; groups.len()],
        };
        Ok(Self { blob, edge_type, groups, fence, statistics })
    }

    /// Reads a range of groups, as one batch each. It makes one request for the edges and, if there
    /// is a `column_set`, one more for their fields.
    fn batches(
        &self,
        groups: Range<usize>,
        column_set: Option<&ColumnSet>,
    ) -> Result<Vec<Batch<'static>>> {
        let fence = &self.fence[groups.clone()];
        let groups = &self.groups[groups];
        let topology =
            Window::over(&self.blob, groups.iter().flat_map(|g| g.topology.iter().flatten()))?;
        let wanted =
            groups.iter().flat_map(|group| &group.columns).filter(|_| column_set.is_some());
        let columns = Window::over(&self.blob, wanted)?;
        let decode = |(group, keys): (&Group, &[u64; 2])| {
            let mut batch = self.decode_keys(group, *keys, &topology)?;
            let Some(column_set) = column_set else { return Ok(batch) };
            let rows = batch.keys.len();
            for (at, column) in column_set.columns.iter().enumerate() {
                let packed = columns.section(group.column(column_set, at)?)?;
                batch.columns.push(from_ipc(column, packed, rows, 0..rows)?);
            }
            Ok(batch)
        };
        let batches = groups.iter().zip(fence).map(decode).collect::<Result<_, Fault>>();
        batches.map_err(|fault| fault.in_file(self.blob.name()))
    }

    /// Decodes the keys and tombstones of one group, and checks that its sections agree with each
    /// other and with the group's entry in the fence.
    pub(super) fn decode_keys(
        &self,
        group: &Group,
        [first, last]: [u64; 2],
        window: &Window,
    ) -> Result<Batch<'static>, Fault> {
        let section = |kind: u16| {
            let section = &group.topology[usize::from(kind - kind::KEYS)];
            section.as_ref().map(|section| window.section(section)).transpose()
        };
        let needed = |kind| {
            section(kind)?
                .ok_or_else(|| Fault::damaged(format_args!("a group lacks section {kind}")))
        };
        let keys = unpack(needed(kind::KEYS)?)?;
        let offsets = unpack(needed(kind::OFFSETS)?)?;
        let edges = unpack(needed(kind::EDGE_IDS)?)?;
        let commits = unpack(needed(kind::COMMITS)?)?;
        let rows = edges.len();
        let tombstones = section(kind::TOMBSTONES)?;
        let agree = offsets.len() == keys.len() + 1
            && [offsets[0], offsets[keys.len()]] == [0, rows as u64]
            && offsets.is_sorted()
            && commits.len() == rows
            && tombstones.is_none_or(|bits| bits.len() == rows.div_ceil(8))
            && keys.iter().all(|key| (first..=last).contains(key))
            && edges.iter().all(|edge| type_of(*edge) == self.edge_type);
        if !agree {
            return Err(Fault::damaged("the sections of a group disagree"));
        }
        let partners = unpack_partners(needed(kind::PARTNERS)?, &offsets)?;
        let mut batch = Batch { keys: Vec::with_capacity(rows), ..Batch::default() };
        for (node, span) in keys.into_iter().zip(offsets.windows(2)) {
            let row =
                |at: u64| Entry { node, far: partners[at as usize], edge: edges[at as usize] };
            batch.keys.extend((span[0]..span[1]).map(row));
        }
        let is_deleted =
            |at: usize| tombstones.is_some_and(|bits| bits[at / 8] >> (at % 8) & 1 != 0);
        batch.deleted = (0..rows).map(is_deleted).collect();
        Ok(batch)
    }

    /// Reads every row. The fields are decoded only if there is a `column_set`.
    pub fn stream(self, column_set: Option<&ColumnSet>) -> Stream<'_> {
        let name = self.blob.name().clone();
        let batches = (0..self.groups.len())
            .map(move |at| Ok(self.batches(at..at + 1, column_set)?.pop().unwrap_or_default()));
        Stream(name, Box::new(batches))
    }

    /// Reads the rows whose key is `node`, from only those groups that the fence allows.
    pub fn rows_of(&self, node: u64, column_set: Option<&ColumnSet>) -> Result<Stream<'static>> {
        let first = self.fence.partition_point(|[_, last]| *last < node);
        let end = self.fence.partition_point(|[first, _]| *first <= node);
        let own = move |mut batch: Batch<'static>| {
            let end = batch.keys.partition_point(|key| key.node <= node);
            let own = batch.keys[..end].partition_point(|key| key.node < node)..end;
            Ok(Batch {
                keys: batch.keys[own.clone()].to_vec(),
                deleted: batch.deleted[own.clone()].to_vec(),
                columns: batch
                    .columns
                    .iter_mut()
                    .map(|all| all.drain(own.clone()).collect())
                    .collect(),
            })
        };
        let batches = self.batches(first..end.max(first), column_set)?;
        Ok(Stream(self.blob.name().clone(), Box::new(batches.into_iter().map(own))))
    }
}

//! Holds a load's edges until its end, then numbers them and writes both adjacency tables.
//!
//! Edges are numbered in the order of their ends, which puts a node's edge records side by side and
//! keeps their ids narrow. Each adjacency block is written once, however large the load is.

use std::ops::Range;
use std::path::PathBuf;

use super::edge_sorter::{EdgeSorter, SortedEdges, comes_last};
use crate::error::{Error, Result};
use crate::id::{compose, type_of};
use crate::storage::adjacency::{self, Entry};
use crate::storage::meta::Counter;
use crate::storage::records::{self, RECORDS_PER_APPEND};
use crate::storage::{Emit, Table, Txn, pipeline};

/// The most edges, and the most bytes of their records, that pass between threads at a time.
const CHUNK_EDGES: usize = 1 << 14;
const CHUNK_BYTES: usize = 1 << 20;
/// How many chunks are written between two calls that start the disk on them.
const CHUNKS_PER_WRITEBACK: usize = 64;

pub(super) struct PendingEdges {
    /// An edge's bytes here are its record or, if that is stored already, its id.
    sorter: EdgeSorter,
    directory: PathBuf,
}

/// Consecutive edges, in the order of the `out` table.
#[derive(Default)]
struct Chunk {
    entries: Vec<Entry>,
    /// The edges that have just got their ids, each with where its record is in `arena`.
    records: Vec<(Entry, Range<usize>)>,
    arena: Vec<u8>,
}

impl PendingEdges {
    pub fn new(directory: PathBuf, memory: usize) -> Self {
        Self { sorter: EdgeSorter::new(directory.clone(), memory), directory }
    }

    pub fn set_memory(&mut self, bytes: usize) {
        self.sorter.memory = bytes;
    }

    /// Takes an edge that has its id, and whose record the caller stores.
    #[inline]
    pub fn add_numbered(&mut self, ends: [u64; 2], id: u64) -> Result<()> {
        self.sorter.push_with_bytes(ends, type_of(id), false, &id.to_ne_bytes())
    }

    /// Takes an edge's record. Its id will be above those of the numbered edges.
    #[inline]
    pub fn add_unnumbered(&mut self, ends: [u64; 2], type_id: u16, record: &[u8]) -> Result<()> {
        self.sorter.push_with_bytes(ends, type_id, true, record)
    }

    /// Writes all that it holds. `counters`, by type id, give out the ids.
    pub fn write(&mut self, txn: &mut Txn<'_>, counters: &mut [Counter]) -> Result<()> {
        let memory = self.sorter.memory;
        let empty = EdgeSorter::new(self.directory.clone(), memory);
        let in_parallel = self.sorter.len() > CHUNK_EDGES;
        let edges = std::mem::replace(&mut self.sorter, empty).finish()?;
        let left = memory.saturating_sub(edges.heap_bytes());
        let mut inverse = EdgeSorter::new(self.directory.clone(), left);
        let mut chunks = 0_usize;
        let mut count_chunk = |txn: &Txn<'_>| {
            chunks += 1;
            if chunks.is_multiple_of(CHUNKS_PER_WRITEBACK) {
                txn.start_writeback();
            }
        };
        pipeline(
            in_parallel,
            |emit| number_edges(edges, counters, &mut inverse, emit),
            |chunk| chunk.write(txn).map(|()| count_chunk(txn)),
        )?;
        let inverse = inverse.finish()?;
        pipeline(
            in_parallel,
            |emit| in_chunks(inverse, emit),
            |entries| adjacency::insert(txn, Table::In, entries).map(|()| count_chunk(txn)),
        )
    }
}

/// Gives each edge that lacks one its id, and `inverse` the entries of the `in` table.
fn number_edges(
    edges: SortedEdges,
    counters: &mut [Counter],
    inverse: &mut EdgeSorter,
    emit: Emit<'_, Chunk>,
) -> Result<()> {
    let mut chunk = Chunk::default();
    edges.for_each(|mut entry, bytes| {
        if comes_last(&entry) {
            let type_id = type_of(entry.edge);
            entry.edge = compose(type_id, counters[usize::from(type_id)].allocate()?);
            let start = chunk.arena.len();
            chunk.arena.extend_from_slice(bytes);
            chunk.records.push((entry, start..chunk.arena.len()));
        } else {
            let id =
                bytes.try_into().map_err(|_| Error::corrupt("a temporary file has changed"))?;
            entry.edge = u64::from_ne_bytes(id);
        }
        chunk.entries.push(entry);
        inverse.push(entry.inverse())?;
        if chunk.entries.len() < CHUNK_EDGES && chunk.arena.len() < CHUNK_BYTES {
            return Ok(());
        }
        let next = chunk.empty_like();
        emit(std::mem::replace(&mut chunk, next))
    })?;
    emit(chunk)
}

fn in_chunks(edges: SortedEdges, emit: Emit<'_, Vec<Entry>>) -> Result<()> {
    let mut chunk = Vec::new();
    edges.for_each(|entry, _| {
        chunk.push(entry);
        match chunk.len() {
            CHUNK_EDGES => emit(std::mem::replace(&mut chunk, Vec::with_capacity(CHUNK_EDGES))),
            _ => Ok(()),
        }
    })?;
    emit(chunk)
}

impl Chunk {
    fn empty_like(&self) -> Self {
        Self {
            entries: Vec::with_capacity(self.entries.len()),
            records: Vec::with_capacity(self.records.len()),
            arena: Vec::with_capacity(self.arena.len()),
        }
    }

    fn write(mut self, txn: &mut Txn<'_>) -> Result<()> {
        self.records.sort_by_key(|(entry, _)| type_of(entry.edge));
        for same_type in self.records.chunk_by(|a, b| type_of(a.0.edge) == type_of(b.0.edge)) {
            for some in same_type.chunks(RECORDS_PER_APPEND) {
                let records = some.iter().map(|(entry, span)| records::Entry {
                    id: entry.edge,
                    ends: [entry.node, entry.far],
                    bytes: &self.arena[span.clone()],
                });
                records::append(txn, Table::Edges, &records.collect::<Vec<_>>())?;
            }
        }
        adjacency::insert(txn, Table::Out, self.entries)
    }
}

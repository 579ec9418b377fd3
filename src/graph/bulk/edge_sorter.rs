//! Sorts the edges of a load into the order of the adjacency tables, within a bound on memory.
//!
//! When the edges outgrow that, a second thread sorts each full buffer and writes it to a temporary
//! file as a run, while the next buffer fills.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;

use crate::error::Result;
use crate::id::{compose, type_of};
use crate::storage::adjacency::Entry;
use crate::storage::{BATCH, Runs, lock, prefetch, sort_with_spare};

/// The bits of a [`tag`] that hold a position in the arena. The one above them is the rank.
const POSITION_BITS: u32 = 47;
/// The length that precedes an edge's bytes in the arena.
type Length = u16;

/// Edges in the order in which they came.
#[derive(Default)]
struct Buffer {
    /// Where edges have bytes, each entry has a [`tag`] in place of the edge's id.
    entries: Vec<Entry>,
    arena: Vec<u8>,
}

/// An edge's type, its rank among parallel edges, and the position of its bytes. Tags sort as ids do,
/// and of one rank, in the order in which the edges came.
fn tag(type_id: u16, comes_last: bool, position: usize) -> u64 {
    compose(type_id, u64::from(comes_last) << POSITION_BITS | position as u64)
}

/// Whether [`EdgeSorter::push_with_bytes`] was told that this edge comes after its parallel ones.
pub(super) fn comes_last(tagged: &Entry) -> bool {
    tagged.edge >> POSITION_BITS & 1 == 1
}

impl Buffer {
    #[inline]
    fn bytes_of(&self, entry: &Entry) -> &[u8] {
        let position = (entry.edge % (1 << POSITION_BITS)) as usize;
        let Some((length, rest)) = self.arena.get(position..).and_then(<[u8]>::split_first_chunk)
        else {
            return &[];
        };
        &rest[..Length::from_ne_bytes(*length).into()]
    }

    fn sorted(&mut self, spare: &mut Vec<Entry>) -> impl Iterator<Item = (Entry, &[u8])> + use<'_> {
        let rest = |entry: &Entry| (type_of(entry.edge), entry.far, entry.edge);
        sort_with_spare(&mut self.entries, spare, |entry| entry.node, rest);
        let buffer = &*self;
        buffer.entries.iter().enumerate().map(move |(at, entry)| {
            // Sorting has scattered the bytes, so they are fetched well ahead of their turn.
            if let Some(ahead) = buffer.entries.get(at + BATCH).filter(|_| !buffer.arena.is_empty())
            {
                let position = (ahead.edge % (1 << POSITION_BITS)) as usize;
                prefetch(buffer.arena.as_ptr().wrapping_add(position));
            }
            (*entry, buffer.bytes_of(entry))
        })
    }
}

/// What the second thread works on.
struct RunWriter {
    buffer: Buffer,
    spare: Vec<Entry>,
    runs: Runs,
}

impl RunWriter {
    fn write_run(&mut self) -> Result<()> {
        // A position means nothing in the file, where it would only take room.
        let mask = if self.buffer.arena.is_empty() { u64::MAX } else { u64::MAX << POSITION_BITS };
        let sorted = self.buffer.sorted(&mut self.spare);
        let keyed =
            sorted.map(|(Entry { node, far, edge }, bytes)| ([node, far, edge & mask], bytes));
        self.runs.add(keyed)?;
        self.buffer.entries.clear();
        self.buffer.arena.clear();
        Ok(())
    }
}

/// All of one sorter's edges must have bytes, or none.
pub(super) struct EdgeSorter {
    filling: Buffer,
    writer: Arc<Mutex<RunWriter>>,
    writing: Option<JoinHandle<Result<()>>>,
    /// The bytes of two buffers, and of the spare entries that sorting one needs.
    pub memory: usize,
    len: usize,
}

impl EdgeSorter {
    pub fn new(directory: PathBuf, memory: usize) -> Self {
        let writer =
            RunWriter { buffer: Buffer::default(), spare: Vec::new(), runs: Runs::new(directory) };
        Self {
            filling: Buffer::default(),
            writer: Arc::new(writer.into()),
            writing: None,
            memory,
            len: 0,
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Adds an entry that has its edge's id. Parallel edges must come in the order of their ids.
    #[inline]
    pub fn push(&mut self, entry: Entry) -> Result<()> {
        self.filling.entries.push(entry);
        self.len += 1;
        let used = size_of_val(&self.filling.entries[..]) * 3 + self.filling.arena.len() * 2;
        if used < self.memory { Ok(()) } else { self.start_run() }
    }

    /// Adds an edge with some bytes. Parallel edges keep their order, except that those which
    /// [`comes_last`] follow the others.
    #[inline]
    pub fn push_with_bytes(
        &mut self,
        [node, far]: [u64; 2],
        type_id: u16,
        comes_last: bool,
        bytes: &[u8],
    ) -> Result<()> {
        let edge = tag(type_id, comes_last, self.filling.arena.len());
        self.filling.arena.extend_from_slice(&(bytes.len() as Length).to_ne_bytes());
        self.filling.arena.extend_from_slice(bytes);
        self.push(Entry { node, far, edge })
    }

    /// Hands the full buffer to the second thread, and takes that thread's empty one.
    #[cold]
    fn start_run(&mut self) -> Result<()> {
        self.await_run()?;
        std::mem::swap(&mut self.filling, &mut lock(&self.writer).buffer);
        let writer = self.writer.clone();
        match std::thread::Builder::new().spawn(move || lock(&writer).write_run()) {
            Ok(thread) => self.writing = Some(thread),
            Err(_) => lock(&self.writer).write_run()?,
        }
        Ok(())
    }

    fn await_run(&mut self) -> Result<()> {
        let Some(thread) = self.writing.take() else { return Ok(()) };
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }

    /// Writes the last run if there are others, and frees the memory that merging does not need.
    pub fn finish(mut self) -> Result<SortedEdges> {
        self.await_run()?;
        let mut writer = lock(&self.writer);
        writer.buffer = std::mem::take(&mut self.filling);
        if writer.runs.is_empty() {
            return Ok(SortedEdges(Source::Memory(std::mem::take(&mut writer.buffer))));
        }
        writer.write_run()?;
        Ok(SortedEdges(Source::File(writer.runs.take())))
    }
}

impl Drop for EdgeSorter {
    fn drop(&mut self) {
        // A load that has failed leaves no thread behind, and has an error to report already.
        self.writing.take().into_iter().for_each(|thread| _ = thread.join());
    }
}

pub(super) struct SortedEdges(Source);

enum Source {
    /// Not sorted yet.
    Memory(Buffer),
    File(Runs),
}

impl SortedEdges {
    /// The memory that the edges take until they have been visited.
    pub fn heap_bytes(&self) -> usize {
        match &self.0 {
            Source::Memory(buffer) => size_of_val(&buffer.entries[..]) + buffer.arena.len(),
            Source::File(_) => 0,
        }
    }

    /// Gives `visit` each edge with its bytes, by near end, type and far end.
    pub fn for_each(self, mut visit: impl FnMut(Entry, &[u8]) -> Result<()>) -> Result<()> {
        match self.0 {
            Source::Memory(mut buffer) => {
                let mut sorted = buffer.sorted(&mut Vec::new());
                sorted.try_for_each(|(entry, bytes)| visit(entry, bytes))
            }
            // Of equal keys, the earlier run's comes first.
            Source::File(runs) => runs.merge(
                |[node, far, edge], _| {
                    let near = u128::from(*node) << 64 | u128::from(type_of(*edge));
                    (near, u128::from(*far) << 1 | u128::from(edge >> POSITION_BITS & 1))
                },
                |[node, far, edge], bytes| visit(Entry { node, far, edge }, bytes),
            ),
        }
    }
}

//! Records and adjacency entries that the loader has checked but not yet written.

use crate::error::Result;
use crate::graph::rules::Backlog;
use crate::id::compose;
use crate::schema::{Context, TypeInfo};
use crate::storage::meta::{Counter, Item};
use crate::storage::records::RECORDS_PER_APPEND;
use crate::storage::{BATCH, Table, Txn, adjacency, beside, prefetch, records, sort_by_id};

/// A record whose bytes are in an arena: the offset above the low 16 bits, and the length in them.
#[derive(Clone, Copy)]
struct Staged {
    ends: [u64; 2],
    span: u64,
}

#[derive(Default)]
pub(super) struct Staging {
    records: Vec<Staged>,
    arena: Vec<u8>,
}

impl Staging {
    #[inline]
    pub fn push(&mut self, ends: [u64; 2], bytes: &[u8]) {
        self.records
            .push(Staged { ends, span: (self.arena.len() as u64) << 16 | bytes.len() as u64 });
        self.arena.extend_from_slice(bytes);
    }

    pub fn len(&self) -> usize {
        self.records.len()
    }

    fn heap_bytes(&self) -> usize {
        self.arena.len() + size_of_val(&self.records[..])
    }

    #[inline]
    fn bytes(&self, record: &Staged) -> &[u8] {
        &self.arena[(record.span >> 16) as usize..][..usize::from(record.span as u16)]
    }

    /// Writes the records under the ids from `first` on.
    fn append(&self, txn: &mut Txn<'_>, table: Table, first: u64) -> Result<()> {
        let (mut gathered, mut ids) = (Vec::new(), first..);
        for chunk in self.records.chunks(RECORDS_PER_APPEND) {
            // Sorting has scattered the bytes, so they are fetched well ahead of their turn.
            gathered.clear();
            for (at, record) in chunk.iter().enumerate() {
                chunk.get(at + BATCH).inspect(|ahead| prefetch(self.bytes(ahead).as_ptr()));
                gathered.extend_from_slice(self.bytes(record));
            }
            let mut rest = &gathered[..];
            let entries = chunk.iter().zip(&mut ids).map(|(record, id)| {
                let bytes;
                (bytes, rest) = rest.split_at(usize::from(record.span as u16));
                records::Entry { id, ends: record.ends, bytes }
            });
            records::append(txn, table, &entries.collect::<Vec<_>>())?;
        }
        Ok(())
    }
}

/// What is pending for one type.
#[derive(Default)]
pub(super) struct Pending {
    /// It counts the numbered records, but not the unnumbered.
    pub counter: Counter,
    /// The records that have the last ids given out.
    pub numbered: Staging,
    /// Edges that will be numbered in the order of their ends.
    pub unnumbered: Staging,
    pub entries: Backlog,
    /// For each index, whether it may hold values that the loader has not seen.
    pub unseen: Vec<bool>,
    pub changed: bool,
}

impl Pending {
    pub fn heap_bytes(&self) -> usize {
        self.numbered.heap_bytes() + self.unnumbered.heap_bytes() + self.entries.heap_bytes()
    }

    pub fn write_numbered(&mut self, txn: &mut Txn<'_>, info: &TypeInfo) -> Result<()> {
        let first = self.counter.last.get() + 1 - self.numbered.len() as u64;
        self.numbered.append(txn, info.table, compose(info.id, first))?;
        self.numbered.records.clear();
        self.numbered.arena.clear();
        Ok(())
    }

    /// Writes all but the unnumbered edges, which it sorts and returns with the first of their ids.
    fn write(&mut self, cx: &mut Context<'_>, info: &TypeInfo) -> Result<(Staging, u64)> {
        self.write_numbered(&mut cx.txn, info)?;
        self.entries.store(cx, info)?;
        let mut edges = std::mem::take(&mut self.unnumbered);
        let first = compose(info.id, self.counter.last.get() + 1);
        (0..edges.len()).try_for_each(|_| self.counter.allocate().map(drop))?;
        sort_by_id(&mut edges.records, |edge| edge.ends[0], |edge| (edge.ends[1], edge.span));
        Item::Type(info.id).put(&mut cx.txn, &self.counter).map(|()| (edges, first))
    }
}

fn link((Staged { ends: [node, far], .. }, edge): (Staged, u64)) -> adjacency::Entry {
    adjacency::Entry { node, far, edge }
}

/// Writes what is pending for each type, and `links`, the entries of edges that had their ids.
/// Until the last call, adjacency entries only wait in the spills.
pub(super) fn write_all(
    cx: &mut Context<'_>,
    pending: &mut [Pending],
    mut links: Vec<adjacency::Entry>,
    [outgoing, incoming]: &mut [adjacency::Spill; 2],
    is_last: bool,
) -> Result<()> {
    let (catalog, mut edges) = (cx.catalog.clone(), Vec::new());
    for info in catalog.types() {
        let pending = &mut pending[usize::from(info.id)];
        if std::mem::take(&mut pending.changed) {
            edges.push(pending.write(cx, info)?);
        }
    }
    let count = links.len() + edges.iter().map(|(staged, _)| staged.len()).sum::<usize>();
    let (txn, mut inverse) = (&mut cx.txn, Vec::new());
    let invert = || {
        inverse.reserve(count);
        inverse.extend(links.iter().map(adjacency::Entry::inverse));
        for (staged, first) in &edges {
            let numbered = staged.records.iter().copied().zip(*first..);
            inverse.extend(numbered.map(|edge| link(edge).inverse()));
        }
        adjacency::sort(&mut inverse);
    };
    beside(count, invert, || {
        edges.iter().try_for_each(|(staged, first)| staged.append(txn, Table::Edges, *first))
    })?;
    incoming.add(txn, inverse, is_last)?;

    for (Staging { records, arena }, first) in edges {
        drop(arena);
        // Both have one size, so this reuses the memory.
        let mut new: Vec<_> = records.into_iter().zip(first..).map(link).collect();
        if new.len() > links.len() {
            std::mem::swap(&mut links, &mut new);
        }
        links.append(&mut new);
    }
    adjacency::sort(&mut links);
    outgoing.add(txn, links, is_last)
}

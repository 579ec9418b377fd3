//! Records and adjacency entries that the loader has checked but not yet written.

use crate::error::Result;
use crate::graph::rules::Backlog;
use crate::id::compose;
use crate::schema::{Context, TypeInfo};
use crate::storage::meta::{Counter, Item};
use crate::storage::{Table, Txn, adjacency, prefetch, records, sort_by_id};

/// How many records are appended at a time.
pub(super) const RECORDS_PER_APPEND: usize = 1 << 14;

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

    /// Writes the records under the ids from `first` on.
    fn append(&self, txn: &mut Txn<'_>, table: Table, first: u64) -> Result<()> {
        let (mut entries, mut ids) = (Vec::new(), first..);
        for chunk in self.records.chunks(RECORDS_PER_APPEND) {
            entries.clear();
            entries.extend(chunk.iter().zip(&mut ids).map(|(&Staged { ends, span }, id)| {
                let bytes = &self.arena[(span >> 16) as usize..][..usize::from(span as u16)];
                prefetch(bytes.as_ptr());
                records::Entry { id, ends, bytes }
            }));
            records::append(txn, table, &entries)?;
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

    /// Writes all but the adjacency entries, which it adds to `links`.
    pub fn write(
        &mut self,
        cx: &mut Context<'_>,
        info: &TypeInfo,
        links: &mut Vec<adjacency::Entry>,
    ) -> Result<()> {
        if !std::mem::take(&mut self.changed) {
            return Ok(());
        }
        self.write_numbered(&mut cx.txn, info)?;
        self.entries.store(cx, info)?;
        let mut edges = std::mem::take(&mut self.unnumbered);
        let first = compose(info.id, self.counter.last.get() + 1);
        (0..edges.len()).try_for_each(|_| self.counter.allocate().map(drop))?;
        sort_by_id(&mut edges.records, |edge| edge.ends[0], |edge| (edge.ends[1], edge.span));
        edges.append(&mut cx.txn, info.table, first)?;
        drop(edges.arena);
        let mut ids = first..;
        let link = |Staged { ends: [node, far], .. }| adjacency::Entry {
            node,
            far,
            edge: ids.next().unwrap_or_default(),
        };
        // Both have one size, so this reuses the memory.
        let mut new: Vec<_> = edges.records.into_iter().map(link).collect();
        if new.len() > links.len() {
            std::mem::swap(links, &mut new);
        }
        links.append(&mut new);
        Item::Type(info.id).put(&mut cx.txn, &self.counter)
    }
}

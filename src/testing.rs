//! Hooks for this project's own tests and fuzzers. They may change in any release.

use std::time::Duration;

use crate::error::Result;
use crate::graph::{Graph, Options, ReadTxn, WriteTxn};
use crate::id::{Id, NodeId};
use crate::marker::Element;
use crate::record::extras::Extras;
use crate::record::property;
use crate::record::wire::{Pointer, Writer};
#[cfg(feature = "snapshots")]
pub use crate::snapshot::testing::{object_store, probe_csr, snapshots_in};
pub use crate::storage::are_pages_sound;
use crate::storage::format::Formats;
pub use crate::storage::format::Upgrade;
use crate::storage::meta::Item;
use crate::storage::varint::Input;
use crate::storage::{Table, Tuning, adjacency, records};
#[cfg(feature = "fulltext")]
pub use crate::text::testing::probe_segment;

impl Options {
    /// Blocks of this many bytes, fences that cost nothing, and a loader that writes early.
    pub fn tiny_blocks(self, block_capacity: usize) -> Self {
        let tuning = Tuning {
            block_capacity,
            min_fence_misses: 0,
            blocks_per_thread: 32,
            bulk_bytes: 4096,
            overlay_bytes: 256 << 10,
            records_per_batch: 50,
            ..self.tuning
        };
        Self { tuning, ..self }
    }

    /// Lets writes share a commit however slow their bodies are, and however lately a thread has read.
    /// Earlier writes wait for such a body for at most `follower_time`.
    pub fn share_slow_writes(self, follower_time: Duration) -> Self {
        let hour = Duration::from_secs(3600);
        let tuning = Tuning {
            quick_body_time: hour,
            gathering_time: hour,
            follower_time,
            watch_time: Duration::ZERO,
            read_pause: Duration::ZERO,
            ..self.tuning
        };
        Self { tuning, ..self }
    }

    /// Sets how long writers watch for readers before they share commits, and how long a read beside
    /// a write stops them.
    pub fn watch_for_readers(self, watch_time: Duration, read_pause: Duration) -> Self {
        Self { tuning: Tuning { watch_time, read_pause, ..self.tuning }, ..self }
    }

    /// Keeps commits from the fences, so that readers meet them as they do another process's.
    pub fn commit_as_another_process(self) -> Self {
        Self { tuning: Tuning { updates_fences: false, ..self.tuning }, ..self }
    }

    /// Acts as a later release would, which has one more format for each of these upgrades.
    pub fn later_release(self, upgrades: &'static [Upgrade]) -> Self {
        Self { formats: Formats(upgrades), ..self }
    }

    /// Flushes each durable commit's meta page as it is done on Apple's systems.
    pub fn flush_as_on_apple(self) -> Self {
        Self { tuning: Tuning { flushes_meta_page: true, ..self.tuning }, ..self }
    }

    /// Reserves only this much map beyond the end of the file.
    pub fn headroom(self, headroom: usize) -> Self {
        Self { tuning: Tuning { headroom, ..self.tuning }, ..self }
    }
}

fn table(name: &str) -> Table {
    Table::ALL.into_iter().find(|table| table.name() == name).expect("a table's name")
}

impl Graph {
    /// How many threads are waiting for their turn to write.
    pub fn waiting_writers(&self) -> usize {
        self.store().waiting_writers()
    }
}

impl ReadTxn<'_> {
    /// Whether a lookup of the node in the named table would skip the B+tree.
    pub fn is_fenced(&self, table_name: &str, node: NodeId) -> bool {
        self.cx.txn.is_fenced(table(table_name), node.raw())
    }

    /// The keys and values of the named table.
    pub fn raw_entries(&self, table_name: &str) -> Result<Vec<(&[u8], &[u8])>> {
        self.cx.txn.prefixed(table(table_name), &[])?.collect()
    }
}

impl WriteTxn<'_> {
    /// Runs `body` within a savepoint, as a statement of a query runs.
    pub fn all_or_nothing<R>(&mut self, body: impl FnOnce(&mut Self) -> Result<R>) -> Result<R> {
        self.atomically(body)
    }

    /// Leaves a gap in a type's ids.
    pub fn skip_ids(&mut self, type_name: &str, count: u64) -> Result<()> {
        let item = Item::Type(self.cx.catalog.named(type_name)?.id);
        let mut counter = item.counter(&self.cx.txn)?;
        counter.last += count;
        item.put(&mut self.read.cx.txn, &counter)
    }

    /// Gives a record the fields of a one-segment message, with whatever bytes the inactive members
    /// of its unions have.
    pub fn put_as_first_release(&mut self, id: Id<impl Element>, message: &[u8]) -> Result<()> {
        let catalog = self.catalog();
        let info = catalog.of(id.raw()).expect("a record's id");
        let root = Pointer::root(message).as_struct().expect("a struct");
        self.edit(info, id.raw(), |draft, _, _| {
            draft.take_all_fields(root).expect("a well-formed message");
            Ok(())
        })
    }

    /// Writes or deletes an entry of the named table, behind the back of every check.
    pub fn put_raw(&mut self, table_name: &str, key: &[u8], value: Option<&[u8]>) -> Result<()> {
        self.cx.txn.discard_slab_fences();
        match value {
            Some(value) => self.read.cx.txn.put(table(table_name), key, value),
            None => self.read.cx.txn.delete(table(table_name), key),
        }
    }
}

/// Gives a block, or any other value that starts with a checksum, the right one.
pub fn reseal(value: &mut [u8]) {
    crate::storage::seal(value);
}

/// Reads any bytes as each kind of block. It panics only if a lookup contradicts a full decoding.
pub fn probe_block(page: &[u8]) {
    let mut entries = Vec::new();
    if let Some(block) = records::Block::parse(page).filter(|b| b.decode(&mut entries).is_some()) {
        for entry in entries {
            let found = block.slot_of(entry.id).flatten().and_then(|slot| block.bytes(slot)?);
            assert_eq!(found, Some(entry.bytes));
        }
    }
    if let Some(block) = records::Block::parse(page) {
        for first in block.slots_within(&(0..u64::MAX)).unwrap_or_default().step_by(61) {
            let id = block.slots(first..first + 1).id(0).unwrap_or_default();
            let Some(Some(slots)) = block.slots_from(id, records::Slots::MAX) else { continue };
            slots.prefetch();
            _ = slots.as_strided();
            records::positions(slots.occupied().unwrap_or(0)).for_each(|at| _ = slots.entry(at));
        }
    }
    let mut entries = Vec::new();
    if let Some(block) = adjacency::Block::parse(page) {
        _ = block.decode(&mut entries);
        for (entry, kind) in entries.iter().zip((0..block.kind_count()).cycle()).take(100) {
            _ = block.run(entry.node, kind).map(|run| run.around(entry.far));
        }
        #[cfg(feature = "algorithms")]
        if let Some((fars, mut rows)) = block.rows(&(0..=u64::MAX)) {
            assert!(rows.all(|(_, start)| start <= fars.len()));
        }
    }
}

/// Reads any bytes as a property, as extras and as a message. It panics only if what it has read
/// and written does not read and write the same again.
pub fn probe_value(bytes: &[u8]) {
    let property = |bytes: &[u8]| {
        let mut out = Vec::new();
        property::encode(&property::decode(&mut Input(bytes), 0)?, &mut out, 0).ok().map(|()| out)
    };
    let message = |bytes: &[u8]| {
        let mut out = Vec::new();
        let (mut writer, root) = Writer::begin(&mut out, bytes.len());
        writer.copy(root, Pointer::root(bytes), 0).ok().map(|()| out)
    };
    for rewrite in [property, message] {
        rewrite(bytes).into_iter().for_each(|once| assert_eq!(rewrite(&once), Some(once)));
    }
    _ = Extras::parse(bytes).map(|extras| extras.labels().count() + extras.properties().count());
}

//! Hooks for this project's own tests and fuzzers. They may change in any release.

use crate::error::Result;
use crate::graph::{Options, ReadTxn, WriteTxn};
use crate::id::NodeId;
use crate::storage::format::Formats;
pub use crate::storage::format::Upgrade;
use crate::storage::meta::Item;
use crate::storage::{Table, Tuning};

impl Options {
    /// Blocks of this many bytes, fences that cost nothing, and a loader that writes early.
    pub fn tiny_blocks(self, block_capacity: usize) -> Self {
        let tuning = Tuning {
            block_capacity,
            min_fence_price: 0,
            bulk_bytes: 4096,
            records_per_batch: 50,
            ..self.tuning
        };
        Self { tuning, ..self }
    }

    /// Acts as a later release would, which has one more format for each of these upgrades.
    pub fn later_release(self, upgrades: &'static [Upgrade]) -> Self {
        Self { formats: Formats(upgrades), ..self }
    }

    /// Reserves only this much map beyond the end of the file.
    pub fn headroom(self, headroom: usize) -> Self {
        Self { tuning: Tuning { headroom, ..self.tuning }, ..self }
    }
}

fn table(name: &str) -> Table {
    Table::ALL.into_iter().find(|table| table.name() == name).expect("a table's name")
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
    /// Leaves a gap in a type's ids.
    pub fn skip_ids(&mut self, type_name: &str, count: u64) -> Result<()> {
        let item = Item::Type(self.cx.catalog.named(type_name)?.id);
        let mut counter = item.counter(&self.cx.txn)?;
        counter.last += count;
        item.put(&mut self.read.cx.txn, &counter)
    }

    /// Writes or deletes an entry of the named table, behind the back of every check.
    pub fn put_raw(&mut self, table_name: &str, key: &[u8], value: Option<&[u8]>) -> Result<()> {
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

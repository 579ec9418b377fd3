//! Puts and deletes: in LMDB's write transaction, or in a follower's overlay.

use heed::{MdbError, PutFlags};

use super::overlay::Overlay;
use super::txn::{RawTxn, Txn};
use super::undo;
use crate::error::{Error, Result};
use crate::storage::codec::block::leading_id;
use crate::storage::codec::checksum;
use crate::storage::lmdb::Table;

/// A write that puts or deletes more often than this takes no followers.
const MAX_CHANGED_KEYS: usize = 1024;

impl Txn<'_> {
    pub fn put(&mut self, table: Table, key: &[u8], value: &[u8]) -> Result<()> {
        self.change(table, key, Some(value), PutFlags::empty())
    }

    /// Like [`put`](Self::put), but leaves pages full where keys arrive in ascending order.
    pub fn put_ascending(&mut self, table: Table, key: &[u8], value: &[u8]) -> Result<()> {
        self.change(table, key, Some(value), PutFlags::APPEND)
    }

    pub fn delete(&mut self, table: Table, key: &[u8]) -> Result<()> {
        self.change(table, key, None, PutFlags::empty())
    }

    /// Gives a key a value, or deletes it.
    #[inline]
    fn change(
        &mut self,
        table: Table,
        key: &[u8],
        value: Option<&[u8]>,
        flags: PutFlags,
    ) -> Result<()> {
        self.save_image(table, key)?;
        let is_changed = match self.raw {
            RawTxn::Overlaid(..) => self.change_overlay(table, key, value)?,
            _ => self.change_stored(table, key, value, flags)?,
        };
        if is_changed {
            self.record_change(table, key);
        }
        Ok(())
    }

    /// Returns false if there was nothing to delete. Fails in a read transaction.
    #[inline]
    fn change_stored(
        &mut self,
        table: Table,
        key: &[u8],
        value: Option<&[u8]>,
        flags: PutFlags,
    ) -> Result<bool> {
        let RawTxn::Write(txn, _) = &mut self.raw else { return Err(Error::ReadOnly) };
        let table = self.store.table(table);
        let outcome = match value {
            None => table.delete(txn, key),
            Some(value) => match table.put_with_flags(txn, flags, key, value) {
                Err(heed::Error::Mdb(MdbError::KeyExist)) => table.put(txn, key, value),
                stored => stored,
            }
            .map(|()| true),
        };
        outcome.map_err(|error| self.store.convert_error(error))
    }

    /// Like [`change_stored`](Self::change_stored) for a follower. A follower that outgrows its
    /// overlay goes on in a transaction of its own.
    #[inline(never)]
    fn change_overlay(&mut self, table: Table, key: &[u8], value: Option<&[u8]>) -> Result<bool> {
        if value.is_none() && self.get_stored(table, key)?.is_none() {
            return Ok(false);
        }
        // A key that LMDB refuses must fail this write, and not the leader's.
        let is_valid_key = (1..=self.store.env.max_key_size()).contains(&key.len());
        if let RawTxn::Overlaid(_, overlay) = &mut self.raw
            && overlay.own.bytes() + value.map_or(0, <[u8]>::len) <= self.store.tuning.overlay_bytes
            && is_valid_key
        {
            overlay.own.set(table, key, value);
            return Ok(true);
        }
        self.leave_overlay()?;
        self.change_stored(table, key, value, PutFlags::empty())
    }

    /// Turns a read transaction into a follower's write transaction.
    pub(super) fn with_overlay(mut self, overlay: Overlay) -> Self {
        if let RawTxn::Read(snapshot) = self.raw {
            self.raw = RawTxn::Overlaid(snapshot, Box::new(overlay));
        }
        self.id += 1;
        // Slabs may lie in the overlay, from which no shared fence may be built.
        self.changed_slabs = true;
        self
    }

    /// Has the writes before a follower committed, and moves the follower's changes to a write
    /// transaction of LMDB's. It does nothing in any other transaction.
    pub(super) fn leave_overlay(&mut self) -> Result<()> {
        if self.overlay().is_none() {
            return Ok(());
        }
        self.store.writer_queue.detach()?;
        let raw = self.store.begin_write().map_err(|error| self.store.convert_error(error))?;
        if raw.id() != self.id + 1 {
            // Only the first release ignores the lock that the leader has passed on.
            let problem = "a process of the first release committed while this write was running";
            return Err(Error::Busy(format!("{problem}, so it was not committed; try again")));
        }
        self.id += 1;
        let RawTxn::Overlaid(_, overlay) = std::mem::replace(&mut self.raw, raw) else {
            return Ok(());
        };
        let copied = overlay.own.iter().try_for_each(|(table, (key, value))| {
            self.change_stored(table, key, value, PutFlags::empty()).map(drop)
        });
        self.is_inconsistent |= copied.is_err();
        copied
    }

    /// Stores the block that `fill` writes into a zeroed page.
    pub(in crate::storage) fn put_block(
        &mut self,
        table: Table,
        key: &[u8],
        fill: impl FnOnce(&mut [u8]),
    ) -> Result<()> {
        let mut page = std::mem::take(&mut self.page);
        page.clear();
        page.resize(self.page_bytes(), 0);
        fill(&mut page);
        checksum::seal(&mut page);
        let stored = self.put(table, key, &page);
        self.page = page;
        stored
    }

    /// Deletes every entry whose key starts with `prefix`. The keys are copied a batch at a time,
    /// which bounds the memory used.
    pub fn delete_prefixed(&mut self, table: Table, prefix: &[u8]) -> Result<()> {
        loop {
            let keys = self.prefixed(table, prefix)?.take(4096).map(|pair| Ok(pair?.0.to_vec()));
            let keys: Vec<_> = keys.collect::<Result<_>>()?;
            if keys.is_empty() {
                return Ok(());
            }
            keys.iter().try_for_each(|key| self.delete(table, key))?;
        }
    }

    /// Logs what a key holds, if a savepoint may need it. Must be called before each change.
    #[inline]
    fn save_image(&mut self, table: Table, key: &[u8]) -> Result<()> {
        if !self.undo.has_savepoint() {
            return Ok(());
        }
        let key = (table, key.into());
        if self.undo.lacks(&key) {
            if self.undo.exceeds(undo::MEMORY_BYTES.min(self.store.tuning.bulk_bytes)) {
                let directory = self.directory();
                self.undo.spill(&directory)?;
            }
            let image = self.get_stored(table, &key.1)?.map(Vec::from);
            self.undo.add(key, image);
        }
        Ok(())
    }

    /// Every put and delete must call this, because the fences stay valid only if they learn of
    /// each block that is rewritten.
    fn record_change(&mut self, table: Table, key: &[u8]) {
        self.changed = true;
        self.changed_slabs |= matches!(table, Table::Vectors | Table::VectorLinks);
        self.changed_keys.take_if(|keys| keys.len() == MAX_CHANGED_KEYS);
        if let Some(keys) = &mut self.changed_keys {
            keys.push((table, key.into()));
        }
        if (table as usize) < Table::BLOCK_TABLES {
            self.written_blocks.add(table, leading_id(key));
            self.open_blocks.discard(table, key);
        }
    }
}

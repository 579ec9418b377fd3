//! Savepoints, which take back the latest part of a write transaction.

use super::txn::Txn;
use super::undo::Image;
use crate::error::Result;
use crate::storage::codec::checksum;
use crate::storage::lmdb::Table;

/// A state of a write transaction to which it can return. Savepoints nest, and must be released or
/// rolled back innermost first.
#[must_use]
pub(crate) struct Savepoint {
    changed: bool,
    keeps_origin: bool,
}

impl Txn<'_> {
    pub fn savepoint(&mut self) -> Savepoint {
        self.undo.push();
        Savepoint { changed: self.changed, keeps_origin: self.keeps_origin }
    }

    /// Keeps what was written since the savepoint.
    pub fn release(&mut self, _: Savepoint) {
        self.undo.release();
    }

    /// Restores every key that was changed since the savepoint, and shows each to `restored`.
    /// [`end_rollback`](Self::end_rollback) must follow.
    pub(in crate::storage) fn restore(
        &mut self,
        _: &Savepoint,
        mut restored: impl FnMut(Table, &[u8]),
    ) -> Result<()> {
        // Without its log, the transaction saves no images of these writes.
        let mut undo = std::mem::take(&mut self.undo);
        let directory = self.directory();
        let mut restore_all = || {
            while let Some(images) = undo.take_newest(&directory)? {
                for ((table, key), image) in images {
                    self.put_image(table, &key, image)?;
                    restored(table, &key);
                }
            }
            Ok(())
        };
        let outcome = restore_all();
        self.undo = undo;
        outcome
    }

    /// Ends a savepoint that has been restored. If that failed, the transaction holds a mixture of
    /// states, and refuses to commit.
    pub(in crate::storage) fn end_rollback(
        &mut self,
        savepoint: Savepoint,
        outcome: Result<()>,
    ) -> Result<()> {
        self.undo.release();
        self.changed = savepoint.changed;
        self.keeps_origin = savepoint.keeps_origin;
        self.rollback_failed |= outcome.is_err();
        outcome.and_then(|()| self.check_consistent())
    }

    pub(super) fn put_image(&mut self, table: Table, key: &[u8], image: Image) -> Result<()> {
        match image {
            Image::Absent => self.delete(table, key),
            Image::Value(value) => self.put(table, key, &value),
            Image::OpenBlock(mut page) => {
                checksum::seal(&mut page);
                self.put(table, key, &page)
            }
        }
    }
}

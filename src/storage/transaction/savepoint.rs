//! Savepoints, which take back the latest part of a write transaction.

use super::open_blocks::OpenBlocks;
use super::txn::Txn;
use crate::error::Result;
use crate::storage::lmdb::Table;

/// A state of a write transaction to which it can return. Savepoints nest, and must be released or
/// rolled back innermost first.
#[must_use]
pub(crate) struct Savepoint {
    changed: bool,
    keeps_origin: bool,
}

impl Txn<'_> {
    pub fn savepoint(&mut self) -> Result<Savepoint> {
        // A rollback can then simply drop the blocks that are open.
        self.check_consistent()?;
        self.close_blocks()?;
        self.undo.push();
        Ok(Savepoint { changed: self.changed, keeps_origin: self.keeps_origin })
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
        self.check_consistent()?;
        // This is cleared only once the rollback has succeeded.
        self.is_inconsistent = true;
        self.open_blocks = OpenBlocks::default();
        // Without its log, the transaction saves no images of these writes.
        let mut undo = std::mem::take(&mut self.undo);
        let directory = self.directory();
        let mut restore_all = || {
            while let Some(images) = undo.take_newest(&directory)? {
                for ((table, key), image) in images {
                    match image {
                        Some(value) => self.put(table, &key, &value)?,
                        None => self.delete(table, &key)?,
                    }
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
        self.is_inconsistent = outcome.is_err();
        outcome
    }
}

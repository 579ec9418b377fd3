//! Opens blocks to change them in place, and stores them when they are closed.

use zerocopy::IntoBytes;

use super::open_blocks::MAX_OPEN_BLOCKS;
use super::txn::Txn;
use crate::error::Result;
use crate::id::type_of;
use crate::storage::codec::block::{damaged, leading_id};
use crate::storage::codec::checksum;
use crate::storage::lmdb::Table;

impl Txn<'_> {
    /// Calls `edit` with the key and the bytes of the block that covers `key`. Returns false if no
    /// block of the key's type does, or if `edit` returns `None`. It must then have changed nothing.
    #[inline]
    pub(in crate::storage) fn edit_block(
        &mut self,
        table: Table,
        key: &[u8],
        edit: impl FnOnce(&[u8], &mut [u8]) -> Option<()>,
    ) -> Result<bool> {
        let position = match self.open_blocks.covering(table, leading_id(key)) {
            None => self.open_block(table, key)?,
            open => open,
        };
        let Some(position) = position else { return Ok(false) };
        let block = self.open_blocks.touch(position);
        let key = block.key.clone();
        let is_edited = edit(&key, block.page_mut()).is_some();
        block.is_changed |= is_edited;
        self.changed |= is_edited;
        Ok(is_edited)
    }

    /// Finds the block that covers `key`, or `None` if no block of the key's type does. The checksum
    /// is verified, so that a write never stores damaged bytes under a new checksum.
    pub(in crate::storage) fn block_to_change(
        &self,
        table: Table,
        key: &[u8],
    ) -> Result<Option<(&[u8], &[u8])>> {
        let id = leading_id(key);
        match self.seek(table, key)? {
            Some((found, page)) if type_of(leading_id(found)) == type_of(id) => {
                if found.len() != key.len() || !self.is_intact_block(page) {
                    return Err(damaged(table, id));
                }
                Ok(Some((found, page)))
            }
            _ => Ok(None),
        }
    }

    /// Whether a block that this transaction has read has its proper length and checksum.
    pub(in crate::storage) fn is_intact_block(&self, page: &[u8]) -> bool {
        page.len() == self.page_bytes()
            && (self.open_blocks.holds(page) || checksum::is_intact(page))
    }

    /// Opens the block that covers `key`, unless it is open, and returns its position.
    fn open_block(&mut self, table: Table, key: &[u8]) -> Result<Option<usize>> {
        if !self.is_writer() {
            return Err(crate::Error::ReadOnly);
        }
        if self.open_blocks.len() == MAX_OPEN_BLOCKS {
            self.close_oldest_block()?;
        }
        let mut words = self.open_blocks.take_buffer();
        let Some((key, page)) = self.block_to_change(table, key)? else { return Ok(None) };
        if let Some(position) = self.open_blocks.with_key(table, key) {
            return Ok(Some(position));
        }
        words.resize(page.len() / size_of::<u64>(), 0);
        words.as_mut_bytes().copy_from_slice(page);
        let key = key.into();
        Ok(Some(self.open_blocks.add(table, key, words)))
    }

    fn close_oldest_block(&mut self) -> Result<()> {
        let mut block = self.open_blocks.remove(0);
        if block.is_changed {
            checksum::seal(block.page_mut());
            // The block may hold the changes of earlier operations, which are lost if this fails.
            let stored = self.put(block.table, &block.key, block.page());
            self.is_inconsistent |= stored.is_err();
            stored?;
        }
        self.open_blocks.recycle(block);
        Ok(())
    }

    /// Stores every open block. After a failure, the transaction refuses to commit.
    pub(super) fn close_blocks(&mut self) -> Result<()> {
        (0..self.open_blocks.len()).try_for_each(|_| self.close_oldest_block())
    }
}

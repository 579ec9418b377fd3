//! The blocks that a write transaction is changing in place.
//!
//! An open block is a copy of a stored block. Its checksum is verified when it is opened, and is
//! out of date until it is closed and stored again. Meanwhile every read of the transaction gets
//! the copy in place of the value that LMDB has under the same key.

use smallvec::SmallVec;
use zerocopy::IntoBytes;

use crate::id::type_of;
use crate::storage::codec::block::{ends_an_id, first_id, leading_id};
use crate::storage::lmdb::Table;

/// The most blocks that are open at once, over all tables.
pub(super) const MAX_OPEN_BLOCKS: usize = 16;

pub(in crate::storage) struct OpenBlock {
    pub(super) table: Table,
    pub key: SmallVec<[u8; 32]>,
    /// Words, because records must be 8-aligned.
    words: Vec<u64>,
    /// Whether the block differs from the stored one.
    pub(super) is_changed: bool,
}

impl OpenBlock {
    #[inline]
    pub fn page(&self) -> &[u8] {
        self.words.as_bytes()
    }

    #[inline]
    pub(super) fn page_mut(&mut self) -> &mut [u8] {
        self.words.as_mut_bytes()
    }

    /// Whether all the entries of `id` belong in this block. It may be false though they do.
    #[inline]
    fn covers(&self, table: Table, id: u64) -> bool {
        let bound = leading_id(&self.key);
        // The entries of an adjacency block's first node may begin in the block before.
        let is_adjacency = matches!(table, Table::Out | Table::In);
        self.table == table
            && type_of(id) == type_of(bound)
            && id >= first_id(self.page()).saturating_add(is_adjacency.into())
            && (id < bound || (id == bound && ends_an_id(&self.key)))
    }
}

/// The open blocks of a transaction, with the most recently used last.
#[derive(Default)]
pub(super) struct OpenBlocks {
    blocks: Vec<OpenBlock>,
    /// The buffer of the block that was closed last.
    spare: Vec<u64>,
}

impl OpenBlocks {
    #[inline]
    pub fn len(&self) -> usize {
        self.blocks.len()
    }

    #[inline]
    pub fn at(&self, position: usize) -> &OpenBlock {
        &self.blocks[position]
    }

    /// The position of the block with this key.
    #[inline]
    pub fn with_key(&self, table: Table, key: &[u8]) -> Option<usize> {
        self.blocks.iter().rposition(|block| block.table == table && block.key[..] == *key)
    }

    /// The position of a block that is sure to be the one for `id`.
    #[inline]
    pub fn covering(&self, table: Table, id: u64) -> Option<usize> {
        self.blocks.iter().rposition(|block| block.covers(table, id))
    }

    /// The current value under a key, given the value that LMDB has.
    #[inline]
    pub fn current<'t>(&'t self, table: Table, key: &[u8], stored: &'t [u8]) -> &'t [u8] {
        self.with_key(table, key).map_or(stored, |position| self.blocks[position].page())
    }

    /// Whether `page` is the memory of an open block.
    pub fn holds(&self, page: &[u8]) -> bool {
        self.blocks.iter().any(|block| std::ptr::eq(block.page(), page))
    }

    /// Makes a block the most recently used, and returns it.
    #[inline]
    pub fn touch(&mut self, position: usize) -> &mut OpenBlock {
        let last = self.blocks.len() - 1;
        self.blocks[position..].rotate_left(1);
        &mut self.blocks[last]
    }

    pub fn take_buffer(&mut self) -> Vec<u64> {
        std::mem::take(&mut self.spare)
    }

    /// Adds a block whose bytes are `words`, and returns its position.
    pub fn add(&mut self, table: Table, key: SmallVec<[u8; 32]>, words: Vec<u64>) -> usize {
        self.blocks.push(OpenBlock { table, key, words, is_changed: false });
        self.blocks.len() - 1
    }

    pub fn remove(&mut self, position: usize) -> OpenBlock {
        self.blocks.remove(position)
    }

    pub fn recycle(&mut self, block: OpenBlock) {
        self.spare = block.words;
    }

    /// Drops the block with this key, if it is open, because the key is being overwritten.
    #[inline]
    pub fn discard(&mut self, table: Table, key: &[u8]) {
        if let Some(position) = self.with_key(table, key) {
            self.spare = self.blocks.remove(position).words;
        }
    }
}

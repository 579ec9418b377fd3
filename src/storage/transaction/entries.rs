//! Iterates over a range of a table.

use std::ops::Bound;

use heed::types::Bytes;

use super::open_blocks::OpenBlocks;
use super::store::Store;
use super::txn::{Pair, Txn};
use crate::error::Result;
use crate::storage::lmdb::Table;

impl Txn<'_> {
    /// The entries from `start`, which may be empty, up to but not including `end`.
    pub fn range(
        &self,
        table: Table,
        start: &[u8],
        end: Option<&[u8]>,
        reverse: bool,
    ) -> Result<Entries<'_>> {
        let start = if start.is_empty() { Bound::Unbounded } else { Bound::Included(start) };
        let bounds = (start, end.map_or(Bound::Unbounded, Bound::Excluded));
        let database = self.store.table(table);
        let cursor = match reverse {
            false => database.range(self.reader(), &bounds).map(Cursor::Forward),
            true => database.rev_range(self.reader(), &bounds).map(Cursor::Backward),
        };
        let cursor = cursor.map_err(|error| self.store.convert_error(error))?;
        Ok(Entries {
            store: self.store,
            table,
            open_blocks: &self.open_blocks,
            cursor: Some(cursor),
        })
    }

    /// The entries whose keys start with `prefix`, in order.
    pub fn prefixed(&self, table: Table, prefix: &[u8]) -> Result<Entries<'_>> {
        self.range(table, prefix, successor(prefix).as_deref(), false)
    }
}

enum Cursor<'t> {
    Forward(heed::RoRange<'t, Bytes, Bytes>),
    Backward(heed::RoRevRange<'t, Bytes, Bytes>),
}

/// Iterates over a range of a table. After the last entry or an error, it yields only `None`.
pub(crate) struct Entries<'t> {
    store: &'t Store,
    table: Table,
    open_blocks: &'t OpenBlocks,
    cursor: Option<Cursor<'t>>,
}

impl<'t> Iterator for Entries<'t> {
    type Item = Result<Pair<'t>>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let next = match self.cursor.as_mut()? {
            Cursor::Forward(range) => range.next(),
            Cursor::Backward(range) => range.next(),
        };
        if !matches!(next, Some(Ok(_))) {
            self.cursor = None;
        }
        Some(match next? {
            Ok((key, value)) => Ok((key, self.open_blocks.current(self.table, key, value))),
            Err(error) => Err(self.store.convert_error(error)),
        })
    }
}

/// The least key above every key that starts with `prefix`, if there is one.
pub(crate) fn successor(prefix: &[u8]) -> Option<Vec<u8>> {
    let last = prefix.iter().rposition(|&byte| byte != 0xff)?;
    let mut next = prefix[..=last].to_vec();
    next[last] += 1;
    Some(next)
}

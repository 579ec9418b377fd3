//! Iterates over a range of a table.

use std::cmp::Ordering;
use std::ops::Bound;

use heed::types::Bytes;

use super::open_blocks::OpenBlocks;
use super::overlay::{Change, Overlay};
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
        let lower = if start.is_empty() { Bound::Unbounded } else { Bound::Included(start) };
        let bounds = (lower, end.map_or(Bound::Unbounded, Bound::Excluded));
        let database = self.store.table(table);
        let cursor = match reverse {
            false => database.range(self.reader(), &bounds).map(Cursor::Forward),
            true => database.rev_range(self.reader(), &bounds).map(Cursor::Backward),
        };
        let mut cursor = cursor.map_err(|error| self.store.convert_error(error))?;
        if let Some(overlay) = self.overlay() {
            cursor = Cursor::Merged(Box::new(Merged {
                stored: cursor,
                next_stored: None,
                overlay,
                next_change: overlay.first(table, bounds, reverse),
                table,
                limit: if reverse { bounds.0 } else { bounds.1 }.map(Vec::from),
                reverse,
            }));
        }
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

    /// The first entry at or after `key`.
    pub fn seek(&self, table: Table, key: &[u8]) -> Result<Option<Pair<'_>>> {
        if self.overlay().is_some() {
            return self.range(table, key, None, false)?.next().transpose();
        }
        let found = self.store.table(table).get_greater_than_or_equal_to(self.reader(), key);
        let found = found.map_err(|error| self.store.convert_error(error))?;
        Ok(found.map(|(key, value)| (key, self.open_blocks.current(table, key, value))))
    }
}

enum Cursor<'t> {
    Forward(heed::RoRange<'t, Bytes, Bytes>),
    Backward(heed::RoRevRange<'t, Bytes, Bytes>),
    Merged(Box<Merged<'t>>),
}

impl<'t> Cursor<'t> {
    #[inline]
    fn next(&mut self) -> Option<heed::Result<Pair<'t>>> {
        match self {
            Self::Forward(range) => range.next(),
            Self::Backward(range) => range.next(),
            Self::Merged(merged) => merged.next().transpose(),
        }
    }
}

/// A range of a snapshot, as an overlay changes it.
struct Merged<'t> {
    stored: Cursor<'t>,
    /// What `stored` gave last, if that has not been used yet.
    next_stored: Option<Option<Pair<'t>>>,
    overlay: &'t Overlay,
    next_change: Option<Change<'t>>,
    table: Table,
    /// The bound towards which the cursor moves.
    limit: Bound<Vec<u8>>,
    reverse: bool,
}

impl<'t> Merged<'t> {
    #[inline(never)]
    fn next(&mut self) -> heed::Result<Option<Pair<'t>>> {
        loop {
            let stored = match self.next_stored.take() {
                Some(stored) => stored,
                None => self.stored.next().transpose()?,
            };
            let Some((key, value)) = self.next_change else { return Ok(stored) };
            let order = stored.map_or(Ordering::Greater, |(stored_key, _)| match self.reverse {
                false => stored_key.cmp(key),
                true => key.cmp(stored_key),
            });
            match order {
                Ordering::Less => return Ok(stored),
                Ordering::Equal => {}
                Ordering::Greater => self.next_stored = Some(stored),
            }
            let limit = self.limit.as_ref().map(Vec::as_slice);
            let rest = match self.reverse {
                false => (Bound::Excluded(key), limit),
                true => (limit, Bound::Excluded(key)),
            };
            self.next_change = self.overlay.first(self.table, rest, self.reverse);
            if let Some(value) = value {
                return Ok(Some((key, value)));
            }
        }
    }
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
        let next = self.cursor.as_mut()?.next();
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

//! Gives transactions the store's hints, and decides when the store gets a table for them.

use super::txn::Txn;
use crate::error::Result;
use crate::storage::cache::hints::HintTable;
use crate::storage::lmdb::Table;

/// A larger table takes longer to clear. It waits for as many lookups as a fence does, once for each
/// this many entries of `index`.
const ENTRIES_PER_WAIT: usize = 1 << 15;

impl Txn<'_> {
    /// The store's hints, if it has any yet.
    #[inline]
    pub fn hints(&self) -> Option<HintTable<'_>> {
        self.store.hints.table()
    }

    /// The table in which to store a hint that a lookup has lacked, and whether it has room for every
    /// entry of `index`. There is none until enough lookups have asked, so a short program never pays.
    pub fn hints_to_fill(&self) -> Result<Option<(HintTable<'_>, bool)>> {
        let hints = &self.store.hints;
        let entries = self.size(Table::Index)?.0;
        let least_lookups = self.store.tuning.min_fence_misses * (1 + entries / ENTRIES_PER_WAIT);
        if !hints.is_wanted(least_lookups) {
            return Ok(None);
        }
        hints.reserve(entries);
        Ok(hints.table().map(|table| (table, entries < table.slots())))
    }
}

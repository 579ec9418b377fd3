//! Holds back the entries of a load that outgrows memory, so that each block is written only once.

use super::{Entry, insert};
use crate::error::Result;
use crate::storage::sorted_runs::{Key, Runs};
use crate::storage::{Table, Txn};

/// How many merged entries go into the table at a time.
const ENTRIES_PER_INSERT: usize = 1 << 18;

/// The entries that wait for one of the two tables.
pub(crate) struct Spill {
    table: Table,
    runs: Runs,
}

fn entry([node, far, edge]: Key) -> Entry {
    Entry { node, far, edge }
}

impl Spill {
    pub fn new(txn: &Txn<'_>, table: Table) -> Self {
        Self { table, runs: Runs::new(txn) }
    }

    /// Takes entries that are in order. With the last, all of them go into the table.
    pub fn add(&mut self, txn: &mut Txn<'_>, sorted: Vec<Entry>, is_last: bool) -> Result<()> {
        let table = self.table;
        if is_last && self.runs.is_empty() {
            return insert(txn, table, sorted);
        }
        if !sorted.is_empty() {
            let keyed = |Entry { node, far, edge }| ([node, far, edge], &[][..]);
            self.runs.add(sorted.into_iter().map(keyed))?;
        }
        if !is_last {
            return Ok(());
        }
        let mut merged = Vec::new();
        std::mem::replace(&mut self.runs, Runs::new(txn)).merge(
            |key| entry(*key).order(),
            |key, _| {
                merged.push(entry(key));
                match merged.len() {
                    ENTRIES_PER_INSERT => insert(txn, table, merged.drain(..)),
                    _ => Ok(()),
                }
            },
        )?;
        insert(txn, table, merged)
    }
}

//! Rolls a write transaction back to a savepoint.

use std::collections::BTreeSet;

use zerocopy::FromBytes;

use super::slabs::Space;
use crate::error::Result;
use crate::storage::lmdb::Table;
use crate::storage::transaction::{Savepoint, Txn};

impl Txn<'_> {
    /// Takes back what was written since the savepoint. After a failure, the transaction refuses to
    /// commit.
    pub fn roll_back(&mut self, savepoint: Savepoint) -> Result<()> {
        // A restored slab has its old bytes at a new address. Its space needs a new stamp, or the
        // fences of every process would go on using the old address.
        let mut spaces = BTreeSet::new();
        let restored = self.restore(&savepoint, |table, key| {
            if matches!(table, Table::Vectors | Table::VectorLinks) {
                spaces.extend(Space::read_from_prefix(key).ok().map(|(space, _)| space));
            }
        });
        let outcome =
            restored.and_then(|()| spaces.into_iter().try_for_each(|space| space.restamp(self)));
        self.end_rollback(savepoint, outcome)
    }
}

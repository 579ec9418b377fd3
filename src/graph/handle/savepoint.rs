//! Makes a part of a write transaction all or nothing.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use crate::error::Error;
use crate::graph::WriteTxn;

impl WriteTxn<'_> {
    /// Runs `body`. If it fails or panics, all that it wrote is taken back, and the transaction can
    /// carry on. Calls may nest, and the cost depends only on what `body` writes.
    ///
    /// If the storage fails during the rollback too, the transaction can no longer commit.
    #[cfg_attr(not(any(feature = "query", feature = "testing")), allow(dead_code))]
    pub(crate) fn atomically<R, E: From<Error>>(
        &mut self,
        body: impl FnOnce(&mut Self) -> Result<R, E>,
    ) -> Result<R, E> {
        self.check_usable()?;
        // These two are all the state that a transaction keeps between operations, besides its
        // tables.
        let catalog = self.catalog();
        let deferred = self.change.vectors.deferred();
        let savepoint = self.read.cx.txn.savepoint()?;

        let outcome = catch_unwind(AssertUnwindSafe(|| body(self)));
        if matches!(outcome, Ok(Ok(_))) {
            self.read.cx.txn.release(savepoint);
        } else {
            self.broken = self.read.cx.txn.roll_back(savepoint).is_err();
            self.read.cx.catalog = catalog;
            self.change.vectors.restore_deferred(deferred);
        }
        outcome.unwrap_or_else(|panic| resume_unwind(panic))
    }
}

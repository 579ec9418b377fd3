//! Backs up a live store, and lists its readers.

use std::path::Path;

use crate::error::{Error, Result};
use crate::graph::Graph;
use crate::storage::{OpenReader, files};

impl Graph {
    /// Copies the last commit into a new store at `destination`, while readers and writers carry on.
    ///
    /// The copy has no free pages, so this is also how space is reclaimed. It is flushed to disk,
    /// and appears whole or not at all. `destination` must be missing or an empty directory.
    ///
    /// # Errors
    ///
    /// The copy must pass [`check`](crate::ReadTxn::check). If it does not, the error is
    /// [`Error::Corrupt`], with the first problem, and no copy is left.
    pub fn backup(&self, destination: impl AsRef<Path>) -> Result<()> {
        files::copy(self.store(), destination.as_ref(), |copy| {
            let report = self.options().graph_over(copy).read()?.check()?;
            match report.problems.first() {
                None => Ok(()),
                Some(problem) => Err(Error::corrupt(format_args!(
                    "in `{}`, {}, so no backup was made",
                    problem.table, problem.description
                ))),
            }
        })
    }

    /// The read transactions that are open on the store in any process, oldest first.
    pub fn readers(&self) -> Result<Vec<OpenReader>> {
        self.store().readers()
    }
}

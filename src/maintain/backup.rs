//! Backs up a live store, and lists its readers.

use std::path::Path;

use crate::error::{Error, Result};
use crate::graph::Graph;
use crate::storage::{OpenReader, files};

impl Graph {
    /// Copies the last commit into a new store at `destination`, while readers and writers carry
    /// on.
    ///
    /// The copy has no free pages, so this is also how space is reclaimed. It is flushed to disk,
    /// and appears complete or not at all.
    ///
    /// ```
    /// # use capngraph::Graph;
    /// # let graph = flights::sample()?;
    /// # let destination = graph.path().join("backup.db");
    /// graph.backup(&destination)?;
    ///
    /// let copy = Graph::open_existing(&destination)?;
    /// assert_eq!(copy.read()?.count_by_name("Airport")?, 4);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::AlreadyExists`] unless `destination` is missing or an empty directory.
    /// [`Error::Corrupt`], with the first problem, if the copy does not pass
    /// [`check`](crate::ReadTxn::check). No copy is then left.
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

    /// The read transactions that are open on the store in any process, oldest first. A transaction
    /// that stays open keeps old pages from being reused, so look here when the file keeps growing.
    ///
    /// ```
    /// # let graph = flights::sample()?;
    /// for reader in graph.readers()? {
    ///     println!("{reader:?}");
    /// }
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Fails only if LMDB's table of readers cannot be read.
    pub fn readers(&self) -> Result<Vec<OpenReader>> {
        self.store().readers()
    }
}

//! The ways to open a graph.

use std::path::Path;

use capngraph_schema::Schema;

use super::Graph;
use crate::error::{Error, Result};
use crate::schema::model::Model;
use crate::schema::stored;
use crate::storage::format::{self, Formats};
use crate::storage::{Durability, Progress, Store, Tuning, files};

/// Opens a [`Graph`] with other than the default settings.
///
/// ```no_run
/// let graph = capngraph::Options::new().read_only(true).open_existing("flights.db")?;
/// # Ok::<(), capngraph::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub(crate) read_only: bool,
    pub(crate) durability: Durability,
    pub(crate) allow_upgrade: bool,
    pub(crate) tuning: Tuning,
    pub(crate) formats: Formats,
}

impl Options {
    /// Readable, writable and fully durable.
    pub fn new() -> Self {
        Self::default()
    }

    /// Refuses writes, and never creates a store. It works on read-only files and media.
    #[must_use]
    pub fn read_only(self, read_only: bool) -> Self {
        Self { read_only, ..self }
    }

    /// Sets what this handle's commits promise. Each weaker mode says what it risks.
    #[must_use]
    pub fn durability(self, durability: Durability) -> Self {
        Self { durability, ..self }
    }

    /// Lets opening upgrade a store of an older format, which cannot be undone: back it up first.
    /// The environment variable `CAPNGRAPH_ALLOW_UPGRADE=1` does the same.
    #[must_use]
    pub fn allow_upgrade(self, allow_upgrade: bool) -> Self {
        Self { allow_upgrade, ..self }
    }

    /// Upgrades a store to this release's format, which cannot be undone: back it up first. It calls
    /// `report` after each batch, and resumes after a crash. Returns the old format and the new.
    pub fn upgrade(
        &self,
        path: impl AsRef<Path>,
        mut report: impl FnMut(Progress<'_>),
    ) -> Result<(u32, u32)> {
        if self.read_only {
            return Err(Error::ReadOnly);
        }
        let store = files::open(path.as_ref(), false, self.tuning)?;
        let old = self.formats.version(&store.read()?, &store.path)?;
        self.formats.upgrade(&mut store.writer(self.durability)?, &store.path, &mut report)?;
        Ok((old, self.formats.current()))
    }

    /// Upgrades the store if it needs that and may have it.
    pub(super) fn upgrade_if_allowed(&self, store: &Store) -> Result<()> {
        let txn = store.read()?;
        let outdated = self.formats.version(&txn, &store.path)? < self.formats.current();
        let by_environment =
            || std::env::var_os(format::ALLOW_UPGRADE).is_some_and(|value| value == "1");
        if outdated
            && !self.read_only
            && (self.allow_upgrade || by_environment() || format::is_empty(&txn)?)
        {
            drop(txn);
            self.upgrade(&store.path, |_| ())?;
        }
        Ok(())
    }

    /// Like [`Graph::open`].
    pub fn open(&self, path: impl AsRef<Path>, schema: &Schema) -> Result<Graph> {
        let (path, model) = (path.as_ref(), Model::new(schema)?);
        if !self.read_only && !files::exists(path) {
            match files::create(path, |txn| stored::initialise(txn, schema, &model, self.formats)) {
                // Another thread or process was first.
                Ok(()) | Err(Error::AlreadyExists(_)) => {}
                Err(error) => return Err(error),
            }
        }
        Graph::attach(path, Some(model), self)
    }

    /// Like [`Graph::create`].
    pub fn create(&self, path: impl AsRef<Path>, schema: &Schema) -> Result<Graph> {
        if self.read_only {
            return Err(Error::ReadOnly);
        }
        let (path, model) = (path.as_ref(), Model::new(schema)?);
        files::create(path, |txn| stored::initialise(txn, schema, &model, self.formats))?;
        Graph::attach(path, Some(model), self)
    }

    /// Like [`Graph::open_existing`].
    pub fn open_existing(&self, path: impl AsRef<Path>) -> Result<Graph> {
        Graph::attach(path.as_ref(), None, self)
    }
}

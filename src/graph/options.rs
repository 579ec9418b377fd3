//! The ways to open a graph.

use std::path::Path;

use capngraph_schema::Schema;

use super::Graph;
use crate::error::{Error, Result};
use crate::schema::model::Model;
use crate::schema::stored;
use crate::storage::{Durability, Tuning, files};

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
    pub(crate) tuning: Tuning,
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

    /// Like [`Graph::open`].
    pub fn open(&self, path: impl AsRef<Path>, schema: &Schema) -> Result<Graph> {
        let (path, model) = (path.as_ref(), Model::new(schema)?);
        if !self.read_only && !files::exists(path) {
            match files::create(path, |txn| stored::initialise(txn, schema, &model)) {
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
        files::create(path, |txn| stored::initialise(txn, schema, &model))?;
        Graph::attach(path, Some(model), self)
    }

    /// Like [`Graph::open_existing`].
    pub fn open_existing(&self, path: impl AsRef<Path>) -> Result<Graph> {
        Graph::attach(path.as_ref(), None, self)
    }
}

//! Named graphs under one root directory.

use std::path::{Path, PathBuf};

use capngraph_schema::Schema;

use super::{Graph, Options};
use crate::error::{Error, Result};
use crate::storage::{files, open};

const MAX_NAME_BYTES: usize = 64;

/// Independent graphs under one root, each with its own schema, dictionary, counters and writer.
///
/// A name has 1 to 64 lower-case ASCII letters, digits, `-` and `_`, so it cannot leave the root,
/// and means the same on every file system.
///
/// ```
/// # let scratch = flights::sample()?;
/// # let root = scratch.path().join("tenants");
/// let tenants = capngraph::Namespaces::new(root);
/// let north = tenants.open("north", &flights::SCHEMA)?;
/// assert_eq!(tenants.list()?, ["north"]);
///
/// drop(north);
/// tenants.drop("north")?;
/// assert!(tenants.list()?.is_empty());
/// # Ok::<(), capngraph::Error>(())
/// ```
///
/// # Errors
///
/// Each method that takes a name fails with [`InvalidRequest`](crate::Error::InvalidRequest) if
/// the name is not legal. Those that need the graph to exist fail with
/// [`UnknownName`](crate::Error::UnknownName) if it does not.
#[derive(Clone, Debug)]
pub struct Namespaces {
    directory: PathBuf,
    options: Options,
}

impl Namespaces {
    /// The graphs under `root`. Nothing is created until a graph is.
    pub fn new(root: impl AsRef<Path>) -> Self {
        Self::with_options(root, Options::new())
    }

    /// Like [`new`](Self::new), with the options to open each graph with.
    pub fn with_options(root: impl AsRef<Path>, options: Options) -> Self {
        Self { directory: root.as_ref().join("namespaces"), options }
    }

    /// The directory of a graph, which need not exist.
    pub fn path(&self, name: &str) -> Result<PathBuf> {
        let legal = |byte: u8| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-' | b'_');
        if !(1..=MAX_NAME_BYTES).contains(&name.len()) || !name.bytes().all(legal) {
            return Err(Error::InvalidRequest(format!(
                "{name:?} cannot name a namespace; use 1 to {MAX_NAME_BYTES} lower-case ASCII \
                 letters, digits, `-` and `_`"
            )));
        }
        let path = self.directory.join(name);
        if path.is_symlink() {
            let why = "is a symbolic link, which could lead out of the root";
            return Err(Error::InvalidRequest(format!("{} {why}", path.display())));
        }
        Ok(path)
    }

    /// Like [`Graph::create`].
    pub fn create(&self, name: &str, schema: &Schema) -> Result<Graph> {
        self.options.create(self.path(name)?, schema)
    }

    /// Like [`Graph::open`].
    pub fn open(&self, name: &str, schema: &Schema) -> Result<Graph> {
        self.options.open(self.path(name)?, schema)
    }

    /// Like [`Graph::open_existing`].
    pub fn open_existing(&self, name: &str) -> Result<Graph> {
        self.options.open_existing(self.existing(name)?)
    }

    /// The names of the graphs, sorted.
    pub fn list(&self) -> Result<Vec<String>> {
        let entries = match self.directory.read_dir() {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => return Ok(Vec::new()),
            entries => entries.map_err(Error::io(&self.directory))?,
        };
        let mut names = Vec::new();
        for entry in entries {
            let name = entry.map_err(Error::io(&self.directory))?.file_name().into_string();
            names.extend(
                name.ok().filter(|name| self.path(name).is_ok_and(|at| files::exists(&at))),
            );
        }
        names.sort();
        Ok(names)
    }

    /// Deletes a graph and its data for good. It is refused while any process has the graph open.
    ///
    /// # Errors
    ///
    /// [`Busy`](crate::Error::Busy), of kind [`InUse`](crate::ErrorKind::InUse), if the graph is
    /// open.
    pub fn drop(&self, name: &str) -> Result<()> {
        if self.options.read_only {
            return Err(Error::ReadOnly);
        }
        open::remove(&self.existing(name)?)
    }

    fn existing(&self, name: &str) -> Result<PathBuf> {
        let path = self.path(name)?;
        if files::exists(&path) {
            return Ok(path);
        }
        let known = self.list()?;
        Err(Error::unknown(
            format!("there is no namespace `{name}`"),
            name,
            known.iter().map(String::as_str),
        ))
    }
}

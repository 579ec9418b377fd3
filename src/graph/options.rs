//! The ways to open a graph.

use std::path::Path;

use capngraph_schema::Schema;

use super::Graph;
use crate::error::{Error, Result};
use crate::schema::model::Model;
use crate::schema::stored;
use crate::storage::format::{self, Formats};
use crate::storage::{Durability, Progress, Store, Tuning, Txn, files, open};

/// Opens a [`Graph`] with other than the default settings.
///
/// ```
/// # let sample = flights::sample()?;
/// # let path = sample.path();
/// let graph = capngraph::Options::new().read_only(true).open_existing(path)?;
/// assert!(matches!(graph.write(|_| Ok(())), Err(capngraph::Error::ReadOnly)));
/// # Ok::<(), capngraph::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub(crate) read_only: bool,
    pub(crate) verify_pages: bool,
    pub(crate) durability: Durability,
    pub(crate) share_commits: Option<bool>,
    pub(crate) allow_upgrade: Option<bool>,
    pub(crate) tuning: Tuning,
    pub(crate) formats: Formats,
}

/// The formats before and after [`Options::upgrade`]. They are equal if there was nothing to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Upgraded {
    /// The format that the store had.
    pub from: u32,
    /// The format that it has now.
    pub to: u32,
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

    /// Verifies all of LMDB's own pages before the store is used, and refuses it with an error that
    /// names a damaged page.
    ///
    /// LMDB trusts its pages, so damage in them can crash the process. Turn this on for a store that
    /// comes from elsewhere. It reads the header of every page, and the pages of the B+trees whole.
    #[must_use]
    pub fn verify_pages(self, verify_pages: bool) -> Self {
        Self { verify_pages, ..self }
    }

    pub(super) fn verify_if_asked(&self, store: &Store) -> Result<()> {
        if self.verify_pages { store.read()?.refuse_damaged_pages() } else { Ok(()) }
    }

    /// Sets what this handle's commits promise. Each weaker mode says what it risks.
    #[must_use]
    pub fn durability(self, durability: Durability) -> Self {
        Self { durability, ..self }
    }

    /// Whether threads that are waiting to [`write`](Graph::write) may share one commit, which
    /// saves a flush for each.
    ///
    /// | Setting | Commits are shared | A read on another thread |
    /// |---|---|---|
    /// | The default | While no thread of the process is reading | Waits for a shared commit that is under way, and stops the sharing for a second |
    /// | `true` | Beside readers too | Never waits. **If it is made for a write's body, it may miss the writes before that body**, which can lose an update |
    /// | `false` | Never | Never waits |
    ///
    /// So a service that reads and writes on many threads should pass `true`, if each body reads only
    /// on its own thread.
    ///
    /// Their bodies still run one after another, each on its own thread, and each sees the changes of
    /// those before it. One that fails or panics is taken back alone. Each call returns once all the
    /// bodies have run and the commit is durable. If the storage fails, they all fail.
    ///
    /// A body joins earlier writes only if its last four runs each took under 5 ms, and none has begun
    /// a read transaction. If one that has joined runs for 20 ms, changes 4 MiB or calls
    /// [`Graph::read`], the earlier writes are committed and return without it. It then commits
    /// alone. So a body may wait for an earlier write to return, and its own reads see that write.
    ///
    /// Turn this off in these cases:
    ///
    /// - Each write needs a commit of its own.
    /// - A body has another *process* read the store, which must see every earlier write.
    /// - A process of the first release writes the store too, and [`Busy`](crate::Error::Busy) is not
    ///   retried. If that process commits between the earlier writes and a body that has left them,
    ///   the body's write fails with that error.
    #[must_use]
    pub fn share_commits(self, share_commits: bool) -> Self {
        Self { share_commits: Some(share_commits), ..self }
    }

    /// Lets opening upgrade a store of an older format, which cannot be undone: back it up first.
    /// Where this is not called, the environment variable `CAPNGRAPH_ALLOW_UPGRADE=1` allows it.
    #[must_use]
    pub fn allow_upgrade(self, allow_upgrade: bool) -> Self {
        Self { allow_upgrade: Some(allow_upgrade), ..self }
    }

    /// Upgrades a store to this release's format, which cannot be undone: back it up first. It calls
    /// `report` after each batch, and resumes after a crash.
    ///
    /// # Errors
    ///
    /// [`NoStore`](crate::Error::NoStore) if there is no store,
    /// [`ReadOnly`](crate::Error::ReadOnly) under [`read_only`](Self::read_only), and
    /// [`Format`](crate::Error::Format) if the store is from a later release.
    pub fn upgrade(
        &self,
        path: impl AsRef<Path>,
        mut report: impl FnMut(Progress<'_>),
    ) -> Result<Upgraded> {
        if self.read_only {
            return Err(Error::ReadOnly);
        }
        let store = open::store(path.as_ref(), false, self.tuning)?;
        self.verify_if_asked(&store)?;
        let from = self.formats.version(&store.read()?, &store.path)?;
        self.formats.upgrade(&mut store.writer(self.durability)?, &store.path, &mut report)?;
        Ok(Upgraded { from, to: self.formats.current() })
    }

    /// Upgrades a store of an older format, if the user has allowed that or the store is empty.
    pub(super) fn upgrade_if_allowed(&self, store: &Store) -> Result<()> {
        let txn = store.read()?;
        let outdated = self.formats.version(&txn, &store.path)? < self.formats.current();
        let by_environment =
            || std::env::var_os(format::ALLOW_UPGRADE).is_some_and(|value| value == "1");
        if outdated
            && !self.read_only
            && (self.allow_upgrade.unwrap_or_else(by_environment) || format::is_empty(&txn)?)
        {
            drop(txn);
            self.upgrade(&store.path, |_| ())?;
        }
        Ok(())
    }

    /// Like [`Graph::open`].
    pub fn open(&self, path: impl AsRef<Path>, schema: &Schema) -> Result<Graph> {
        let path = path.as_ref();
        let model = Model::new(schema)?;
        if !self.read_only && !files::exists(path) {
            match self.create_empty(path, schema, &model) {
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
        let path = path.as_ref();
        let model = Model::new(schema)?;
        self.create_empty(path, schema, &model)?;
        Graph::attach(path, Some(model), self)
    }

    fn create_empty(&self, path: &Path, schema: &Schema, model: &Model) -> Result<()> {
        let tuning = Tuning { headroom: 1 << 28, ..Tuning::default() };
        let initialise = |txn: &mut Txn<'_>| stored::initialise(txn, schema, model);
        Self { tuning, ..self.clone() }.create_filled(path, initialise, |_| Ok(()))
    }

    /// Creates a store that appears only once `fill` has returned `Ok`. `initialise` gives it a schema.
    pub(crate) fn create_filled<E: From<Error>>(
        &self,
        path: &Path,
        initialise: impl FnOnce(&mut Txn<'_>) -> Result<()>,
        fill: impl FnOnce(Graph) -> Result<(), E>,
    ) -> Result<(), E> {
        let initialise = |txn: &mut Txn<'_>| self.formats.stamp(txn).and_then(|()| initialise(txn));
        files::create(path, self.tuning, initialise, |store| fill(self.graph_over(store)))
    }

    /// A handle to a store that is still being created, which only the caller can reach.
    pub(crate) fn graph_over(&self, store: Store) -> Graph {
        Graph::over(store.into(), None, self)
    }

    /// Like [`Graph::open_existing`].
    pub fn open_existing(&self, path: impl AsRef<Path>) -> Result<Graph> {
        Graph::attach(path.as_ref(), None, self)
    }
}

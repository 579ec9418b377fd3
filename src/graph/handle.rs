//! The handle to an open store, from which transactions begin.

mod caller_history;
mod savepoint;
mod write_turn;

pub(super) use self::caller_history::note_look_at_last_commit;

use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock};

use capngraph_schema::Schema;

use self::caller_history::CallerHistory;
use super::temporary::TemporaryDirectory;
use super::{Options, ReadTxn, WriteTxn};
use crate::error::{Error, Result};
use crate::schema::model::Model;
use crate::schema::{Catalog, Context};
use crate::storage::meta::Item;
use crate::storage::{Durability, Lease, Store, Striped, Txn, Writer, lock, open, runner};

/// An open graph. Clones share it, and it can be used from any thread.
///
/// Any number of threads and processes may read it while one writes.
#[derive(Clone)]
pub struct Graph(Arc<Shared>);

struct Shared {
    store: Arc<Store>,
    options: Options,
    /// The schema that the program opened the graph with.
    program: Option<Model>,
    /// The catalog that was last loaded.
    latest_catalog: Mutex<Option<Lease<Catalog>>>,
    /// Each thread has its own, so that beginning a transaction takes no shared lock.
    cached: Striped<Mutex<Option<CachedCatalog>>>,
    callers: CallerHistory,
    /// Set for a temporary graph. It comes after `store`, so that the store is closed first.
    temporary: OnceLock<TemporaryDirectory>,
}

/// The snapshot that a thread last began with, and its catalog.
type CachedCatalog = (u64, Lease<Catalog>);

impl Graph {
    /// Opens the store in the directory `path`, and creates it if there is none.
    ///
    /// ```
    /// # let scratch = flights::sample()?;
    /// # let path = scratch.path().join("flights.db");
    /// let graph = capngraph::Graph::open(&path, &flights::SCHEMA)?;
    /// assert_eq!(graph.read()?.count::<flights::Airport>()?, 0);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - [`SchemaMismatch`](crate::Error::SchemaMismatch), which names the difference, if the
    ///   store's schema disagrees with `schema`.
    /// - [`NotAStore`](crate::Error::NotAStore) or [`Format`](crate::Error::Format) if the data
    ///   file is not one that this release can use.
    /// - [`Io`](crate::Error::Io) if the directory cannot be created, read or written.
    pub fn open(path: impl AsRef<Path>, schema: &Schema) -> Result<Self> {
        Options::new().open(path, schema)
    }

    /// Creates a store, and fails if `path` already has one.
    ///
    /// ```
    /// # let scratch = flights::sample()?;
    /// # let path = scratch.path().join("flights.db");
    /// use capngraph::{Error, Graph};
    ///
    /// Graph::create(&path, &flights::SCHEMA)?;
    /// assert!(matches!(Graph::create(&path, &flights::SCHEMA), Err(Error::AlreadyExists(_))));
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`AlreadyExists`](crate::Error::AlreadyExists) if there is a store, and
    /// [`Io`](crate::Error::Io) if the directory cannot be created or written.
    pub fn create(path: impl AsRef<Path>, schema: &Schema) -> Result<Self> {
        Options::new().create(path, schema)
    }

    /// Opens a store with whatever schema it has, for work by name. It never creates one.
    ///
    /// ```
    /// # let sample = flights::sample()?;
    /// # let path = sample.path();
    /// let graph = capngraph::Graph::open_existing(path)?;
    /// assert_eq!(graph.read()?.count_by_name("Airport")?, 4);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`NoStore`](crate::Error::NoStore) if there is no store, and otherwise those of
    /// [`open`](Self::open).
    pub fn open_existing(path: impl AsRef<Path>) -> Result<Self> {
        Options::new().open_existing(path)
    }

    /// Creates an empty graph for a test, in a new directory under [`std::env::temp_dir`].
    ///
    /// Its files are deleted when its last clone and [`OwnedReadTxn`](crate::OwnedReadTxn) are
    /// dropped. Commits are not flushed to disk, which makes them fast.
    ///
    /// ```
    /// let graph = capngraph::Graph::temporary(&flights::SCHEMA)?;
    /// assert_eq!(graph.read()?.count::<flights::Airport>()?, 0);
    ///
    /// let directory = graph.path().to_owned();
    /// drop(graph);
    /// assert!(!directory.exists());
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Io`] if the directory cannot be made.
    pub fn temporary(schema: &Schema) -> Result<Self> {
        let directory = TemporaryDirectory::create()?;
        let options = Options::new().durability(Durability::MayCorruptOnPowerLoss);
        let graph = options.create(directory.path(), schema)?;
        graph.0.temporary.get_or_init(|| directory);
        Ok(graph)
    }

    pub(super) fn attach(path: &Path, program: Option<Model>, options: &Options) -> Result<Self> {
        let store = open::store(path, options.read_only, options.tuning)?;
        options.verify_if_asked(&store)?;
        options.upgrade_if_allowed(&store)?;
        let graph = Self::over(store, program, options);
        graph.read()?;
        Ok(graph)
    }

    pub(super) fn over(store: Arc<Store>, program: Option<Model>, options: &Options) -> Self {
        Self(Arc::new(Shared {
            store,
            options: options.clone(),
            program,
            latest_catalog: Mutex::default(),
            cached: Striped::default(),
            callers: CallerHistory::default(),
            temporary: OnceLock::new(),
        }))
    }

    /// The store's directory.
    pub fn path(&self) -> &Path {
        &self.0.store.path
    }

    pub(crate) fn options(&self) -> &Options {
        &self.0.options
    }

    pub(crate) fn store(&self) -> &Store {
        &self.0.store
    }

    /// Begins a read transaction: a snapshot of the last commit, which later writes do not change.
    ///
    /// A reader never waits for a write's body, nor a writer for a reader. At most once a second, the
    /// readers of a process may wait for a [shared commit](Options::share_commits) to be flushed. The
    /// pages of a snapshot are not reused until it ends, so a long read beside a busy writer makes the
    /// file grow.
    ///
    /// ```
    /// # use flights::Airport;
    /// # let graph = flights::sample()?;
    /// let before = graph.read()?;
    /// graph.write(|txn| txn.upsert::<Airport>("SYD", |mut airport| airport.set_city("Sydney")))?;
    /// assert_eq!(before.count::<Airport>()?, 4);
    /// assert_eq!(graph.read()?.count::<Airport>()?, 5);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - [`Limit`](crate::Error::Limit) if too many read transactions are open, and
    ///   [`Busy`](crate::Error::Busy) if another process has grown the store while older ones are
    ///   open here. Both are [retryable](Error::is_retryable).
    /// - [`SchemaMismatch`](crate::Error::SchemaMismatch) if the store has since evolved beyond
    ///   what this program can read.
    pub fn read(&self) -> Result<ReadTxn<'_>> {
        note_look_at_last_commit();
        self.0.store.commit_earlier_writes()?;
        self.enter(self.0.store.read()?)
    }

    fn enter<'g>(&'g self, txn: Txn<'g>) -> Result<ReadTxn<'g>> {
        let catalog = self.cached_catalog(&txn)?;
        Ok(ReadTxn::new(Context { txn, catalog }, self))
    }

    #[inline]
    fn cached_catalog(&self, txn: &Txn<'_>) -> Result<Lease<Catalog>> {
        let snapshot = txn.snapshot();
        let mut cached = lock(self.0.cached.own());
        Ok(match &*cached {
            Some((same, catalog)) if *same == snapshot => catalog.clone(),
            _ => cached.insert((snapshot, self.catalog_of(txn)?)).1.clone(),
        })
    }

    fn catalog_of(&self, txn: &Txn<'_>) -> Result<Lease<Catalog>> {
        self.0.options.formats.check(txn, self.path())?;
        let versions = Item::Versions.read(txn)?;
        let mut loaded = lock(&self.0.latest_catalog);
        Ok(match &*loaded {
            Some(catalog) if catalog.versions == versions => catalog.fork(),
            _ => loaded.insert(self.load_catalog(txn)?).fork(),
        })
    }

    pub(crate) fn load_catalog(&self, txn: &Txn<'_>) -> Result<Lease<Catalog>> {
        Catalog::load(txn, self.0.program.as_ref()).map(Lease::new)
    }

    /// Runs `body` in a write transaction, and commits if it returns `Ok`.
    ///
    /// An `Err` or a panic leaves the store as it was. Writers take turns, across processes too.
    ///
    /// Threads that are waiting to write may [share one commit](Options::share_commits). Each call
    /// still returns only when its change is durable.
    ///
    /// ```
    /// # use flights::{Airport, Route};
    /// # let graph = flights::sample()?;
    /// # let [aus] = flights::airports(&graph, ["AUS"])?;
    /// graph.write(|txn| {
    ///     let sydney = txn.upsert::<Airport>("SYD", |mut airport| airport.set_city("Sydney"))?;
    ///     txn.link::<Route>(aus, sydney, |mut route| route.set_dist(8460))
    /// })?;
    /// assert_eq!(graph.read()?.degree(aus, Route::OUT)?, 3);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The error that `body` returns, or:
    ///
    /// - [`ReadOnly`](crate::Error::ReadOnly) if the graph was opened for reading only.
    /// - [`Full`](crate::Error::Full) or [`Io`](crate::Error::Io) if the commit cannot be written.
    /// - [`Busy`](crate::Error::Busy), of kind [`NestedWrite`](crate::ErrorKind::NestedWrite), if
    ///   this thread is already inside a write on the store.
    #[track_caller]
    pub fn write<R>(&self, body: impl FnOnce(&mut WriteTxn<'_>) -> Result<R>) -> Result<R> {
        self.try_write(body)
    }

    /// Like [`write`](Self::write), for a body with an error type of its own.
    ///
    /// ```
    /// # use flights::Airport;
    /// # let graph = flights::sample()?;
    /// # let [aus] = flights::airports(&graph, ["AUS"])?;
    /// graph.try_write(|txn| -> Result<(), Box<dyn std::error::Error>> {
    ///     txn.set(aus, Airport::RUNWAYS, "3".parse::<u8>()?)?;
    ///     Ok(())
    /// })?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The error that `body` returns, or one of [`write`](Self::write), converted.
    #[track_caller]
    pub fn try_write<R, E: From<Error>>(
        &self,
        body: impl FnOnce(&mut WriteTxn<'_>) -> Result<R, E>,
    ) -> Result<R, E> {
        self.write_in_turn(std::panic::Location::caller(), body)
    }

    /// Takes this process's write lock, which the caller may hold over several transactions.
    pub(crate) fn writer(&self) -> Result<Writer<'_>> {
        if self.0.options.read_only {
            return Err(Error::ReadOnly);
        }
        self.0.store.writer(self.0.options.durability)
    }

    pub(crate) fn write_as<'g, R, E: From<Error>>(
        &'g self,
        writer: &mut Writer<'g>,
        body: impl for<'w> FnOnce(&mut WriteTxn<'w>) -> Result<R, E>,
    ) -> Result<R, E> {
        let (mut txn, outcome) = self.within(writer.begin()?, body)?;
        runner::invalidate(&mut txn)?;
        txn.commit(writer)?;
        Ok(outcome)
    }

    /// Runs `body` on a write transaction, and returns that transaction uncommitted.
    pub(crate) fn within<'g, R, E: From<Error>>(
        &'g self,
        txn: Txn<'g>,
        body: impl for<'w> FnOnce(&mut WriteTxn<'w>) -> Result<R, E>,
    ) -> Result<(Txn<'g>, R), E> {
        let mut txn = WriteTxn::new(self.enter(txn)?);
        let outcome = body(&mut txn)?;
        Ok((txn.finish()?, outcome))
    }

    /// Flushes to disk the commits that were made with a weaker [`Durability`].
    ///
    /// # Errors
    ///
    /// [`Io`](crate::Error::Io) or [`Full`](crate::Error::Full) if the flush fails.
    pub fn sync(&self) -> Result<()> {
        if self.0.options.read_only { Ok(()) } else { self.0.store.sync() }
    }
}

impl std::fmt::Debug for Graph {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Graph").field("path", &self.path()).finish_non_exhaustive()
    }
}

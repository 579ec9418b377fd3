//! The native base of `capngraph.Graph`.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, Weak};

use capngraph::{Compiler, Durability, Error, Options, ProcessLocal, Schema};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::failure::{Failure, Outcome};
use crate::open_transaction::OpenTransaction;
use crate::result::QueryResult;
use crate::statement::{Limits, Statement};
use crate::task::{self, lock};
use crate::writers::refuse_nested_write;

/// A `.capnp` file, and the directories in which its imports are sought.
#[derive(FromPyObject)]
pub struct SchemaFile(PathBuf, Vec<PathBuf>);

impl SchemaFile {
    pub fn compile(&self) -> Outcome<Schema> {
        Ok(self.1.iter().fold(Compiler::new(), Compiler::import_path).compile(&self.0)?)
    }
}

/// The native base of `capngraph.Graph`.
#[pyclass(frozen, subclass, module = "capngraph._native")]
pub struct Graph {
    path: PathBuf,
    options: Options,
    /// `None` once the graph is closed.
    handle: Mutex<Option<ProcessLocal<Handle>>>,
    transactions: Mutex<Vec<Weak<OpenTransaction>>>,
}

struct Handle {
    /// It has no schema of its own, so that it follows the store's as that evolves.
    graph: capngraph::Graph,
    /// The handle that deletes a temporary graph's files.
    _temporary: Option<capngraph::Graph>,
}

impl Handle {
    fn open(
        path: Option<PathBuf>,
        schema: Option<SchemaFile>,
        create: bool,
        options: &Options,
    ) -> Outcome<Self> {
        let schema = schema.as_ref().map(SchemaFile::compile).transpose()?;
        let Some(path) = path else {
            let temporary =
                capngraph::Graph::temporary(&schema.unwrap_or_else(Schema::open_graph))?;
            let graph = options.open_existing(temporary.path())?;
            return Ok(Self { graph, _temporary: Some(temporary) });
        };
        let graph = match (options.open_existing(&path), schema) {
            (Ok(graph), Some(schema)) => options.open(&path, &schema).map(|_checked| graph)?,
            (Err(Error::NoStore(_)), schema) if create => {
                let _created = options.open(&path, &schema.unwrap_or_else(Schema::open_graph))?;
                options.open_existing(&path)?
            }
            (opened, _) => opened?,
        };
        Ok(Self { graph, _temporary: None })
    }
}

impl Graph {
    /// The library's handle. A forked child opens the store again at its first call.
    pub fn handle(&self, py: Python<'_>) -> PyResult<capngraph::Graph> {
        let own = lock(&self.handle).as_ref().map(|handle| Some(handle.get()?.graph.clone()));
        if let Some(graph) = own.ok_or_else(|| Failure::own("Closed", "the graph is closed"))? {
            return Ok(graph);
        }
        let graph = py.detach(|| self.options.open_existing(&self.path)).map_err(Failure::from)?;
        if let Some(handle) = &mut *lock(&self.handle) {
            *handle = ProcessLocal::new(Handle { graph: graph.clone(), _temporary: None });
        }
        Ok(graph)
    }

    /// The same, for work that takes the write lock.
    pub fn handle_for_writing(&self, py: Python<'_>) -> PyResult<capngraph::Graph> {
        let graph = self.handle(py)?;
        refuse_nested_write(&graph)?;
        Ok(graph)
    }

    /// Has `close` end this transaction.
    pub fn adopt(&self, transaction: &Arc<OpenTransaction>) {
        let mut transactions = lock(&self.transactions);
        transactions.retain(|known| known.upgrade().is_some_and(|known| known.is_open()));
        transactions.push(Arc::downgrade(transaction));
    }
}

#[pymethods]
impl Graph {
    /// With no `path`, the graph is temporary.
    #[new]
    fn new(
        py: Python<'_>,
        path: Option<PathBuf>,
        schema: Option<SchemaFile>,
        read_only: bool,
        create: bool,
        durability: &str,
    ) -> PyResult<Self> {
        let options = Options::new().read_only(read_only).durability(durability_named(durability)?);
        let handle = task::perform(py, None, {
            let options = options.clone();
            move |control| {
                control.begin().and_then(|()| Handle::open(path, schema, create, &options))
            }
        })?;
        Ok(Self {
            path: handle.graph.path().into(),
            options,
            handle: Mutex::new(Some(ProcessLocal::new(handle))),
            transactions: Mutex::default(),
        })
    }

    /// Runs one openCypher statement in a transaction of its own, and returns its whole result.
    ///
    /// `parameters` gives each `$name` its value. `timeout` is in seconds, and includes any wait for
    /// another writer. `memory_limit` (512 MiB) bounds the query's working memory and `result_limit`
    /// (4 GiB) its result, in bytes. `threads` is the most that it may use.
    #[pyo3(signature = (text, parameters=None, *, timeout=None, memory_limit=None, result_limit=None, threads=None))]
    #[allow(clippy::too_many_arguments)]
    fn query(
        &self,
        py: Python<'_>,
        text: &str,
        parameters: Option<&Bound<'_, PyAny>>,
        timeout: Option<f64>,
        memory_limit: Option<usize>,
        result_limit: Option<usize>,
        threads: Option<usize>,
    ) -> PyResult<QueryResult> {
        let limits = Limits { timeout, memory_limit, result_limit, threads };
        let statement = Statement::new(text, parameters, limits)?;
        QueryResult::of(py, text, statement.run_alone(py, self.handle(py)?)?)
    }

    /// Rolls back the graph's open transactions and closes it. Results stay usable.
    fn close(&self, py: Python<'_>) -> PyResult<()> {
        let handle = lock(&self.handle).take();
        let transactions = std::mem::take(&mut *lock(&self.transactions));
        for transaction in transactions.iter().filter_map(Weak::upgrade) {
            transaction.roll_back(py)?;
        }
        py.detach(|| drop(handle));
        Ok(())
    }

    /// Whether `close` has been called.
    #[getter]
    pub fn closed(&self) -> bool {
        lock(&self.handle).is_none()
    }

    /// The store's directory.
    #[getter]
    fn path(&self) -> &std::path::Path {
        &self.path
    }
}

fn durability_named(name: &str) -> PyResult<Durability> {
    match name {
        "full" => Ok(Durability::Full),
        "may_lose_last_commit" => Ok(Durability::MayLoseLastCommit),
        "may_corrupt_on_power_loss" => Ok(Durability::MayCorruptOnPowerLoss),
        _ => Err(PyValueError::new_err(format!(
            "durability is 'full', 'may_lose_last_commit' or 'may_corrupt_on_power_loss', not '{name}'"
        ))),
    }
}

//! The native base of `capngraph.Transaction`.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use pyo3::prelude::*;

use crate::graph::Graph;
use crate::open_transaction::OpenTransaction;
use crate::result::QueryResult;
use crate::statement::{Limits, Statement};
use crate::task::deadline_after;

/// The native base of `capngraph.Transaction`.
#[pyclass(frozen, subclass, module = "capngraph._native")]
pub struct Transaction {
    open: Arc<OpenTransaction>,
    /// The id of the commit that the transaction began from. Ids rise with each commit that writes.
    #[pyo3(get)]
    commit_id: u64,
    needs_commit: AtomicBool,
    /// Keeps a temporary graph's files.
    _graph: Py<Graph>,
}

#[pymethods]
impl Transaction {
    #[new]
    fn new(graph: Bound<'_, Graph>, write: bool, timeout: Option<f64>) -> PyResult<Self> {
        let py = graph.py();
        let handle = graph.get().handle(py)?;
        let (open, commit_id) = match write {
            true => OpenTransaction::write(py, handle, deadline_after(timeout)?)?,
            false => OpenTransaction::read(&handle)?,
        };
        let open = Arc::new(open);
        // Another thread may have closed the graph during the wait for the write lock.
        graph.get().handle(py)?;
        graph.get().adopt(&open);
        Ok(Self { open, commit_id, needs_commit: write.into(), _graph: graph.unbind() })
    }

    /// Runs one openCypher statement in this transaction, and returns its whole result.
    ///
    /// A statement that fails changes nothing, and the transaction stays usable. The arguments are
    /// those of `Graph.query`.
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
        QueryResult::of(py, text, self.open.query(py, Statement::new(text, parameters, limits)?)?)
    }

    /// Ends the transaction and keeps its changes. They are on disk when this returns.
    fn commit(&self, py: Python<'_>) -> PyResult<()> {
        self.needs_commit.store(false, Relaxed);
        self.open.commit(py)
    }

    /// Ends the transaction and discards its changes. It does nothing if the transaction has ended.
    fn rollback(&self, py: Python<'_>) -> PyResult<()> {
        self.needs_commit.store(false, Relaxed);
        self.open.roll_back(py)
    }

    /// Whether it is a write transaction that its user has not ended. If `close` ended it instead, its
    /// `with` block must raise, and not seem to commit.
    #[getter]
    fn _needs_commit(&self) -> bool {
        self.needs_commit.load(Relaxed)
    }

    /// Whether the transaction has ended.
    #[getter]
    fn closed(&self) -> bool {
        !self.open.is_open()
    }
}

//! The result of a statement. `capngraph._frames` and `capngraph._display` do the rest of its work.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use capngraph::Error;
use capngraph::files::Drawing;
use capngraph::query::{ResultTable, Value};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyException, PyIndexError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyDict, PyList, PySlice, PyString};

use crate::convert::{elements, to_python};
use crate::failure::{Outcome, inconvertible};
use crate::row::{Row, RowAt, column_named};
use crate::stream;

const MOST_CELLS_CONVERTED_AT_ONCE: usize = 1024;

/// All the rows of a statement's result. It is a sequence of `Row`, and stays usable after its
/// transaction has ended and its graph is closed.
#[pyclass(frozen, sequence, name = "Result", module = "capngraph")]
pub struct QueryResult(Arc<ResultTable>);

#[pyclass(frozen, module = "capngraph._native")]
struct RowIterator {
    table: Arc<ResultTable>,
    /// The GIL orders the calls that use it.
    next: AtomicUsize,
}

impl QueryResult {
    /// The result of the statement `text`, or its exception.
    pub fn of(py: Python<'_>, text: &str, outcome: Outcome<ResultTable>) -> PyResult<Self> {
        match outcome {
            Ok(table) => Ok(Self(table.into())),
            Err(failure) => Err(failure.into_exception(py, Some(text))),
        }
    }

    /// The position of a column that is given by its name or its position.
    fn position(&self, column: &Bound<'_, PyAny>) -> PyResult<usize> {
        match column.cast::<PyString>() {
            Ok(name) => column_named(self.0.columns(), name.to_str()?),
            Err(_) => within(column.extract()?, self.0.columns().len(), "column"),
        }
    }

    fn rows(&self, py: Python<'_>, rows: impl Iterator<Item = usize>) -> PyResult<Vec<Row>> {
        rows.map(|row| py.check_signals().and_then(|()| Row::of(py, &self.0, row))).collect()
    }

    fn export<'py>(&self, py: Python<'py>, columns: Vec<usize>) -> PyResult<Bound<'py, PyCapsule>> {
        let batch = py.detach(|| self.0.columns_to_arrow(columns));
        stream::export(py, batch.map_err(|error: Error| inconvertible(error.to_string()))?)
    }
}

/// Counts a negative index from the end.
fn within(index: isize, len: usize, noun: &str) -> PyResult<usize> {
    let position = if index < 0 { len.checked_add_signed(index) } else { Some(index as usize) };
    let missing = || PyIndexError::new_err(format!("the result has no {noun} {index}"));
    position.filter(|position| *position < len).ok_or_else(missing)
}

/// Calls a function in one of the package's Python modules.
fn call<'py>(
    py: Python<'py>,
    module: &str,
    function: &str,
    arguments: impl pyo3::call::PyCallArgs<'py>,
) -> PyResult<Bound<'py, PyAny>> {
    py.import(format!("capngraph.{module}"))?.call_method1(function, arguments)
}

#[pymethods]
impl QueryResult {
    /// The names of the columns.
    #[getter]
    fn columns(&self) -> &[String] {
        self.0.columns()
    }

    /// What the statement changed.
    #[getter]
    fn changes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let changes = self.0.changes();
        let counts = (
            changes.nodes_created,
            changes.nodes_deleted,
            changes.edges_created,
            changes.edges_deleted,
            changes.properties_set,
            changes.labels_added,
            changes.labels_removed,
            changes.indexes_added,
            changes.indexes_removed,
            changes.constraints_added,
            changes.constraints_removed,
        );
        call(py, "_reports", "Changes", counts)
    }

    /// What in the statement is allowed, but is likely to be a mistake.
    #[getter]
    fn warnings(&self) -> Vec<String> {
        self.0.warnings().iter().map(ToString::to_string).collect()
    }

    /// The plan of a statement that starts with `EXPLAIN` or `PROFILE`, as a table of text.
    #[getter]
    fn plan(&self) -> Option<String> {
        self.0.plan().map(ToString::to_string)
    }

    /// The only row. Raises `ValueError` if there is none, or more than one.
    fn single(&self, py: Python<'_>) -> PyResult<Row> {
        match self.0.len() {
            1 => Row::of(py, &self.0, 0),
            rows => Err(PyValueError::new_err(format!("the result has {rows} rows, and not one"))),
        }
    }

    /// The only value. Raises `ValueError` unless there is one row and one column.
    fn scalar<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        match (self.0.len(), self.0.columns().len()) {
            (1, 1) => to_python::Cell { table: &self.0, row: 0, column: 0 }.into_pyobject(py),
            (rows, columns) => Err(PyValueError::new_err(format!(
                "the result has {rows} rows and {columns} columns, and not one of each"
            ))),
        }
    }

    /// The values in a column, which is given by its name or its position.
    fn column<'py>(&self, column: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyList>> {
        let py = column.py();
        let column = self.position(column)?;
        PyList::new(
            py,
            (0..self.0.len()).map(|row| to_python::Cell { table: &self.0, row, column }),
        )
    }

    /// Each row as a dict.
    fn to_dicts<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyDict>>> {
        self.rows(py, 0..self.0.len())?.iter().map(|row| row.as_dict(py)).collect()
    }

    /// A `pyarrow.Table`. Raises `ConversionError` if no Arrow type holds all of a column's values.
    fn to_arrow<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        call(this.py(), "_frames", "to_arrow", (this,))
    }

    /// A `pandas.DataFrame`. Nodes, lists, maps and columns of mixed types hold Python objects.
    fn to_pandas<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        call(this.py(), "_frames", "to_pandas", (this,))
    }

    /// A `polars.DataFrame`. Raises `ConversionError` as `to_arrow` does.
    fn to_polars<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        call(this.py(), "_frames", "to_polars", (this,))
    }

    /// One column as a NumPy array. A column of vectors gives a matrix.
    fn to_numpy<'py>(
        this: &Bound<'py, Self>,
        column: &Bound<'py, PyAny>,
    ) -> PyResult<Bound<'py, PyAny>> {
        call(this.py(), "_frames", "to_numpy", (this, this.get().position(column)?))
    }

    /// The result's nodes and edges as a `networkx.MultiDiGraph`. An edge brings both of its ends.
    ///
    /// A node is named by its property `key`, or else by its `element_id`. Properties are attributes,
    /// as are a node's `~labels` and an edge's `~type`.
    #[pyo3(signature = (key=None))]
    fn to_networkx<'py>(this: &Bound<'py, Self>, key: Option<&str>) -> PyResult<Bound<'py, PyAny>> {
        call(this.py(), "_frames", "to_networkx", (this, key))
    }

    /// A picture of the result's nodes and edges, which a notebook shows.
    #[pyo3(signature = (title="Result"))]
    fn draw<'py>(&self, py: Python<'py>, title: &str) -> PyResult<Bound<'py, PyAny>> {
        let drawing = Drawing::from_table(&self.0, title);
        if drawing.node_count() == 0 {
            let message = "the result has no nodes, edges or paths; return some, as in `RETURN n`";
            return Err(PyValueError::new_err(message));
        }
        call(py, "_display", "Drawing", (drawing.html(), drawing.dot()))
    }

    /// Exports the result through Arrow's C stream interface. A requested schema is not applied.
    #[pyo3(signature = (requested_schema=None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        drop(requested_schema);
        self.export(py, (0..self.0.columns().len()).collect())
    }

    /// The stream of one column.
    fn _column_stream<'py>(&self, column: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyCapsule>> {
        self.export(column.py(), vec![self.position(column)?])
    }

    /// Whether a column's first value that is not null is made of other values.
    fn _is_nested(&self, column: &Bound<'_, PyAny>) -> PyResult<bool> {
        use Value as V;
        let column = self.position(column)?;
        let mut values = (0..self.0.len()).map(|row| self.0.value(row, column));
        Ok(matches!(
            values.find(|value| !value.is_null()),
            Some(V::List(_) | V::Map(_) | V::Node(_) | V::Edge(_) | V::Path(_) | V::Point(_))
        ))
    }

    /// Every node and edge, each once. An edge comes after its ends.
    fn _elements<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyAny>>> {
        self.0.records().iter().map(|record| elements::wrap(py, record)).collect()
    }

    /// The cells of the first rows, as text.
    fn _texts(&self, rows: usize) -> Vec<Vec<String>> {
        let columns = self.0.columns().len();
        let cells = |row| (0..columns).map(|at| self.0.text(&self.0.value(row, at))).collect();
        (0..rows.min(self.0.len())).map(cells).collect()
    }

    fn _repr_html_<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        call(this.py(), "_display", "html_table", (this,))
    }

    fn __repr__<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        call(this.py(), "_display", "text_table", (this,))
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }

    fn __getitem__<'py>(&self, key: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let py = key.py();
        let Ok(slice) = key.cast::<PySlice>() else {
            let row = within(key.extract()?, self.0.len(), "row")?;
            return Ok(Bound::new(py, Row::of(py, &self.0, row)?)?.into_any());
        };
        let slice = slice.indices(self.0.len() as isize)?;
        let rows =
            (0..slice.slicelength as isize).map(|at| (slice.start + at * slice.step) as usize);
        self.rows(py, rows)?.into_pyobject(py)
    }

    fn __iter__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        // A list's own iterator is faster than a call of ours for each row. A row that cannot be
        // converted raises only when its turn comes.
        let cells = self.0.len().saturating_mul(self.0.columns().len());
        if cells <= MOST_CELLS_CONVERTED_AT_ONCE {
            let rows = (0..self.0.len()).map(|row| RowAt { table: &self.0, row });
            match PyList::new(py, rows) {
                Ok(rows) => return rows.try_iter().map(Bound::into_any),
                Err(error) if !error.is_instance_of::<PyException>(py) => return Err(error),
                Err(_) => {}
            }
        }
        RowIterator { table: self.0.clone(), next: 0.into() }.into_bound_py_any(py)
    }
}

#[pymethods]
impl RowIterator {
    fn __iter__(this: Bound<'_, Self>) -> Bound<'_, Self> {
        this
    }

    fn __next__(&self, py: Python<'_>) -> PyResult<Option<Row>> {
        let row = self.next.load(Relaxed);
        if row == self.table.len() {
            return Ok(None);
        }
        self.next.store(row + 1, Relaxed);
        Row::of(py, &self.table, row).map(Some)
    }
}

//! One row of a result.

use std::sync::Arc;

use capngraph::query::ResultTable;
use pyo3::exceptions::{PyKeyError, PyValueError};
use pyo3::prelude::*;
use pyo3::pyclass::CompareOp;
use pyo3::types::{PyDict, PyIterator, PyString, PyTuple, PyType};

use crate::convert::to_python;

/// One row of a result. It unpacks, slices and compares like a tuple, and `row["name"]` gives the value
/// in a column.
#[pyclass(frozen, sequence, module = "capngraph")]
pub struct Row {
    columns: Arc<[String]>,
    values: Py<PyTuple>,
}

impl Row {
    pub fn of(py: Python<'_>, table: &ResultTable, row: usize) -> PyResult<Self> {
        let columns = table.columns().clone();
        let cells = (0..columns.len()).map(|column| to_python::Cell { table, row, column });
        Ok(Self { values: PyTuple::new(py, cells)?.unbind(), columns })
    }
}

/// The position of the column with this name.
pub fn column_named(columns: &[String], name: &str) -> PyResult<usize> {
    columns.iter().position(|column| column == name).ok_or_else(|| {
        PyKeyError::new_err(format!("there is no column `{name}`, only: {}", columns.join(", ")))
    })
}

#[pymethods]
impl Row {
    #[new]
    fn new(columns: Vec<String>, values: Bound<'_, PyTuple>) -> PyResult<Self> {
        if columns.len() != values.len() {
            return Err(PyValueError::new_err("a row needs one value for each column"));
        }
        Ok(Self { columns: columns.into(), values: values.unbind() })
    }

    /// The names of the columns. With these, `dict(row)` works.
    fn keys(&self) -> &[String] {
        &self.columns
    }

    /// The values by the names of their columns.
    pub fn as_dict<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let dict = PyDict::new(py);
        for (name, value) in self.columns.iter().zip(self.values.bind(py)) {
            dict.set_item(name, value)?;
        }
        Ok(dict)
    }

    /// How many of the values equal `value`.
    #[pyo3(signature = (value, /))]
    fn count(&self, value: &Bound<'_, PyAny>) -> PyResult<usize> {
        self.values.bind(value.py()).as_sequence().count(value)
    }

    /// The position of the first value that equals `value`.
    #[pyo3(signature = (value, /))]
    fn index(&self, value: &Bound<'_, PyAny>) -> PyResult<usize> {
        self.values.bind(value.py()).index(value)
    }

    fn __len__(&self) -> usize {
        self.columns.len()
    }

    fn __getitem__<'py>(&self, key: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let values = self.values.bind(key.py());
        match key.cast::<PyString>() {
            Ok(name) => values.get_item(column_named(&self.columns, name.to_str()?)?),
            Err(_) => values.as_any().get_item(key),
        }
    }

    fn __iter__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyIterator>> {
        self.values.bind(py).try_iter()
    }

    fn __richcmp__<'py>(
        &self,
        other: &Bound<'py, PyAny>,
        operator: CompareOp,
    ) -> PyResult<Bound<'py, PyAny>> {
        let py = other.py();
        let other = other.cast::<Self>().map_or(other, |row| row.get().values.bind(py).as_any());
        self.values.bind(py).rich_compare(other, operator)
    }

    fn __hash__(&self, py: Python<'_>) -> PyResult<isize> {
        self.values.bind(py).hash()
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        let mut parts = Vec::new();
        for (name, value) in self.columns.iter().zip(self.values.bind(py)) {
            parts.push(format!("{name}={}", value.repr()?));
        }
        Ok(format!("Row({})", parts.join(", ")))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> (Bound<'py, PyType>, (&[String], &Py<PyTuple>)) {
        (py.get_type::<Self>(), (&self.columns, &self.values))
    }
}

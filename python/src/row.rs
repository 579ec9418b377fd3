//! One row of a result.

use std::sync::Arc;

use capngraph::query::ResultTable;
use pyo3::exceptions::{PyKeyError, PyValueError};
use pyo3::prelude::*;
use pyo3::pyclass::CompareOp;
use pyo3::types::{PyDict, PyInt, PyIterator, PyString, PyTuple, PyType};
use smallvec::SmallVec;

use crate::convert::to_python;

/// One row of a result. It unpacks, slices and compares like a tuple, and `row["name"]` gives the value
/// in a column.
#[pyclass(frozen, sequence, module = "capngraph")]
pub struct Row {
    columns: Arc<[String]>,
    /// Most rows are short, and then need no memory besides the object's own.
    values: SmallVec<[Py<PyAny>; 4]>,
}

/// What the constructor takes.
type Arguments<'a, 'py> = (&'a [String], Bound<'py, PyTuple>);

impl Row {
    #[inline]
    pub fn of(py: Python<'_>, table: &ResultTable, row: usize) -> PyResult<Self> {
        let columns = table.columns().clone();
        let mut values = SmallVec::with_capacity(columns.len());
        for column in 0..columns.len() {
            values.push(to_python::Cell { table, row, column }.into_pyobject(py)?.unbind());
        }
        Ok(Self { columns, values })
    }

    fn tuple<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        PyTuple::new(py, &self.values)
    }
}

/// A row of a result that is not converted yet.
pub struct RowAt<'a> {
    pub table: &'a ResultTable,
    pub row: usize,
}

impl<'py> IntoPyObject<'py> for RowAt<'_> {
    type Target = Row;
    type Output = Bound<'py, Row>;
    type Error = PyErr;

    #[inline]
    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        Bound::new(py, Row::of(py, self.table, self.row)?)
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
        Ok(Self { columns: columns.into(), values: values.iter().map(Bound::unbind).collect() })
    }

    /// The names of the columns. With these, `dict(row)` works.
    fn keys(&self) -> &[String] {
        &self.columns
    }

    /// The values by the names of their columns.
    pub fn as_dict<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let dict = PyDict::new(py);
        for (name, value) in self.columns.iter().zip(&self.values) {
            dict.set_item(name, value)?;
        }
        Ok(dict)
    }

    /// How many of the values equal `value`.
    #[pyo3(signature = (value, /))]
    fn count(&self, value: &Bound<'_, PyAny>) -> PyResult<usize> {
        self.tuple(value.py())?.as_sequence().count(value)
    }

    /// The position of the first value that equals `value`.
    #[pyo3(signature = (value, /))]
    fn index(&self, value: &Bound<'_, PyAny>) -> PyResult<usize> {
        self.tuple(value.py())?.index(value)
    }

    fn __len__(&self) -> usize {
        self.columns.len()
    }

    fn __getitem__<'py>(&self, key: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let position = match key.cast::<PyString>() {
            Ok(name) => Some(column_named(&self.columns, name.to_str()?)?),
            Err(_) if key.is_exact_instance_of::<PyInt>() => {
                key.extract::<isize>().ok().and_then(|it| it.try_into().ok())
            }
            Err(_) => None,
        };
        match position.and_then(|position: usize| self.values.get(position)) {
            Some(value) => Ok(value.bind(key.py()).clone()),
            None => self.tuple(key.py())?.as_any().get_item(key),
        }
    }

    fn __iter__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyIterator>> {
        self.tuple(py)?.try_iter()
    }

    fn __richcmp__<'py>(
        &self,
        other: &Bound<'py, PyAny>,
        operator: CompareOp,
    ) -> PyResult<Bound<'py, PyAny>> {
        let py = other.py();
        match other.cast::<Self>() {
            Ok(row) => self.tuple(py)?.rich_compare(row.get().tuple(py)?, operator),
            Err(_) => self.tuple(py)?.rich_compare(other, operator),
        }
    }

    fn __hash__(&self, py: Python<'_>) -> PyResult<isize> {
        self.tuple(py)?.hash()
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        let mut parts = Vec::new();
        for (name, value) in self.columns.iter().zip(self.tuple(py)?) {
            parts.push(format!("{name}={}", value.repr()?));
        }
        Ok(format!("Row({})", parts.join(", ")))
    }

    fn __reduce__<'py>(
        &self,
        py: Python<'py>,
    ) -> PyResult<(Bound<'py, PyType>, Arguments<'_, 'py>)> {
        Ok((py.get_type::<Self>(), (&self.columns, self.tuple(py)?)))
    }
}

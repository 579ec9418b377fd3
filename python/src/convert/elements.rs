//! Nodes, edges and paths. Each is a copy, which needs neither its transaction nor its graph.

use std::sync::Arc;

use capngraph::Id;
use capngraph::query::{self, DetachedRecord, Value};
use pyo3::exceptions::{PyKeyError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};
use pyo3::{IntoPyObjectExt, PyClassInitializer};

use super::{from_python, to_python};

type Record = Arc<DetachedRecord>;

/// What nodes and edges share: ids, and properties that are read like a dict's entries.
///
/// Two are equal if their ids are, so compare only those of one graph.
#[pyclass(frozen, subclass, mapping, module = "capngraph")]
pub struct Element(Record);

/// A node, as it was when its statement ended. As a parameter, it stands for the stored node.
#[pyclass(frozen, extends = Element, mapping, module = "capngraph")]
pub struct Node;

/// An edge, as it was when its statement ended. As a parameter, it stands for the stored edge.
#[pyclass(frozen, extends = Element, mapping, module = "capngraph")]
pub struct Edge;

/// Nodes, and the edges between them. Its length is the number of edges.
#[pyclass(frozen, mapping, module = "capngraph")]
pub struct Path {
    pub nodes: Vec<Record>,
    pub edges: Vec<Record>,
}

/// The `Node` or the `Edge` for a record.
pub fn wrap<'py>(py: Python<'py>, record: &Record) -> PyResult<Bound<'py, PyAny>> {
    let base = PyClassInitializer::from(Element(record.clone()));
    match record.is_edge {
        true => Bound::new(py, base.add_subclass(Edge)).map(Bound::into_any),
        false => Bound::new(py, base.add_subclass(Node)).map(Bound::into_any),
    }
}

fn wrap_all<'py>(py: Python<'py>, records: &[Record]) -> PyResult<Vec<Bound<'py, PyAny>>> {
    records.iter().map(|record| wrap(py, record)).collect()
}

/// What `__reduce__` returns, so that pickle calls the object's class with these arguments.
fn reduced<'py>(
    object: &Bound<'py, PyAny>,
    arguments: impl IntoPyObject<'py>,
) -> PyResult<Bound<'py, PyTuple>> {
    (object.get_type(), arguments.into_bound_py_any(object.py())?).into_pyobject(object.py())
}

impl Element {
    pub fn value(&self) -> Value<'static> {
        match self.0.is_edge {
            true => Value::Edge(Id::from_raw(self.0.id)),
            false => Value::Node(Id::from_raw(self.0.id)),
        }
    }

    fn end<'py>(&self, py: Python<'py>, side: usize) -> PyResult<Option<Bound<'py, PyAny>>> {
        self.0.ends.as_ref().map(|ends| wrap(py, &ends[side])).transpose()
    }
}

#[pymethods]
impl Element {
    /// What `id()` gives in a query. No committed id is used again.
    #[getter]
    fn id(&self) -> u64 {
        self.0.id
    }

    /// What `elementId()` gives in a query, like `Airport:17`.
    #[getter]
    fn element_id(&self) -> &str {
        &self.0.element_id
    }

    /// A new dict of the properties that are not null.
    #[getter]
    fn properties<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        to_python::dict(py, &self.0.properties, None)
    }

    /// The names of the properties. With these, `dict(node)` works.
    fn keys(&self) -> Vec<&str> {
        self.0.properties.iter().map(|(name, _)| name).collect()
    }

    /// A property, or `default` if it is null.
    #[pyo3(signature = (name, default=None))]
    fn get<'py>(
        &self,
        py: Python<'py>,
        name: &str,
        default: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Option<Bound<'py, PyAny>>> {
        let value = self.0.properties.get(name).map(|value| to_python::object(py, value, None));
        Ok(value.transpose()?.or(default))
    }

    fn __getitem__<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyAny>> {
        self.get(py, name, None)?.ok_or_else(|| PyKeyError::new_err(name.to_owned()))
    }

    fn __contains__(&self, name: &str) -> bool {
        self.0.properties.get(name).is_some()
    }

    fn __eq__(&self, other: &Self) -> bool {
        self.0.id == other.0.id
    }

    fn __hash__(&self) -> u64 {
        self.0.id
    }

    fn __repr__(&self) -> String {
        self.0.to_string()
    }
}

#[pymethods]
impl Node {
    /// Pickle calls this.
    #[new]
    fn new(
        id: u64,
        element_id: String,
        labels: Vec<String>,
        properties: &Bound<'_, PyAny>,
    ) -> PyResult<PyClassInitializer<Self>> {
        let mut record = DetachedRecord::new(id, element_id, false);
        record.labels = labels;
        record.properties = from_python::map(properties)?;
        Ok(PyClassInitializer::from(Element(record.into())).add_subclass(Self))
    }

    /// The name of its type, if it has one, and then its other labels.
    #[getter]
    fn labels(this: &Bound<'_, Self>) -> Vec<String> {
        this.as_super().get().0.labels.clone()
    }

    fn __reduce__<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyTuple>> {
        let node = this.as_super().get();
        reduced(this, (node.id(), node.element_id(), &node.0.labels, node.properties(this.py())?))
    }
}

#[pymethods]
impl Edge {
    /// Pickle calls this.
    #[new]
    fn new(
        id: u64,
        element_id: String,
        r#type: Option<String>,
        properties: &Bound<'_, PyAny>,
        source: Option<Bound<'_, Node>>,
        target: Option<Bound<'_, Node>>,
    ) -> PyResult<PyClassInitializer<Self>> {
        let mut record = DetachedRecord::new(id, element_id, true);
        record.labels.extend(r#type);
        record.properties = from_python::map(properties)?;
        let ends = source.zip(target).map(<[_; 2]>::from);
        record.ends = ends.map(|ends| ends.map(|end| end.as_super().get().0.clone()));
        Ok(PyClassInitializer::from(Element(record.into())).add_subclass(Self))
    }

    /// The name of its type. This and its ends are `None` if its own statement deleted it.
    #[getter(r#type)]
    fn type_name(this: &Bound<'_, Self>) -> Option<String> {
        this.as_super().get().0.labels.first().cloned()
    }

    /// The node that it starts at.
    #[getter]
    fn source<'py>(this: &Bound<'py, Self>) -> PyResult<Option<Bound<'py, PyAny>>> {
        this.as_super().get().end(this.py(), 0)
    }

    /// The node that it ends at.
    #[getter]
    fn target<'py>(this: &Bound<'py, Self>) -> PyResult<Option<Bound<'py, PyAny>>> {
        this.as_super().get().end(this.py(), 1)
    }

    fn __reduce__<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyTuple>> {
        let edge = this.as_super().get();
        let properties = edge.properties(this.py())?;
        let source = Self::source(this)?;
        let target = Self::target(this)?;
        reduced(
            this,
            (edge.id(), edge.element_id(), Self::type_name(this), properties, source, target),
        )
    }
}

impl Path {
    pub fn value(&self) -> Value<'static> {
        let nodes = self.nodes.iter().map(|node| Id::from_raw(node.id)).collect();
        let edges = self.edges.iter().map(|edge| Id::from_raw(edge.id)).collect();
        Value::Path(query::Path::new(nodes, edges))
    }

    fn ids(&self) -> impl Iterator<Item = u64> {
        self.nodes.iter().chain(&self.edges).map(|record| record.id)
    }
}

#[pymethods]
impl Path {
    /// Pickle calls this.
    #[new]
    fn new(nodes: Vec<Bound<'_, Node>>, edges: Vec<Bound<'_, Edge>>) -> PyResult<Self> {
        if nodes.len() != edges.len() + 1 {
            return Err(PyValueError::new_err("a path has one more node than it has edges"));
        }
        Ok(Self {
            nodes: nodes.iter().map(|node| node.as_super().get().0.clone()).collect(),
            edges: edges.iter().map(|edge| edge.as_super().get().0.clone()).collect(),
        })
    }

    /// The nodes, from the first to the last.
    #[getter]
    fn nodes<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyAny>>> {
        wrap_all(py, &self.nodes)
    }

    /// The edges, from the first to the last.
    #[getter]
    fn edges<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyAny>>> {
        wrap_all(py, &self.edges)
    }

    fn __len__(&self) -> usize {
        self.edges.len()
    }

    /// A path of no edges is still a path.
    fn __bool__(&self) -> bool {
        true
    }

    fn __eq__(&self, other: &Self) -> bool {
        self.ids().eq(other.ids())
    }

    fn __hash__(&self, py: Python<'_>) -> PyResult<isize> {
        PyTuple::new(py, self.ids().collect::<Vec<_>>())?.hash()
    }

    fn __repr__(&self) -> String {
        DetachedRecord::path_pattern(&self.nodes, &self.edges)
    }

    fn __reduce__<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyTuple>> {
        reduced(this, (this.get().nodes(this.py())?, this.get().edges(this.py())?))
    }
}

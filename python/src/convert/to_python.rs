//! The values of queries as Python objects.

use capngraph::query::{Map, ResultTable, Value};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyList};

use super::{POINT, elements, temporal};
use crate::failure::inconvertible;

/// One value of a result.
pub struct Cell<'a> {
    pub table: &'a ResultTable,
    pub row: usize,
    pub column: usize,
}

impl<'py> IntoPyObject<'py> for Cell<'_> {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    #[inline]
    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        object(py, &self.table.value(self.row, self.column), Some(self.table))
    }
}

/// `table` has the nodes and edges in the value. A property holds none, and needs no table.
pub fn object<'py>(
    py: Python<'py>,
    value: &Value<'_>,
    table: Option<&ResultTable>,
) -> PyResult<Bound<'py, PyAny>> {
    let record = |id: u64| {
        let found = table.and_then(|table| table.record(capngraph::NodeId::from_raw(id)));
        found.ok_or_else(|| inconvertible("a property cannot hold a node or an edge"))
    };
    match value {
        Value::Null => Ok(py.None().into_bound(py)),
        Value::Bool(truth) => truth.into_bound_py_any(py),
        Value::Int(int) => int.into_bound_py_any(py),
        Value::UInt(int) => int.into_bound_py_any(py),
        Value::Float(float) => float.into_bound_py_any(py),
        Value::Text(text) => (&**text).into_bound_py_any(py),
        Value::Bytes(bytes) => Ok(PyBytes::new(py, bytes).into_any()),
        Value::List(items) => {
            let list = PyList::empty(py);
            items.iter().try_for_each(|item| list.append(object(py, item, table)?))?;
            Ok(list.into_any())
        }
        Value::Map(map) => dict(py, map, table).map(Bound::into_any),
        Value::Node(node) => elements::wrap(py, record(node.raw())?),
        Value::Edge(edge) => elements::wrap(py, record(edge.raw())?),
        Value::Path(path) => {
            let nodes = path.nodes().iter().map(|node| record(node.raw()).cloned());
            let edges = path.edges().iter().map(|edge| record(edge.raw()).cloned());
            let nodes = nodes.collect::<PyResult<_>>()?;
            let edges = edges.collect::<PyResult<_>>()?;
            elements::Path { nodes, edges }.into_bound_py_any(py)
        }
        Value::Point(point) => POINT.get(py)?.call1((point.x, point.y, point.z, point.srid)),
        other => temporal::to_python(py, other),
    }
}

pub fn dict<'py>(
    py: Python<'py>,
    map: &Map<'_>,
    table: Option<&ResultTable>,
) -> PyResult<Bound<'py, PyDict>> {
    let dict = PyDict::new(py);
    map.iter().try_for_each(|(key, value)| dict.set_item(key, object(py, value, table)?))?;
    Ok(dict)
}

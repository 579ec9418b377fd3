"""Results as the tables, arrays and graphs of other libraries, which are imported on demand."""

import importlib
from typing import Any

from ._errors import ConversionError, build
from ._native import Edge, Node, Result


def require(name: str) -> Any:
    """Imports an optional library."""
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(f"this needs {name}: pip install {name}", name=name) from error


def optional(name: str) -> Any:
    """Imports an optional library, or returns None."""
    try:
        return importlib.import_module(name)
    except ImportError:
        return None


class Stream:
    """Hands over a stream that was already made, so that its errors are not wrapped in others."""

    def __init__(self, capsule: object) -> None:
        self._capsule = capsule

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._capsule


def read_table(pyarrow: Any, capsule: object) -> Any:
    return pyarrow.RecordBatchReader.from_stream(Stream(capsule)).read_all()


def to_arrow(result: Result) -> Any:
    return read_table(require("pyarrow"), result.__arrow_c_stream__())


def to_polars(result: Result) -> Any:
    polars = require("polars")
    if not result.columns:
        return polars.DataFrame()
    try:
        return polars.DataFrame(Stream(result.__arrow_c_stream__()))
    except polars.exceptions.ComputeError as error:
        message = f"Polars cannot hold a column: {str(error).splitlines()[0]}"
        raise build("Conversion", message) from error


def to_pandas(result: Result) -> Any:
    pandas = require("pandas")
    columns = {name: series(pandas, result, name) for name in result.columns}
    return pandas.DataFrame(columns, copy=False)


def series(pandas: Any, result: Result, name: str) -> Any:
    pyarrow = optional("pyarrow")
    if pyarrow is None:
        return series_of_objects(pandas, result.column(name))
    column = flat_column(pyarrow, result, name)
    if column is None:
        return pandas.Series(result.column(name), dtype=object)
    # By default, a null would turn a column of integers into floats.
    nullable = {
        pyarrow.int64(): pandas.Int64Dtype(),
        pyarrow.uint64(): pandas.UInt64Dtype(),
        pyarrow.bool_(): pandas.BooleanDtype(),
    }
    converted = column.to_pandas(types_mapper=nullable.get if column.null_count else None)
    # A column that shares Arrow's memory cannot be assigned to.
    return converted.copy()


def flat_column(pyarrow: Any, result: Result, name: str) -> Any:
    """A column in Arrow, or None if pandas would hold its values better as objects."""
    if result._is_nested(name):
        return None
    try:
        column = read_table(pyarrow, result._column_stream(name)).column(0)
    except ConversionError:
        return None
    types = pyarrow.types
    is_object = types.is_interval(column.type) or types.is_time(column.type)
    return None if is_object or types.is_date(column.type) else column


def series_of_objects(pandas: Any, values: list[Any]) -> Any:
    """Lets pandas choose the type only where that loses nothing."""
    types = set(map(type, values))
    if types == {int, type(None)}:
        return pandas.Series(pandas.array(values))
    is_uniform = len(types - {type(None)}) == 1
    return pandas.Series(values, dtype=None if is_uniform else object)


def to_numpy(result: Result, column: int) -> Any:
    numpy = require("numpy")
    values = result.column(column)
    leaves = values
    shape = [len(values)]
    while {type(leaf) for leaf in leaves} == {list} and len(set(map(len, leaves))) == 1:
        shape.append(len(leaves[0]))
        leaves = [item for leaf in leaves for item in leaf]
    dtype = exact_dtype(leaves)
    if dtype is None:
        return numpy.fromiter(values, dtype=object, count=len(values))
    return numpy.array(leaves, dtype=dtype).reshape(shape)


def exact_dtype(values: list[Any]) -> str | None:
    """NumPy's type that holds all these values exactly, if there is one."""
    types = set(map(type, values))
    if types == {bool}:
        return "bool"
    if types == {int}:
        if max(values) < 2**63:
            return "int64"
        return "uint64" if min(values) >= 0 else None
    if types <= {int, float} and all(type(it) is float or float(it) == it for it in values):
        return "float64"
    return None


def to_networkx(result: Result, key: str | None) -> Any:
    graph = require("networkx").MultiDiGraph()
    names: dict[Node, Any] = {}
    for element in result._elements():
        if isinstance(element, Node):
            name = element.element_id if key is None else element.get(key)
            if name is None or name in graph:
                fault = "lacks" if name is None else "shares with another node its"
                raise build("Conversion", f"{element.element_id} {fault} property `{key}`")
            names[element] = name
            graph.add_node(name)
            graph.nodes[name].update({**element.properties, "~labels": element.labels})
        elif isinstance(element, Edge) and element.source and element.target:
            attributes = {**element.properties, "~type": element.type}
            ends = (names[element.source], names[element.target])
            graph.add_edges_from([(*ends, element.element_id, attributes)])
    return graph

"""The inputs of a bulk load, and their preparation for the native module."""

import os
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from itertools import chain
from typing import Any, Literal

from ._errors import LoadWarning, build
from ._frames import optional

StrPath = str | os.PathLike[str]
Role = Literal["nodes", "edges", "graph"]
Rows = Iterable[Mapping[str, Any]]


@dataclass(frozen=True, eq=False)
class Input:
    """Something to load, and what it does not say about itself.

    `data` is a path, a data frame or any other Arrow stream, an iterable of dicts, or a NetworkX
    graph. `type` is the type or label of its rows, which for a whole graph are its nodes. The
    settings from `columns` on are the flags of `capngraph import`.
    """

    data: Any
    type: str | None = None
    _: KW_ONLY
    source: str | None = None
    """The column with the key of each edge's source."""
    target: str | None = None
    """The column with the key of each edge's target."""
    source_type: str | None = None
    """The type or label of each edge's source."""
    target_type: str | None = None
    """The type or label of each edge's target."""
    edge_type: str | None = None
    """For a NetworkX graph, the type of the edges that have no `~type`."""
    ignore: Sequence[str] = ()
    """Columns to leave out."""
    null: Sequence[str] = ()
    """Texts that mean "no value"."""
    columns: Sequence[str] | None = None
    header: bool | None = None
    sheet: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    comment: str | None = None
    decimal: str | None = None
    list_separator: str | None = None
    date_format: str | None = None
    epoch: Literal["days", "seconds", "millis", "micros", "nanos", "excel"] | None = None
    skip_lines: int | None = None
    backslash_escapes: bool = False
    no_quotes: bool = False
    keep_spaces: bool = False
    max_row_mib: int = 16
    max_unpack_ratio: int = 200


@dataclass
class Part:
    """One input, in a form that the native module reads."""

    role: Role
    name: str
    form: Literal["file", "arrow", "rows", "graph"]
    contents: Any
    type_name: str | None
    settings: Input


@dataclass
class Request:
    parts: list[Part]
    upsert: bool = False
    create_nodes: bool = False
    rejects: StrPath | None = None
    memory: int | None = None


def parts_of(nodes: Any, edges: Any, graph: Any) -> list[Part]:
    if edges is None and graph is None and is_instance(nodes, "networkx", "Graph"):
        nodes, graph = None, nodes
    given: dict[Role, Any] = {"nodes": nodes, "edges": edges, "graph": graph}
    if all(argument is None for argument in given.values()):
        raise TypeError("there is nothing to load: pass nodes, edges or graph")
    return [part(role, found) for role, argument in given.items() for found in inputs(argument)]


def inputs(argument: Any) -> Iterator[Input]:
    """The inputs in one argument, which may be a list of them, or a dict of them by type."""
    if isinstance(argument, Input):
        yield argument
    elif isinstance(argument, Mapping):
        for type_name, value in argument.items():
            yield from (replace(found, type=type_name) for found in inputs(value))
    elif isinstance(argument, list | tuple) and not (argument and isinstance(argument[0], Mapping)):
        yield from (item if isinstance(item, Input) else Input(item) for item in argument)
    elif argument is not None:
        yield Input(argument)


def part(role: Role, given: Input) -> Part:
    data = given.data
    name = f"the {given.type} {role}" if given.type else f"the {role}"
    if isinstance(data, str | os.PathLike):
        return Part(role, name, "file", data, given.type, given)
    if is_instance(data, "networkx", "Graph"):
        warn_of_hidden_keys(data)
        contents = (networkx_nodes(data), networkx_edges(data, given.edge_type))
        return Part(role, name, "graph", contents, given.type, given)
    if is_instance(data, "pandas", "DataFrame"):
        data = from_pandas(data, given.ignore)
    elif is_instance(data, "polars", "LazyFrame"):
        data = from_polars(data.collect())
    elif is_instance(data, "polars", "DataFrame"):
        data = from_polars(data)
    if hasattr(data, "__arrow_c_stream__"):
        return Part(role, name, "arrow", data, given.type, given)
    if isinstance(data, Iterable) and not isinstance(data, bytes):
        return Part(role, name, "rows", data, given.type, given)
    kinds = "a path, a data frame, an iterable of dicts or a NetworkX graph"
    raise TypeError(f"{name} must be {kinds}, not {type(data).__name__}")


def is_instance(value: Any, module: str, class_name: str) -> bool:
    """A library that has not been imported cannot have made the value."""
    return isinstance(value, getattr(sys.modules.get(module), class_name, ()))


def from_polars(frame: Any) -> Any:
    """The frame, or else its rows if it has a type that Polars exports in a way of its own."""
    polars = sys.modules["polars"]
    frame = frame.cast({polars.Null: polars.Boolean})
    types = str(frame.dtypes)
    is_standard = not any(name in types for name in ("Null", "Int128", "Object"))
    return frame if is_standard else frame.iter_rows(named=True)


def from_pandas(frame: Any, ignored: Sequence[str]) -> Any:
    """An Arrow table or else rows. The index is a column only if it has a name."""
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(named) if named else frame
    frame = frame.rename(columns=str)
    frame = frame.drop(columns=[name for name in frame.columns if name in ignored])
    if not frame.columns.is_unique:
        raise build("Conversion", "two columns of the data frame have the same name")
    pyarrow = optional("pyarrow")
    if pyarrow is None or any(needs_rows(frame[name]) for name in frame.columns):
        return pandas_rows(frame)
    try:
        return pyarrow.table({name: to_arrow(pyarrow, frame[name]) for name in frame.columns})
    except (pyarrow.ArrowException, OverflowError):
        return pandas_rows(frame)


def to_arrow(pyarrow: Any, column: Any) -> Any:
    """A NaN that is the whole cell is a null, and one inside a vector stays."""
    if column.dtype != object:
        return pyarrow.array(column)
    return pyarrow.array(column.where(column.notna(), None).tolist())


def needs_rows(column: Any) -> bool:
    """Whether Arrow might change a column's objects to make them alike, as it does with dicts."""
    if column.dtype != object:
        # Arrow would give the numbers behind these.
        return bool(column.dtype.name.startswith(("period", "interval")))
    kind = sys.modules["pandas"].api.types.infer_dtype(column, skipna=True)
    if kind in ("string", "bytes", "boolean", "integer", "floating", "decimal", "empty"):
        return False
    return not holds_vectors(column.dropna().tolist())


def holds_vectors(values: list[Any]) -> bool:
    """Whether the values are all lists of floats, or all flat arrays of one type of number."""
    types = set(map(type, values))
    if types == {list}:
        return set(map(type, chain.from_iterable(values))) == {float}
    if types != {sys.modules["numpy"].ndarray}:
        return False
    (dtype, dimensions), *others = {(value.dtype, value.ndim) for value in values}
    return not others and dimensions == 1 and dtype.kind in "iuf"


def pandas_rows(frame: Any) -> Rows:
    """NaN is a null, as pandas takes it."""
    names = list(frame.columns)
    missing = frame.isna().itertuples(index=False, name=None)
    for row, gaps in zip(frame.itertuples(index=False, name=None), missing, strict=True):
        yield {name: None if gap else it for name, it, gap in zip(names, row, gaps, strict=True)}


def warn_of_hidden_keys(graph: Any) -> None:
    """A node's key is stored as `id`, unless an attribute has that name."""
    hidden = [node for node, own in graph.nodes(data=True) if own.get("id", node) != node]
    if hidden:
        message = (
            f"the keys of {len(hidden)} NetworkX node(s), such as {hidden[0]!r}, are not stored, "
            "because they have an attribute `id`; copy the keys to another attribute to keep them"
        )
        warnings.warn(message, LoadWarning, stacklevel=2)


def networkx_nodes(graph: Any) -> Rows:
    for node, attributes in graph.nodes(data=True):
        yield {"~id": node, **attributes}


def networkx_edges(graph: Any, edge_type: str | None) -> Rows:
    default = {} if edge_type is None else {"~type": edge_type}
    for source, target, attributes in graph.edges(data=True):
        yield {"~from": source, "~to": target, **default, **attributes}


def warn(messages: list[str]) -> None:
    """Attributes each warning to the code that called the load."""
    for message in messages:
        warnings.warn(message, LoadWarning, stacklevel=3)

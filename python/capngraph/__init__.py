"""An embedded, transactional property graph that runs openCypher queries.

Any number of threads and processes can read a graph while one writes.

>>> import capngraph
>>> graph = capngraph.temporary()
>>> _ = graph.query("CREATE (:Person {name: $name})", {"name": "Ann"})
>>> for (name,) in graph.query("MATCH (p:Person) RETURN p.name"):
...     print(name)
Ann
"""

from collections.abc import Sequence as _Sequence

from ._display import Drawing
from ._errors import (
    BusyError,
    ClosedError,
    ConstraintError,
    ConversionError,
    CorruptError,
    DeadlineError,
    DuplicateError,
    Error,
    FileError,
    InvalidQueryError,
    InvalidValueError,
    LimitError,
    LoadWarning,
    NestedWriteError,
    NoStoreError,
    NotFoundError,
    QueryError,
    QueryFailedError,
    ReadOnlyError,
    SchemaError,
    SnapshotError,
    StoreError,
    TransactionError,
)
from ._graph import Graph, Transaction, create, open, temporary
from ._load import Input
from ._native import VERSION as _VERSION
from ._native import Edge, Element, Node, Path, Result, Row
from ._progress import Progress
from ._reports import Changes, Checked, Loaded
from ._snapshots import Snapshots
from ._values import Duration, Point

__version__ = _VERSION

__all__ = [
    "BusyError",
    "Changes",
    "Checked",
    "ClosedError",
    "ConstraintError",
    "ConversionError",
    "CorruptError",
    "DeadlineError",
    "Drawing",
    "DuplicateError",
    "Duration",
    "Edge",
    "Element",
    "Error",
    "FileError",
    "Graph",
    "Input",
    "InvalidQueryError",
    "InvalidValueError",
    "LimitError",
    "LoadWarning",
    "Loaded",
    "NestedWriteError",
    "NoStoreError",
    "Node",
    "NotFoundError",
    "Path",
    "Point",
    "Progress",
    "QueryError",
    "QueryFailedError",
    "ReadOnlyError",
    "Result",
    "Row",
    "SchemaError",
    "SnapshotError",
    "Snapshots",
    "StoreError",
    "Transaction",
    "TransactionError",
    "create",
    "open",
    "temporary",
]

_Sequence.register(Row)

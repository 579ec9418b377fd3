"""Graphs and their transactions."""

import atexit
import os
import shutil
import weakref
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

from . import _load, _native
from ._display import Drawing
from ._load import StrPath
from ._procedures import Procedures
from ._progress import ProgressOption, reporting
from ._reports import Checked, Loaded

if TYPE_CHECKING:
    from typing_extensions import Self

Durability = Literal["full", "may_lose_last_commit", "may_corrupt_on_power_loss"]


class Transaction(_native.Transaction, Procedures):
    """A snapshot of a graph, or a change to it. `Graph.read` and `Graph.write` begin one.

    A `with` block commits it, or rolls it back on an exception. One that is collected is rolled
    back. Any thread may use it, and statements from several take turns.
    """

    def __enter__(self) -> "Self":
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        if error is not None or not self._needs_commit:
            self.rollback()
        else:
            self.commit()

    def _run(self, text: str, parameters: Mapping[str, Any]) -> _native.Result:
        return self.query(text, parameters)


class Graph(_native.Graph, Procedures):
    """An open graph, from `open`, `temporary` or `create`. A `with` block closes it.

    Threads may share it. A forked child, or a process that unpickles it, opens the store again.
    """

    _settings: tuple[bool, Durability]

    def read(self) -> Transaction:
        """Begins a snapshot, which later commits do not change. An open write does not block it."""
        return Transaction(self, False, None)

    def write(self, *, timeout: float | None = None) -> Transaction:
        """Begins a write transaction, once no other thread or process has one.

        Raises `DeadlineError` if that takes more than `timeout` seconds, and `NestedWriteError` if
        this thread already has one.
        """
        return Transaction(self, True, timeout)

    def load(
        self,
        nodes: Any = None,
        edges: Any = None,
        graph: Any = None,
        *,
        upsert: bool = False,
        create_nodes: bool = False,
        rejects: StrPath | None = None,
        memory_budget: int | None = None,
        progress: ProgressOption = None,
    ) -> Loaded:
        """Loads files, data frames, dicts or NetworkX graphs in one transaction, all nodes first.

        Each of `nodes`, `edges` and `graph` is an `Input` or its data, a list of those, or a dict
        of them by type or label. `graph` is for what holds both nodes and edges.

        With `upsert`, a row changes the node with its key, or the edge between its ends.
        `create_nodes` makes a node for each end that has none. `rejects` is a new CSV file for bad
        rows, which otherwise raise `FileError`. `memory_budget` is in bytes.

        `progress` is a function that takes a `Progress`, or says whether to show a bar. By default
        a long load shows one in a terminal or a notebook.
        """
        parts = _load.parts_of(nodes, edges, graph)
        request = _load.Request(parts, upsert, create_nodes, rejects, memory_budget)
        with reporting(progress) as callback:
            loaded = Loaded(**_native.load(self, request, callback))
        _load.warn(loaded.warnings)
        return loaded

    def export(self, path: StrPath, type: str | None = None) -> int:
        """Writes one type or label, or the whole graph, and returns the number of records.

        The extension gives the format: `.csv`, `.jsonl` or `.parquet` for a type, and `.graphml`
        for the whole graph.
        """
        return _native.export(self, path, type)

    def backup(self, destination: StrPath) -> None:
        """Copies the last commit to a new, checked store, while readers and writers carry on."""
        _native.backup(self, destination)

    def check(self, *, repair: bool = False) -> Checked:
        """Reads the whole store and verifies it. `repair` first rebuilds all but the records."""
        return Checked(**_native.check(self, repair))

    def evolve(
        self,
        schema: StrPath,
        *,
        import_paths: Sequence[StrPath] = (),
        dry_run: bool = False,
        discard: Sequence[str] = (),
        rewrite: Sequence[str] = (),
        rename: Mapping[str, str] | None = None,
        drop: Sequence[str] = (),
        progress: ProgressOption = None,
    ) -> list[str]:
        """Applies a changed `.capnp` file, all or nothing, and describes each change.

        `discard` names the types whose records may be deleted, and `rewrite` those whose fields may
        change their types or numbers. `rename` is like `{"User.mail": "email"}`, and `drop` like
        `["User.secret"]`. `dry_run` only plans.
        """
        statements = {
            "discard": discard,
            "rewrite": rewrite,
            "rename": [(_field(old), new) for old, new in (rename or {}).items()],
            "drop": [_field(name) for name in drop],
        }
        with reporting(progress) as callback:
            return _native.evolve(self, (schema, import_paths), statements, dry_run, callback)

    def sync(self) -> None:
        """Flushes to disk the commits that were made with a weaker durability."""
        _native.sync(self)

    def schema(self) -> str:
        """The stored schema, as the text of a `.capnp` file."""
        return _native.schema_text(self)

    def draw(self) -> Drawing:
        """A picture of the types and labels, and of the edges between them."""
        return Drawing(*_native.draw_schema(self))

    def __enter__(self) -> "Self":
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<{'closed ' if self.closed else ''}Graph at {str(self.path)!r}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _connect, (self.path, None, False, *self._settings)

    def _run(self, text: str, parameters: Mapping[str, Any]) -> _native.Result:
        return self.query(text, parameters)


def _field(name: str) -> tuple[str, str]:
    type_name, dot, field = name.partition(".")
    if not dot:
        raise ValueError(f"write a field like 'User.mail', and not {name!r}")
    return type_name, field


def _connect(
    path: StrPath | None,
    schema: tuple[StrPath, Sequence[StrPath]] | None,
    create: bool,
    read_only: bool,
    durability: Durability,
) -> Graph:
    graph = Graph(path, schema, read_only, create, durability)
    graph._settings = (read_only, durability)
    return graph


def open(
    path: StrPath,
    schema: StrPath | None = None,
    *,
    read_only: bool = False,
    create: bool = True,
    durability: Durability = "full",
    import_paths: Sequence[StrPath] = (),
) -> Graph:
    """Opens the store in the directory `path`. Other processes may have it open too.

    If there is none, this creates one, unless `read_only` or `create=False` forbids that. With no
    `schema`, it is an open graph, which takes any labels, edge types and properties. `schema` is a
    `.capnp` file, and raises `SchemaError` if it disagrees with an existing store's.

    A weaker `durability` makes commits quicker, at the risk that its name states.
    """
    schema_file = None if schema is None else (schema, import_paths)
    return _connect(os.fspath(path), schema_file, create, read_only, durability)


# Each temporary graph, with the id of the process that made it.
_temporaries: weakref.WeakKeyDictionary[Graph, int] = weakref.WeakKeyDictionary()


def temporary(schema: StrPath | None = None, *, import_paths: Sequence[StrPath] = ()) -> Graph:
    """Creates a graph whose files are deleted when it is closed or collected, or at exit."""
    schema_file = None if schema is None else (schema, import_paths)
    graph = _connect(None, schema_file, True, False, "may_corrupt_on_power_loss")
    _temporaries[graph] = os.getpid()
    return graph


@atexit.register
def _delete_temporaries() -> None:
    """Python may never collect them. They stay usable, since their files are open."""
    for graph, process in list(_temporaries.items()):
        if process == os.getpid():
            shutil.rmtree(graph.path, ignore_errors=True)


def create(
    path: StrPath,
    nodes: Any = None,
    edges: Any = None,
    graph: Any = None,
    *,
    rejects: StrPath | None = None,
    memory_budget: int | None = None,
    progress: ProgressOption = None,
) -> Graph:
    """Infers a schema from the inputs, creates a typed store of it, and loads them.

    The arguments are those of `Graph.load`. The store appears whole or not at all.
    """
    parts = _load.parts_of(nodes, edges, graph)
    request = _load.Request(parts, rejects=rejects, memory=memory_budget)
    with reporting(progress) as callback:
        warnings = _native.create(path, request, callback)
    _load.warn(warnings)
    return open(path, create=False)

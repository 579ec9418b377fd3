"""The exceptions, one class for each thing that a caller may want to handle."""

import re
from typing import Any


class Error(Exception):
    """The base of capngraph's exceptions. A call that raises one has changed nothing."""

    kind: str = "other"
    """The cause, which is finer than the class: `"duplicate"`, `"has_edges"` and so on."""
    is_retryable: bool = False
    """Whether the same call may succeed after a short pause."""
    line: int | None = None
    """The line of the statement, or the line or row of the input, from 1."""
    column: int | None = None
    """The character within that line of a statement, from 1."""
    span: tuple[int, int] | None = None
    """The start and the end of the fault, as offsets into the statement's text."""
    code: str | None = None
    """openCypher's name for the cause, like `"UndefinedVariable"`."""
    suggestion: str | None = None
    """The known name that is closest to a misspelt one."""


class QueryError(Error):
    """A statement was refused, or failed."""


class InvalidQueryError(QueryError):
    """A statement is malformed, does not fit the schema, or lacks a parameter."""


class QueryFailedError(QueryError):
    """A statement failed on a value, as in a division by zero."""


class ConstraintError(QueryError):
    """A write would break a constraint, or delete a node that has edges."""

    rule: str | None = None
    """The name of the constraint."""


class DuplicateError(ConstraintError):
    """Another record already has this key or unique value."""


class InvalidValueError(QueryError, ValueError):
    """A value does not fit its field, or a request makes no sense as it stands."""


class NotFoundError(QueryError, LookupError):
    """There is no such node, edge, type, field or index."""


class LimitError(QueryError):
    """A limit on memory, size or depth would be passed."""


class DeadlineError(QueryError, TimeoutError):
    """The timeout passed."""


class ConversionError(Error, TypeError, ValueError):
    """A value cannot pass between Python, Arrow and the graph without loss."""


class TransactionError(Error):
    """The graph or the transaction cannot be used in this way."""


class ClosedError(TransactionError):
    """The graph is closed, or the transaction has ended or belongs to the parent of a fork."""


class ReadOnlyError(TransactionError):
    """A write was made in a read transaction, or to a graph that is open read-only."""


class NestedWriteError(TransactionError):
    """A write began while the same thread had a write transaction open."""


class BusyError(TransactionError):
    """Other transactions or processes are in the way. See `is_retryable`."""


class SchemaError(Error):
    """A schema cannot be compiled, or disagrees with the store's."""


class StoreError(Error, OSError):
    """The store's files cannot be created, read or written."""


class NoStoreError(StoreError, FileNotFoundError):
    """There is no store at the path."""


class CorruptError(StoreError):
    """Stored bytes are damaged."""


class FileError(Error):
    """A file or a frame cannot be loaded or written."""

    file: str | None = None
    """The file's path, or the name that stands for a frame."""
    column_name: str | None = None
    """The column at fault."""


class SnapshotError(Error):
    """A snapshot cannot be published, found or restored."""


class LoadWarning(UserWarning):
    """A load assumed something about its input, which should be checked."""


_KINDS: dict[type[Error], str] = {
    InvalidQueryError: "invalid_query",
    QueryFailedError: "query_failed",
    ConstraintError: "constraint has_edges",
    DuplicateError: "duplicate",
    InvalidValueError: "invalid_value wrong_type invalid_request",
    NotFoundError: "not_found unknown_name",
    LimitError: "limit budget_exceeded",
    DeadlineError: "deadline_exceeded",
    ConversionError: "conversion",
    ClosedError: "closed inherited cancelled",
    ReadOnlyError: "read_only",
    NestedWriteError: "nested_write",
    BusyError: "busy in_use needs_reopen too_many_readers map_full",
    SchemaError: "invalid_schema needs_evolution schema_mismatch",
    StoreError: "io full not_a_store already_exists format",
    NoStoreError: "no_store",
    CorruptError: "corrupt",
    FileError: "file",
    SnapshotError: "snapshot",
}
_CLASSES = {kind: cls for cls, kinds in _KINDS.items() for kind in kinds.split()}


def build(kind: str, message: str, details: dict[str, Any] | None = None) -> Error:
    """The exception for a kind, which is named as in Rust, like `HasEdges`."""
    kind = re.sub(r"(?<=.)(?=[A-Z])", "_", kind).lower()
    error = _CLASSES.get(kind, Error)(message)
    vars(error).update(details or {}, kind=kind)
    return error

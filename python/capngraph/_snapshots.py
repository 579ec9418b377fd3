"""Snapshots of a graph, in a directory or a bucket."""

import os
from dataclasses import KW_ONLY, dataclass, field

from . import _native
from ._graph import Graph
from ._load import StrPath
from ._progress import ProgressOption, reporting


@dataclass(frozen=True)
class Snapshots:
    """The versions of one graph at `url`, which is a directory or `s3://BUCKET/PREFIX`.

    A bucket's settings come from the usual `AWS_` variables unless they are given here.
    """

    url: StrPath
    _: KW_ONLY
    endpoint: str | None = None
    """The address of an S3-compatible server."""
    region: str | None = None
    keys: tuple[str, str] | None = field(default=None, repr=False)
    """An access key's id and its secret."""
    instance_credentials: bool = False
    """Whether to ask the machine's metadata service if there are no keys."""
    stall_timeout: float = 30.0
    """A request fails once nothing is sent or received for this many seconds."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "url", os.fspath(self.url))

    def publish(self, graph: Graph, *, full: bool = False, progress: ProgressOption = None) -> int:
        """Uploads what has changed, or with `full` everything, and returns the newest version."""
        with reporting(progress) as callback:
            return _native.publish(self, graph, full, callback)

    def restore(
        self, path: StrPath, *, version: int | None = None, progress: ProgressOption = None
    ) -> int:
        """Makes a replica at `path`, or updates one while it is in use. Returns its version."""
        with reporting(progress) as callback:
            return _native.restore(self, path, version, callback)

    def versions(self) -> list[int]:
        """The versions that can be restored, oldest first."""
        return _native.versions(self)

    def prune(self, keep: int = 2) -> list[int]:
        """Keeps this many full snapshots with their deltas, and returns the versions it deleted."""
        return _native.prune(self, keep)

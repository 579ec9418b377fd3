"""What statements, loads and checks report."""

from dataclasses import asdict, dataclass


@dataclass(frozen=True, repr=False)
class Changes:
    """What a statement changed. It is false if every count is zero."""

    nodes_created: int = 0
    nodes_deleted: int = 0
    edges_created: int = 0
    edges_deleted: int = 0
    properties_set: int = 0
    labels_added: int = 0
    labels_removed: int = 0
    indexes_added: int = 0
    indexes_removed: int = 0
    constraints_added: int = 0
    constraints_removed: int = 0

    def __bool__(self) -> bool:
        return self != Changes()

    def __repr__(self) -> str:
        counts = [f"{name}={count}" for name, count in asdict(self).items() if count]
        return f"Changes({', '.join(counts)})"


@dataclass(frozen=True)
class Loaded:
    """What a load did."""

    nodes: dict[str, int]
    """The nodes added, by type or label."""
    edges: dict[str, int]
    """The edges added, by type."""
    updated: int
    """The rows that changed a record instead of adding one."""
    rejected: int
    """The bad rows that were skipped."""
    skipped_lines: int
    """The lines that were not data, such as comments."""
    warnings: list[str]
    """What was assumed about the input."""


@dataclass(frozen=True)
class Checked:
    """What a check found. It is true if the store is sound."""

    records: int
    """How many nodes and edges were read."""
    problems: list[str]
    """Up to 100 problems for each table."""
    unlisted: int
    """How many more there are."""
    repaired: int
    """How many a repair mended."""

    @property
    def ok(self) -> bool:
        """Whether the store is sound."""
        return not self.problems

    def __bool__(self) -> bool:
        return self.ok

"""Reports of how far long work has come."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ._display import printable

# Work that ends sooner than this shows no progress unless it is asked to.
SILENT_SECONDS = 1.0
REDRAW_SECONDS = 0.1
BAR_WIDTH = 24
DESCRIPTION_WIDTH = 32


@dataclass(frozen=True)
class Progress:
    """How far one step of a load, an evolution or a transfer has come."""

    description: str
    """The input or the step."""
    rows: int
    """Its rows or records so far."""
    fraction: float | None
    """How much of it is done, from 0 to 1, if that is known."""


ProgressOption = bool | Callable[[Progress], object] | None
NativeCallback = Callable[[str, int, float | None], object]


class Bar:
    """One line of standard error, which is redrawn in place. Notebooks show that too."""

    def __init__(self, delay: float) -> None:
        self._next_draw = time.monotonic() + delay
        self._width = 0
        self._latest: Progress | None = None

    def __call__(self, progress: Progress) -> None:
        self._latest = progress
        if time.monotonic() >= self._next_draw:
            self._next_draw = time.monotonic() + REDRAW_SECONDS
            self._draw(progress, "")

    def finish(self) -> None:
        if self._width and self._latest:
            self._draw(self._latest, "\n")

    def _draw(self, progress: Progress, end: str) -> None:
        line = printable(progress.description)[-DESCRIPTION_WIDTH:]
        if progress.fraction is not None:
            filled = round(progress.fraction * BAR_WIDTH)
            line += f" [{'#' * filled:-<{BAR_WIDTH}}] {progress.fraction:4.0%}"
        line += f" {progress.rows:,} rows"
        self._width = max(self._width, len(line))
        print(f"\r{line:<{self._width}}", end=end, file=sys.stderr, flush=True)


def is_watched() -> bool:
    """Whether standard error is a terminal, or the cell of a notebook."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


@contextmanager
def reporting(option: ProgressOption) -> Iterator[NativeCallback | None]:
    """Gives the native module's callback for a `progress` argument."""
    if option is False or (option is None and not is_watched()):
        yield None
        return
    bar = Bar(0 if option else SILENT_SECONDS)
    report = option if callable(option) else bar

    def callback(description: str, rows: int, fraction: float | None) -> None:
        report(Progress(description, rows, None if fraction is None else min(fraction, 1.0)))

    try:
        yield callback
    finally:
        bar.finish()

"""Results and pictures, as terminals and notebooks show them."""

import os
import unicodedata
from dataclasses import dataclass
from html import escape
from pathlib import Path

from ._native import Result

TEXT_ROWS = 20
TEXT_CELL_CHARACTERS = 60
HTML_ROWS = 50
HTML_CELL_CHARACTERS = 1000


@dataclass(frozen=True, repr=False)
class Drawing:
    """A picture of part of a graph, which a notebook shows. It needs no network."""

    html: str
    """A whole page, which pans, zooms, and shows the properties of what is clicked."""
    dot: str
    """The same graph, for Graphviz."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the page, or the DOT if the path ends in `.dot` or `.gv`."""
        is_dot = Path(path).suffix.lower() in (".dot", ".gv")
        Path(path).write_text(self.dot if is_dot else self.html, encoding="utf-8")

    def _repr_html_(self) -> str:
        # The sandbox keeps the page's script away from the notebook.
        style = "width: 100%; height: 520px; border: 1px solid #ccc"
        return (
            f'<iframe sandbox="allow-scripts" style="{style}" srcdoc="{escape(self.html)}">'
            "</iframe>"
        )

    def __repr__(self) -> str:
        return "<Drawing: show it in a notebook, or call save('picture.html')>"


def printable(text: str) -> str:
    """The text with its control characters spelled out."""
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) == "Cc" else c for c in text)


def shortened(text: str, most: int) -> str:
    return printable(text if len(text) <= most else text[: most - 1] + "…")


def summary(result: Result, shown: int) -> str:
    """The line below a table."""
    rows = len(result)
    parts = []
    if result.columns:
        first = f"the first {shown} of " if rows > shown else ""
        parts.append(f"{first}{rows:,} row{'' if rows == 1 else 's'}")
    if result.changes or not result.columns:
        parts.append(repr(result.changes))
    return "; ".join(parts)


def notes(result: Result) -> list[str]:
    """The plan and the warnings, line by line."""
    blocks = [result.plan or "", *(f"warning: {warning}" for warning in result.warnings)]
    return [printable(line) for block in blocks for line in block.splitlines()]


def text_table(result: Result) -> str:
    rows = [result.columns, *result._texts(TEXT_ROWS)] if result.columns else []
    rows = [[shortened(cell, TEXT_CELL_CHARACTERS) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join([*lines, f"({summary(result, TEXT_ROWS)})", *notes(result)])


def html_table(result: Result) -> str:
    def row(tag: str, cells: list[str]) -> str:
        start = f'<{tag} style="text-align: left; white-space: pre-wrap">'
        texts = (escape(shortened(cell, HTML_CELL_CHARACTERS)) for cell in cells)
        return f"<tr>{''.join(f'{start}{text}</{tag}>' for text in texts)}</tr>"

    parts = []
    if result.columns:
        body = "".join(row("td", cells) for cells in result._texts(HTML_ROWS))
        head = row("th", result.columns)
        parts.append(f"<table><thead>{head}</thead><tbody>{body}</tbody></table>")
    parts.append(f"<p>{escape(summary(result, HTML_ROWS))}</p>")
    if lines := "\n".join(notes(result)):
        parts.append(f"<pre>{escape(lines)}</pre>")
    # These classes keep MathJax from reading text between dollar signs as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

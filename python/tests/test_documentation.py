"""The examples in the manual run, and everything public has a docstring."""

import doctest
import inspect
import re
import runpy
from pathlib import Path

import pytest

import capngraph

REPOSITORY = Path(__file__).resolve().parents[2]


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_examples_run(page, tmp_path, monkeypatch):
    """A page is one program. A schema's first line names its file."""
    text = (REPOSITORY / page).read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    for schema, name in re.findall(
        r"^```capnp\n(# (\S+)\n.*?)^```", text, re.MULTILINE | re.DOTALL
    ):
        Path(name).write_text(schema)
    examples = re.findall(r"^```python\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
    assert examples
    Path("examples.py").write_text("".join(examples), encoding="utf-8")
    runpy.run_path("examples.py")


def test_the_package_s_own_example_runs():
    assert doctest.testmod(capngraph)[:2] == (0, 4)


@pytest.mark.parametrize("name", capngraph.__all__)
def test_a_public_name_has_a_docstring(name):
    item = getattr(capngraph, name)
    members = inspect.getmembers(item, inspect.isroutine) if inspect.isclass(item) else []
    assert item.__doc__
    assert [name for name, it in members if not name.startswith("_") and not it.__doc__] == []

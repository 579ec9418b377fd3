import faulthandler
import subprocess
import sys
import textwrap

import pytest

import capngraph

# A test that takes this long has hung.
PATIENCE_SECONDS = 120

SCHEMA = """
@0xd1b7a3c5e9f20461;
using G = import "/capngraph.capnp";

struct Town $G.node {
  name    @0 :Text $G.key;
  people  @1 :UInt32 = 1;
  founded @2 :Int64 = 1 $G.timestamp;
  about   @3 :Text $G.fulltext(language = "english");
  place   @4 :List(Float32) $G.vector(dimensions = 2, metric = euclidean);
}
struct Road $G.edge(from = ["Town"], to = ["Town"]) { km @0 :Float64; }
"""


@pytest.fixture(autouse=True)
def never_hang():
    faulthandler.dump_traceback_later(PATIENCE_SECONDS, exit=True, file=sys.__stderr__)
    yield
    faulthandler.cancel_dump_traceback_later()


@pytest.fixture
def graph():
    with capngraph.temporary() as graph:
        yield graph


@pytest.fixture
def people(graph):
    graph.query("""
        CREATE (a:Person {name: 'Ann', age: 30})-[:KNOWS {since: 2020}]->(b:Person {name: 'Bo'}),
               (b)-[:KNOWS]->(:Person:Admin {name: 'Cy', age: 52})
    """)
    return graph


@pytest.fixture
def schema(tmp_path):
    path = tmp_path / "towns.capnp"
    path.write_text(SCHEMA)
    return path


@pytest.fixture
def towns(schema):
    with capngraph.temporary(schema) as graph:
        yield graph


@pytest.fixture
def run_python(tmp_path):
    """Runs a program in a new interpreter, checks that it ends well, and returns what it prints."""

    def run(program):
        path = tmp_path / "program.py"
        path.write_text("import capngraph\n" + textwrap.dedent(program))
        done = subprocess.run(
            [sys.executable, "-W", "ignore::DeprecationWarning", path],
            cwd=tmp_path,
            capture_output=True,
            text=True,
            timeout=PATIENCE_SECONDS / 2,
            check=False,
        )
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout.split()

    return run

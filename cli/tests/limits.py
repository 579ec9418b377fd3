"""Passes each limit that the manual states, and checks that the command line refuses it quickly.

Usage: limits.py CAPNGRAPH [WORD]

Each command may use 1 GiB of data and 20 seconds of CPU. Address space is not capped, since a store
reserves far more than it uses. The time allows for a debug build. WORD picks the cases whose
names have it.
"""

import gzip
import itertools
import os
import resource
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path

MIB = 1 << 20
MAX_DATA_BYTES = 1024 * MIB
MAX_CPU_SECONDS = 20
# For a command that waits, and so uses no CPU.
MAX_WALL_SECONDS = 300

# A name, the arguments, and what the error must say.
Case = tuple[str, list[str], str]


def file(name: str, *parts: str | Iterable[str]) -> str:
    with open(name, "w") as out:
        for part in parts:
            out.writelines([part] if isinstance(part, str) else part)
    return name


def mebibytes(count: int, text: str) -> Iterator[str]:
    return itertools.repeat(text * (MIB // len(text)), count)


def numbered(pattern: str, count: int, separator: str = ",") -> str:
    return separator.join(pattern.format(number) for number in range(count))


def nested(start: str, middle: str, end: str, depth: int = 100_000) -> str:
    return start * depth + middle + end * depth


def workbook(part: str, size_mib: int) -> str:
    with zipfile.ZipFile("book.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")
        with archive.open(part, "w") as out:
            out.writelines(text.encode() for text in mebibytes(size_mib, " "))
    return "book.xlsx"


def create(flag: str, path: str, *flags: str) -> list[str]:
    return ["import", "new.db", "--create", flag, path, *flags]


def long_rows() -> Iterator[Case]:
    for name, flag, start, filler in [
        ("CSV", "--nodes", 'id,text\n1,"', "a\n"),
        ("JSON", "--nodes", '{"id": 1, "text": "', "a"),
        ("node-link JSON", "--graph", '{"links": [], "nodes": [{"id": "', "a"),
        ("GraphML", "--graph", '<graphml><graph><node id="', "a"),
        ("GraphML's data", "--graph", '<graphml><graph><node id="a"><data key="k">', "a&amp;"),
        ("GML", "--graph", 'graph [\nnode [ id 1 label "', "a\n"),
        ("Pajek", "--graph", "*Vertices 1\n1 ", "a"),
        ("Matrix Market", "--graph", "%%MatrixMarket matrix coordinate real general\n", "1"),
    ]:
        path = file("row", start, mebibytes(64, filler))
        yield f"a long row of {name}", create(flag, path), "16 MiB"
    values = "0," * 4_000_000
    path = file("row", '{"id": 1, "list": [', values, "0]}")
    yield "the values of a row of JSON", create("--nodes", path), "values"
    path = file("row", "a b {}\na b {'list': [", values, "0]}\n")
    yield "the values of a dictionary", create("--graph", path), "values"
    path = file("row", "graph [\nnode [ id 1\n", "a 0\n" * 3_000_000, "] ]")
    yield "the values of a node of GML", create("--graph", path), "16 MiB"
    path = file("row", "id,name\n1,a\n2,b\n", values, "0\n")
    yield "the cells of a row", ["import", "open.db", "--nodes", path], "line 4"
    yield "the highest row limit", create("--nodes", path, "--max-row-mib", "1025"), "1024"


def packed_files() -> Iterator[Case]:
    member = gzip.compress(b"1,2\n" * MIB)
    Path("rows.gz").write_bytes(member * 2500)
    yield "gzip", create("--edges", "rows.gz"), "200 times"
    yield "a sheet", create("--nodes", workbook("xl/worksheets/1.xml", 100)), "200 times"
    path = workbook("xl/sharedStrings.xml", 257)
    yield "shared texts", create("--nodes", path, "--max-unpack-ratio", "9999"), "256 MiB"
    Path("book.xls").write_bytes(bytes.fromhex("d0cf11e0a1b11ae1"))
    os.truncate("book.xls", 4096 * MIB)
    yield "an .xls file", create("--nodes", "book.xls"), "256 MiB"
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
    body = '<graphml><graph><node id="&e12;"/></graph></graphml>'
    path = file("graph", f'<!DOCTYPE graphml [<!ENTITY e0 "ha">{entities}]>', body)
    yield "XML entities", create("--graph", path), "entit"


def shapes_of_files() -> Iterator[Case]:
    for name, flag, text, message in [
        ("JSON", "--nodes", f'{{"id": 1, "a": {nested("[", "", "]")}}}', "32"),
        ("a dictionary", "--graph", f"a b {{}}\na b {{'a': {nested('[', '', ']')}}}\n", "32"),
        ("GML", "--graph", f"graph [\nnode [ id 1 {nested('a [ ', '', '] ')}] ]", "32"),
        ("XML", "--graph", f"<graphml>{nested('<a>', '', '</a>')}</graphml>", "256"),
    ]:
        yield f"nesting of {name}", create(flag, file("deep", text)), message
    folder = Path("table", *(f"p{number}=1" for number in range(40)))
    folder.mkdir(parents=True)
    yield "nesting of folders", create("--nodes", "table"), "16"

    def table(columns: int) -> str:
        return file("wide", numbered("c{}", columns), "\n", numbered("{}", columns), "\n")

    yield "columns", ["import", "open.db", "--nodes", table(65_537), "--header"], "65536"
    yield "columns for inference", create("--nodes", table(65_000)), "4096"
    path = file("keys", numbered('{{"k{}": 1}}', 200_000, "\n"))
    yield "keys of JSON", ["import", "open.db", "--nodes", path], "65536"
    size = "%%MatrixMarket matrix coordinate pattern general\n{0} {0} 1\n1 1\n"
    for count in [(1 << 24) + 100, 1 << 62]:
        yield f"{count} rows", create("--graph", file("sparse", size.format(count))), "16777216"
        path = file("sparse", f"*Vertices {count}\n*Arcs\n1 1\n")
        yield f"{count} vertices", create("--graph", path), "16777216"
    path = file("types", ":ID,:LABEL\n", numbered("{0},T{0}", 100_000, "\n"))
    yield "inferred types", create("--nodes", path), "1000"
    path = file("types", "from,to,:TYPE\n", numbered("1,2,T{}", 100_000, "\n"))
    yield "edge types", ["import", "open.db", "--graph", path], "4096"


def statements() -> Iterator[Case]:
    def doubled(start: str, times: int) -> str:
        return f"reduce(s = {start}, n IN range(1, {times}) | s + s)"

    def wrapped(times: int) -> str:
        return f"reduce(s = 1, n IN range(1, {times}) | [s])"

    text = doubled("'a'", 28)
    search = f"CALL db.index.fulltext.queryNodes('t', '{numbered('w{}', 1_000_000, ' ')}')"
    indexed = numbered("n.p{}", 17)
    for name, statement, message in [
        ("memory", "UNWIND range(1, 1000000000) AS n RETURN collect(n)", "memory"),
        ("memory of a sort", "UNWIND range(1, 1000000000) AS n RETURN n ORDER BY -n", "memory"),
        ("a long text", "RETURN size(" + doubled("'a'", 40) + ")", "memory"),
        ("a long list", f"RETURN size({doubled('[1]', 40)})", "memory"),
        ("a statement's text", f"RETURN [{'1,' * 9 * MIB}1]", "16 MiB"),
        ("brackets", f"RETURN {nested('(', '1', ')')}", "500"),
        ("subqueries", nested("CALL { ", "RETURN 1 AS a", " } RETURN a"), "500"),
        ("prefix operators", f"RETURN {nested('NOT ', 'true', '')}", "500"),
        ("relationships", f"MATCH (){'--()' * 100_000} RETURN 1", "500"),
        ("a variable's name", f"RETURN 1 AS {'a' * MIB}", "1024"),
        ("nested values", f"RETURN {wrapped(1_000_000)}", "128"),
        ("a regular expression's text", f"RETURN 'a' =~ '{'a' * MIB}'", "64 KiB"),
        ("a compiled regular expression", r"RETURN 'a' =~ '((\\w{999}){999}){999}'", "regular"),
        ("years", "RETURN date('+999999999-12-31') + duration('P1D')", "999999999"),
        ("a stored duration", "CREATE ({a: duration({months: 4294967296})})", "duration"),
        ("a stored value's nesting", f"CREATE ({{a: {wrapped(33)}}})", "32"),
        ("a label", f"CREATE (:{'A' * 256})", "255"),
        ("an edge type's name", f"CREATE ()-[:{'A' * 256}]->()", "255"),
        ("a property's name", f"CREATE ({{{'a' * 256}: 1}})", "255"),
        ("a rule's name", f"CREATE INDEX {'a' * 256} FOR (n:A) ON (n.a)", "255"),
        ("an index's fields", f"CREATE INDEX FOR (n:A) ON ({indexed})", "16"),
        ("a text index's fields", f"CREATE FULLTEXT INDEX FOR (n:A) ON EACH [{indexed}]", "16"),
        (
            "a text index's weights",
            "CREATE FULLTEXT INDEX FOR (n:A) ON EACH [n.a] OPTIONS {weights: [101]}",
            "100",
        ),
        (
            "the words of a search",
            f"CREATE FULLTEXT INDEX t FOR (n:A) ON EACH [n.a]; {search}",
            "1024",
        ),
    ]:
        yield name, ["query", "open.db", "--file", file("text", statement)], message
    endless = "UNWIND range(1, 1000000000000) AS n RETURN sum(n % 2)"
    yield "time", ["query", "open.db", "--timeout", "1", endless], "time"
    large = f"CREATE ({{a: {text} + 'a'}})"
    yield "a stored value's size", ["query", "open.db", "--memory", "2G", large], "256 MiB"


def schema(fields: str) -> str:
    start = '@0xd6a4e5f7b8c91a4b; using G = import "/capngraph.capnp";'
    return file("schema.capnp", f"{start} struct A $G.node {{ {fields} }}")


def vector(field_type: str, dimensions: int) -> str:
    return schema(f"v @0 :{field_type} $G.vector(dimensions = {dimensions});")


def schemas_and_vectors(program: str) -> Iterator[Case]:
    init = ["init", "new.db", "--schema"]
    yield "a struct's words", [*init, schema(numbered("f{0} @{0} :Int64;", 385, " "))], "3072"
    yield "dimensions", [*init, vector("List(Float32)", 16_385)], "16384"
    path = vector("List(List(Float32))", 1)
    subprocess.run([program, "init", "v.db", "--schema", path], check=True, capture_output=True)
    for name, value, message in [
        ("an infinite number", "[[1.0 / 0.0]]", "finite"),
        ("a vector's length", "[[1e19]]", "length"),
        ("the vectors of a record", "[n IN range(0, 1048576) | [1.0]]", "1048576"),
    ]:
        yield name, ["query", "v.db", f"CREATE (:A {{v: {value}}})"], message


def cap() -> None:
    resource.setrlimit(resource.RLIMIT_DATA, (MAX_DATA_BYTES, MAX_DATA_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (MAX_CPU_SECONDS, MAX_CPU_SECONDS))


def is_refused(program: str, case: Case) -> bool:
    name, arguments, message = case
    before = os.times()
    done = subprocess.run(
        [program, *arguments],
        check=False,
        capture_output=True,
        preexec_fn=cap,
        timeout=MAX_WALL_SECONDS,
    )
    after = os.times()
    seconds = sum(after[2:4]) - sum(before[2:4])
    error = done.stderr.decode(errors="replace")
    # A signal gives a negative status, and a panic 101.
    is_clean = 0 < done.returncode < 100 and not Path("new.db").exists()
    passed = is_clean and message in error.replace(",", "") and len(error) < 10_000
    print(f"{'ok' if passed else 'FAILED':6} {seconds:5.2f} s  {name}", flush=True)
    if not passed:
        print(f"status {done.returncode}, and {message!r} was expected in: {error[:300]}")
    return passed


def main() -> int:
    program = os.path.abspath(sys.argv[1])
    word = sys.argv[2] if len(sys.argv) > 2 else ""
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        subprocess.run([program, "init", "open.db"], check=True, capture_output=True)
        cases = itertools.chain(
            long_rows(),
            packed_files(),
            shapes_of_files(),
            statements(),
            schemas_and_vectors(program),
        )
        outcomes = [is_refused(program, case) for case in cases if word in case[0]]
    return 0 if outcomes and all(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())

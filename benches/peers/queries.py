"""Runs the query benchmark's work from Python, and checks the answers against those from Rust.

The systems are Ladybug, NeuG and capngraph's own package. The first argument is the directory that
`cargo bench --bench queries` kept its files in. Further arguments choose systems, and queries by
the start of their names. Each time includes Python's call and the conversion of the rows.
"""

import json
import math
import multiprocessing
import os
import re
import statistics
import sys
import tempfile
import time
from collections import defaultdict
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

PEERS = ["ladybug", "neug"]
SYSTEMS = ["capngraph", *PEERS]
# A peer gets this long for all the runs of one query.
PATIENCE_SECONDS = 60
# A time is the median of this many passes over the runs, or of as many as start in this time.
PASSES = 5
PASSES_SECONDS = 1.5
TEXT_COLUMNS = {"name", "title", "content", "gender", "locationIP", "browserUsed"}
TEXT_COLUMNS |= {"firstName", "lastName", "speaks", "email"}

MERGING_SCHEMAS = {
    "capngraph": ["CREATE CONSTRAINT FOR (u:User) REQUIRE u.id IS UNIQUE"],
    "ladybug": [
        "CREATE NODE TABLE User (id INT64, PRIMARY KEY (id))",
        "CREATE REL TABLE Follows (FROM User TO User)",
    ],
}

Rows = list[list[Any]]


class Peer:
    """An open database of one peer, which is loaded from the CSV files if it is new."""

    def __init__(self, name: str, files: Path) -> None:
        path = files / name
        is_new = name != "capngraph" and not (files / f"{name}.loaded").exists()
        self.name = name
        if name == "capngraph":
            import capngraph  # type: ignore[import-not-found,import-untyped,unused-ignore]

            self.database: Any = capngraph.open(files / "graph")
        elif name == "ladybug":
            import ladybug

            self.database = ladybug.Database(str(path), buffer_pool_size=6 << 30)
            self.connection: Any = ladybug.Connection(self.database, os.cpu_count() or 1)
        else:
            os.environ["GLOG_minloglevel"] = "2"
            import neug  # type: ignore[import-not-found,import-untyped,unused-ignore]

            self.database = neug.Database(str(path), checkpoint_on_close=False)
            self.connection = self.database.connect()
        if is_new:
            for statement in loading_statements(name, files):
                self.connection.execute(statement)
            (files / f"{name}.loaded").touch()

    def rows(self, text: str, parameters: dict[str, Any]) -> Rows:
        """Each peer prepares a text once, and keeps the statement."""
        if self.name == "capngraph":
            return list(self.database.query(text, parameters))
        if self.name == "ladybug":
            return list(self.connection.execute(text, parameters).get_all())
        return [list(row) for row in self.connection.execute(text, "read", parameters)]


def columns(file: Path, skipped: int) -> list[str]:
    with file.open() as lines:
        names = lines.readline().strip().split(",")[skipped:]
    return [f"{name} {'STRING' if name in TEXT_COLUMNS else 'INT64'}" for name in names]


def loading_statements(peer: str, files: Path) -> list[str]:
    tables = []
    copies = []
    edge_files = defaultdict(list)
    options = (
        "header = true, delim = ','" if peer == "ladybug" else "header = true, delimiter = ','"
    )
    for file in sorted(files.glob("*.csv")):
        name, *ends = file.stem.split("-")
        if ends:
            edge_files[name].append((ends, file))
            continue
        tables.append(f"CREATE NODE TABLE {name} ({', '.join(columns(file, 0))}, PRIMARY KEY (id))")
        copies.append(f"COPY {name} FROM '{file}' ({options})")
    for name, parts in edge_files.items():
        pairs = [f"FROM {source} TO {target}" for (source, target), _ in parts]
        tables.append(f"CREATE REL TABLE {name} ({', '.join(pairs + columns(parts[0][1], 2))})")
        for (source, target), file in parts:
            copies.append(
                f"COPY {name} FROM '{file}' ({options}, from = '{source}', to = '{target}')"
            )
    return [*tables, *copies, "CHECKPOINT"]


def dialect(peer: str, case: dict[str, Any]) -> str:
    if peer == "capngraph":
        return str(case["text"])
    parts = re.split(
        r"^// name: (.*)\n",
        Path(__file__).with_name("dialect.cypher").read_text(),
        flags=re.MULTILINE,
    )
    adapted = dict(zip(parts[1::2], parts[2::2], strict=True))
    published = re.sub(r"/\*.*?\*/|//[^\n]*", "", case["text"], flags=re.DOTALL)
    published = published.replace(":Message", ":Post:Comment")
    return adapted.get(f"{case['name']} {peer}", adapted.get(case["name"], published)).strip()


def comparable(value: Any) -> str:
    """A value as text, with its lists in any order, and no list the same as an empty one."""
    if isinstance(value, list | tuple) or value is None:
        items = [comparable(item) for item in value or [] if item is not None]
        return f"[{','.join(sorted(items))}]"
    return str(value if isinstance(value, str | bool) else float(value)).removesuffix(".0")


def sorted_rows(rows: Rows) -> list[list[str]]:
    return sorted([comparable(value) for value in row] for row in rows)


def measure(peer: Peer, case: dict[str, Any]) -> float | str:
    """The milliseconds of one run, or why there are none. The first pass checks the answers."""
    if "texts" in case:
        return measure_planning(peer, case["texts"]) if peer.name == "ladybug" else ""
    text = dialect(peer.name, case)
    runs = case["runs"]
    try:
        for run in runs if runs[0]["parameters"] else runs[:1]:
            found = sorted_rows(peer.rows(text, run["parameters"]))
            if found != sorted_rows(run["rows"]):
                print(case["name"], found[:2], sorted_rows(run["rows"])[:2], file=sys.stderr)
                return "differs"
        passes: list[float] = []
        while len(passes) < PASSES and sum(passes) < PASSES_SECONDS:
            start = time.perf_counter()
            for run in runs:
                peer.rows(text, run["parameters"])
            passes.append(time.perf_counter() - start)
        return statistics.median_low(passes) * 1000 / len(runs)
    except RuntimeError as error:
        print(case["name"], str(error)[:300], file=sys.stderr)
        return "refused"


def measure_planning(peer: Peer, texts: list[str]) -> float:
    start = time.perf_counter()
    for text in texts:
        peer.connection.prepare(text, {"personId": 0})
    return (time.perf_counter() - start) * 1000 / len(texts)


def measure_merging(name: str, directory: Path, case: dict[str, Any]) -> float | str:
    """The milliseconds of the statements and their commits, on a new database."""
    pairs = json.loads((directory / f"{case['name']}.json").read_text())
    rows = [{"source": source, "target": target} for source, target in pairs]
    with tempfile.TemporaryDirectory(dir=directory) as scratch:
        peer = Peer(name, Path(scratch))
        for statement in MERGING_SCHEMAS[name]:
            peer.rows(statement, {})
        statements = dialect(name, {**case, "name": "merge"}).split(";")
        start = time.perf_counter()
        for statement in statements:
            peer.rows(statement, {"rows": rows})
        millis = (time.perf_counter() - start) * 1000
        patterns = ["(:User)", "()-[:Follows]->()"]
        counts = [peer.rows(f"MATCH {pattern} RETURN count(*)", {})[0][0] for pattern in patterns]
    return millis if counts == case["counts"] else "differs"


def serve(name: str, files: Path, pipe: Connection) -> None:
    if files.name == "empty":
        pipe.send("ready")
        while True:
            case = pipe.recv()
            pipe.send(measure_merging(name, files.parent, case) if name in MERGING_SCHEMAS else "")
    peer = Peer(name, files)
    pipe.send("ready")
    while True:
        pipe.send(measure(peer, pipe.recv()))


def measure_all(name: str, files: Path, cases: list[dict[str, Any]]) -> None:
    """Puts each outcome in its case. The peer has its own process, since it may crash or hang."""
    remaining = list(cases)
    while remaining:
        pipe, far_end = multiprocessing.Pipe()
        process = multiprocessing.Process(target=serve, args=(name, files, far_end))
        process.start()
        far_end.close()
        pipe.recv()
        while remaining:
            case = remaining.pop(0)
            pipe.send(case)
            try:
                case[name] = pipe.recv() if pipe.poll(PATIENCE_SECONDS) else "too slow"
            except EOFError:
                case[name] = "crashed"
            if case[name] in ("too slow", "crashed"):
                break
        process.kill()
        process.join()


def cell(outcome: float | str) -> str:
    if isinstance(outcome, str):
        return outcome
    return f"{outcome:.3g}" if outcome < 1000 else f"{outcome:,.0f}"


def report(cases: list[dict[str, Any]], systems: list[str]) -> None:
    """A ratio compares the faster peer with capngraph from Python, or else from Rust."""
    print(f"| Query | From Rust, ms | MiB | {' | '.join(systems)} | Times as fast |")
    print("|---|--:|--:|" + "--:|" * (len(systems) + 1))
    snb_ratios = []
    for case in cases:
        outcomes = [case[peer] for peer in PEERS if peer in systems]
        times = [outcome for outcome in outcomes if isinstance(outcome, float)]
        ours = case["capngraph"] if isinstance(case.get("capngraph"), float) else case["millis"]
        memory = f"{case['peak_mebibytes']:.0f}" if "peak_mebibytes" in case else ""
        cells = [f"`{case['name']}`", cell(case["millis"]), memory]
        cells += [cell(case[system]) for system in systems]
        cells.append(f"{min(times) / ours:.1f}" if times else "")
        print(f"| {' | '.join(cells)} |")
        if times and case["name"].startswith(("complex", "short")):
            snb_ratios.append(min(times) / ours)
    if snb_ratios:
        mean = math.exp(sum(map(math.log, snb_ratios)) / len(snb_ratios))
        print(f"\nThe geometric mean over {len(snb_ratios)} SNB reads is {mean:.1f}.")


def main() -> None:
    directory = Path(sys.argv[1]).resolve()
    systems = [system for system in SYSTEMS if system in sys.argv[2:]] or SYSTEMS
    starts = tuple(start for start in sys.argv[2:] if start not in SYSTEMS) or ("",)
    cases = [json.loads(line) for line in (directory / "answers.jsonl").read_text().splitlines()]
    cases = [case for case in cases if f"{case['name']}.".startswith(starts)]
    for system in systems:
        for graph in ("social", "twitter", "empty"):
            chosen = [case for case in cases if case["graph"] == graph]
            measure_all(system, directory / graph, chosen)
    report(cases, systems)


if __name__ == "__main__":
    main()

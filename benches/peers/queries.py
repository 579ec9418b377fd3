"""Runs the query benchmark's work on Ladybug and NeuG, and checks their answers against ours.

The argument is the directory that `cargo bench --bench queries` kept its files in. Further
arguments choose peers, and queries by the start of their names. A peer's time includes Python's
call and the conversion of its rows.
"""

import json
import math
import multiprocessing
import os
import re
import sys
import time
from collections import defaultdict
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

PEERS = ["ladybug", "neug"]
# A peer gets this long for all the runs of one query.
PATIENCE_SECONDS = 40
TEXT_COLUMNS = {"name", "title", "content", "gender", "locationIP", "browserUsed"}
TEXT_COLUMNS |= {"firstName", "lastName", "speaks", "email"}

Rows = list[list[Any]]


class Peer:
    """An open database of one peer, which is loaded from the CSV files if it is new."""

    def __init__(self, name: str, files: Path) -> None:
        path = files / name
        is_new = not (files / f"{name}.loaded").exists()
        self.name = name
        if name == "ladybug":
            import ladybug

            self.database: Any = ladybug.Database(str(path), buffer_pool_size=6 << 30)
            self.connection: Any = ladybug.Connection(self.database, os.cpu_count() or 1)
        else:
            import neug  # type: ignore[import-not-found,import-untyped,unused-ignore]

            self.database = neug.Database(str(path), checkpoint_on_close=False)
            self.connection = self.database.connect()
        if is_new:
            for statement in loading_statements(name, files):
                self.connection.execute(statement)
            (files / f"{name}.loaded").touch()

    def rows(self, text: str, parameters: dict[str, Any]) -> Rows:
        """Each peer prepares a text once, and keeps the statement."""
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
    text = dialect(peer.name, case)
    runs = case["runs"]
    try:
        for run in runs if runs[0]["parameters"] else runs[:1]:
            found = sorted_rows(peer.rows(text, run["parameters"]))
            if found != sorted_rows(run["rows"]):
                print(case["name"], found[:2], sorted_rows(run["rows"])[:2], file=sys.stderr)
                return "differs"
        start = time.perf_counter()
        for run in runs:
            peer.rows(text, run["parameters"])
        return (time.perf_counter() - start) * 1000 / len(runs)
    except RuntimeError as error:
        print(case["name"], str(error)[:300], file=sys.stderr)
        return "refused"


def serve(name: str, files: Path, pipe: Connection) -> None:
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


def report(cases: list[dict[str, Any]], peers: list[str]) -> None:
    print(f"| Query | capngraph, ms | MiB | {' | '.join(peers)} | Times as fast as the faster |")
    print("|---|--:|--:|" + "--:|" * (len(peers) + 1))
    snb_ratios = []
    for case in cases:
        outcomes = [case[peer] for peer in peers]
        times = [outcome for outcome in outcomes if isinstance(outcome, float)]
        cells = [case["name"], f"{case['millis']:.3g}", f"{case['peak_mebibytes']:.0f}"]
        cells += [f"{outcome:.3g}" if outcome in times else outcome for outcome in outcomes]
        cells.append(f"{min(times) / case['millis']:.1f}" if times else "")
        print(f"| {' | '.join(cells)} |")
        if times and case["name"].startswith(("complex", "short")):
            snb_ratios.append(min(times) / case["millis"])
    if snb_ratios:
        mean = math.exp(sum(map(math.log, snb_ratios)) / len(snb_ratios))
        print(f"\nThe geometric mean over {len(snb_ratios)} SNB reads is {mean:.1f}.")


def main() -> None:
    directory = Path(sys.argv[1]).resolve()
    peers = [peer for peer in PEERS if peer in sys.argv[2:]] or PEERS
    starts = tuple(start for start in sys.argv[2:] if start not in PEERS) or ("",)
    cases = [json.loads(line) for line in (directory / "answers.jsonl").read_text().splitlines()]
    cases = [case for case in cases if f"{case['name']}.".startswith(starts)]
    for peer in peers:
        for graph in ("social", "twitter"):
            measure_all(peer, directory / graph, [case for case in cases if case["graph"] == graph])
    report(cases, peers)


if __name__ == "__main__":
    main()

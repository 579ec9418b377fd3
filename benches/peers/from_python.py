"""Times the Python package beside Ladybug and NeuG, and checks every answer against pandas.

Arguments choose the work by its name: `hops`, `frames`, `load` or `threads`. capngraph has an open
graph, and each store runs with its default settings.
"""

import importlib
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

capngraph = importlib.import_module("capngraph")
ladybug = importlib.import_module("ladybug")
neug = importlib.import_module("neug")
numpy = importlib.import_module("numpy")
pandas = importlib.import_module("pandas")

PEOPLE = 100_000
ROWS = 1_000_000
ROUNDS = 5
HOP_ROUNDS = 11
TWO_HOPS = "MATCH (:Person {id: $id})-[:KNOWS]->(:Person)-[:KNOWS]->(c:Person) RETURN "
SCANS = {
    "nodes": "MATCH (i:Item) RETURN i.id AS id, i.name AS name, i.price AS price",
    "edges": "MATCH (a:Person)-[k:KNOWS]->(b:Person) RETURN a.id AS src, b.id AS dst, k.since AS since",
}
TABLES = [
    "CREATE NODE TABLE Person (id INT64, name STRING, PRIMARY KEY (id))",
    "CREATE NODE TABLE Item (id INT64, name STRING, price DOUBLE, PRIMARY KEY (id))",
    "CREATE REL TABLE KNOWS (FROM Person TO Person, since INT64)",
]


class Data:
    """People who each know ten others on average, and items."""

    def __init__(self) -> None:
        chance = numpy.random.default_rng(20)
        ids = chance.permutation(PEOPLE)
        self.people = pandas.DataFrame({"id": ids, "name": [f"person {id}" for id in ids]})
        sources = chance.integers(PEOPLE, size=ROWS)
        # With no loops, it does not matter whether a store lets a pattern use an edge twice.
        targets = (sources + chance.integers(1, PEOPLE, size=ROWS)) % PEOPLE
        since = chance.integers(1990, 2025, size=ROWS)
        self.edges = pandas.DataFrame({"src": sources, "dst": targets, "since": since})
        names = [f"item {id}" for id in range(ROWS)]
        self.nodes = pandas.DataFrame(
            {"id": range(ROWS), "name": names, "price": chance.random(ROWS)}
        )
        self.starts = chance.integers(PEOPLE, size=1000).tolist()


class Capngraph:
    def __init__(self, path: Path, data: Data) -> None:
        self.graph = capngraph.open(path)
        self.graph.query("CREATE INDEX FOR (p:Person) ON (p.id)")
        self.graph.load({"Person": data.people}, progress=False)

    def load_edges(self, edges: Any) -> None:
        ends = {"source_type": "Person", "target_type": "Person"}
        self.graph.load(edges=capngraph.Input(edges, "KNOWS", **ends), progress=False)

    def load_items(self, items: Any) -> None:
        self.graph.load({"Item": items}, progress=False)

    def rows(self, text: str, parameters: dict[str, Any]) -> list[Any]:
        return list(self.graph.query(text, parameters))

    def frame(self, text: str) -> Any:
        return self.graph.query(text).to_pandas()


class Ladybug:
    def __init__(self, path: Path, data: Data) -> None:
        self.database = ladybug.Database(str(path), buffer_pool_size=2 << 30)
        self.connection = ladybug.Connection(self.database)
        for table in TABLES:
            self.connection.execute(table)
        self.copy("Person", data.people)

    def copy(self, table: str, frame: Any) -> None:
        self.connection.execute(f"COPY {table} FROM $frame", {"frame": frame})

    def load_edges(self, edges: Any) -> None:
        self.copy("KNOWS", edges)

    def load_items(self, items: Any) -> None:
        self.copy("Item", items)

    def rows(self, text: str, parameters: dict[str, Any]) -> list[Any]:
        return list(self.connection.execute(text, parameters).get_all())

    def frame(self, text: str) -> Any:
        return self.connection.execute(text).get_as_df()

    def frame_through_arrow(self, text: str) -> Any:
        return self.connection.execute(text).get_as_arrow().to_pandas()


class Neug:
    def __init__(self, path: Path, data: Data) -> None:
        self.database = neug.Database(str(path), checkpoint_on_close=False)
        self.connection = self.database.connect()
        for table in TABLES:
            self.connection.execute(table)
        for table, frame in [("Person", data.people), ("KNOWS", data.edges)]:
            file = path.with_name(f"{table}.csv")
            frame.to_csv(file, index=False)
            self.connection.execute(f"COPY {table} FROM '{file}' (header = true, delimiter = ',')")

    def rows(self, text: str, parameters: dict[str, Any]) -> list[Any]:
        return list(self.connection.execute(text, "read", parameters))


def seconds(work: Callable[..., object], *arguments: Any) -> float:
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def by_turns(ways: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """The median seconds of each way. They take turns, so that a slow spell falls on all."""
    times: dict[str, list[float]] = {name: [] for name in ways}
    for _ in range(rounds):
        for name, way in ways.items():
            way()
            times[name].append(seconds(way))
    return {name: statistics.median(taken) for name, taken in times.items()}


def report(work: str, unit: str, times: dict[str, float]) -> None:
    ours = times["capngraph"]
    cells = [f"{name} {taken:.3g} {unit} ({taken / ours:.1f}×)" for name, taken in times.items()]
    print(f"{work}: {', '.join(cells)}", flush=True)


def require_equal(found: Any, expected: Any) -> None:
    def in_order(frame: Any) -> Any:
        return frame.sort_values(list(frame.columns), ignore_index=True)

    pandas.testing.assert_frame_equal(in_order(found), in_order(expected), check_dtype=False)


def hops(stores: dict[str, Any], data: Data) -> None:
    def ask_all(store: Any, text: str) -> None:
        for start in data.starts:
            store.rows(text, {"id": start})

    known = data.edges.groupby("src")["dst"].agg(list)
    for returned in ("count(*)", "c.id"):
        text = TWO_HOPS + returned
        for start in data.starts:
            ends = sorted(end for near in known.get(start, []) for end in known.get(near, []))
            for store in stores.values():
                found = sorted(value for (value,) in store.rows(text, {"id": start}))
                assert found == (ends if returned == "c.id" else [len(ends)])
        ways = {name: partial(ask_all, store, text) for name, store in stores.items()}
        times = by_turns(ways, HOP_ROUNDS)
        micros = {name: taken * 1e6 / len(data.starts) for name, taken in times.items()}
        report(f"Two hops, returning {returned}", "µs", micros)


def frames(ours: Capngraph, theirs: Ladybug, data: Data) -> None:
    ways = {
        "capngraph": ours.frame,
        "Ladybug": theirs.frame,
        "Ladybug through Arrow": theirs.frame_through_arrow,
    }
    for store in (ours, theirs):
        store.load_items(data.nodes)
    for kind, text in SCANS.items():
        for way in ways.values():
            require_equal(way(text), getattr(data, kind))
        times = by_turns({name: partial(way, text) for name, way in ways.items()}, ROUNDS)
        millis = {name: 1000 * taken for name, taken in times.items()}
        report(f"A million {kind} into pandas", "ms", millis)


def load(directory: Path, data: Data) -> None:
    millis = {}
    for name, kind in [("capngraph", Capngraph), ("Ladybug", Ladybug)]:
        times = []
        for attempt in range(ROUNDS):
            store: Any = kind(directory / f"{name}-{attempt}", data)
            times.append(seconds(store.load_edges, data.edges))
        require_equal(store.frame(SCANS["edges"]), data.edges)
        millis[name] = 1000 * statistics.median(times)
    report("A million edges from pandas", "ms", millis)


def threads(graph: Any, data: Data) -> None:
    text = "MATCH (:Person)-[k:KNOWS]->(b) RETURN sum(k.since % 7 + size(b.name))"
    name_lengths = data.edges["dst"].astype(str).str.len() + len("person ")
    expected = (data.edges["since"] % 7 + name_lengths).sum()

    def ask_on(count: int, most: int | None) -> None:
        with ThreadPoolExecutor(count) as pool:
            answers = pool.map(lambda _: graph.query(text, threads=most).scalar(), range(6))
            assert set(answers) == {expected}

    for most in (1, None):
        ways = {str(count): partial(ask_on, count, most) for count in (1, 2)}
        one, two = by_turns(ways, 3).values()
        rates = f"{6 / one:.1f} a second on one thread, {6 / two:.1f} on two ({one / two:.2f}×)"
        print(f"Long queries with threads={most}: {rates}", flush=True)


def main(directory: Path) -> None:
    chosen = sys.argv[1:] or ["hops", "frames", "load", "threads"]
    data = Data()
    ours = Capngraph(directory / "capngraph", data)
    theirs = Ladybug(directory / "ladybug", data)
    for store in (ours, theirs):
        store.load_edges(data.edges)
    if "hops" in chosen:
        hops({"capngraph": ours, "Ladybug": theirs, "NeuG": Neug(directory / "neug", data)}, data)
    if "frames" in chosen:
        frames(ours, theirs, data)
    if "load" in chosen:
        load(directory, data)
    if "threads" in chosen:
        threads(ours.graph, data)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))

"""A script for the second release. Every later one must run it unedited, with these results."""

import datetime
import gzip
import pickle
import zoneinfo
from pathlib import Path

import pytest

import capngraph

FROZEN = Path(__file__).resolve().parents[2] / "tests/frozen/second-release"


@pytest.fixture
def shelf(tmp_path):
    store = tmp_path / "shelf.db"
    store.mkdir()
    (store / "data.mdb").write_bytes(gzip.decompress((FROZEN / "data.mdb.gz").read_bytes()))
    with capngraph.open(store, schema=FROZEN / "shelf.capnp", create=False) as graph:
        yield graph


def test_results_and_values(shelf):
    text = "MATCH p = (r:Reader {name: $name})-[l:BORROWED {slip: 1}]->(b) RETURN r, l, b, p"
    limits = {"timeout": 600, "memory_limit": 1 << 26, "result_limit": 1 << 26, "threads": 1}
    result = shelf.query(text, {"name": "Di"}, **limits)
    assert (result.columns, len(result), result.warnings) == (["r", "l", "b", "p"], 1, [])
    reader, loan, book, path = result.single()
    assert (reader.labels, reader["age"], reader.get("tags")) == (["Person", "Reader"], 30, None)
    assert (loan.type, loan.source, loan.target.element_id) == ("BORROWED", reader, book.element_id)
    assert (path.nodes, path.edges, len(path)) == ([reader, book], [loan], 1)
    london = zoneinfo.ZoneInfo("Europe/London")
    assert loan["at"] == datetime.datetime(2024, 3, 31, 0, 30, tzinfo=london)
    assert loan.properties["term"] == capngraph.Duration(months=1, days=2)
    assert pickle.loads(pickle.dumps(result[0]))["b"]["title"] == "Rivers 1"
    assert "Rivers 1" in result.draw(title="Loans")._repr_html_()

    home = shelf.query("MATCH (r:Reader {name: 'Flo'}) RETURN r.home").scalar()
    assert home == capngraph.Point(x=3.0, y=4.0, srid=7203)
    authors = shelf.query("MATCH (a:Author) RETURN a.name AS name, a.born_on AS born ORDER BY born")
    assert authors.to_dicts()[0] == {"name": "Cy", "born": datetime.date(1932, 6, 15)}
    assert authors.column("name") == ["Cy", "Ann", "Bo"]
    assert list(authors.to_pandas()["name"]) == authors.to_arrow()["name"].to_pylist()
    assert authors.to_polars().shape == (3, 2)
    knows = shelf.query("MATCH ()-[k:KNOWS]->() RETURN k").to_networkx(key="name")
    assert sorted(knows.successors("Di")) == ["Ed", "Flo"]


def test_transactions_and_errors(shelf):
    count = "MATCH (r:Reader) RETURN count(r)"
    with shelf.read() as before:
        with shelf.write(timeout=600) as txn:
            changes = txn.query("CREATE (:Reader {name: 'Hal'})").changes
            assert (changes.nodes_created, changes.properties_set) == (1, 1)
            with pytest.raises(capngraph.DuplicateError) as raised:
                txn.query("CREATE (:Reader {name: 'Hal'})")
            error = raised.value
            assert (error.kind, error.rule, error.is_retryable) == ("duplicate", "readers", False)
        assert (before.query(count).scalar(), shelf.query(count).scalar()) == (4, 5)
        with pytest.raises(capngraph.ReadOnlyError):
            before.query("CREATE ()")

    txn = shelf.write()
    txn.query("MATCH (r:Reader) DETACH DELETE r")
    txn.rollback()
    assert txn.closed and shelf.query(count).scalar() == 5

    with pytest.raises(capngraph.InvalidQueryError) as raised:
        shelf.query("MATCH (book) RETURN bok")
    error = raised.value
    assert (error.code, error.suggestion) == ("UndefinedVariable", "book")
    assert (error.line, error.column, error.span) == (1, 21, (20, 23))


def test_searches_and_algorithms(shelf):
    hit = shelf.search("Book.blurb", "sail*", limit=1, syntax=True, spans=True).single()
    assert hit["node"]["number"] == 0
    assert (hit["spans"][0]["start"], hit["spans"][0]["end"]) == (12, 19)
    place = [7.0, 0.0, 0.0, *range(1, 14)]
    assert shelf.nearest("Book.place", place, limit=1, exact=True).column("distance") == [0.0]
    best = shelf.hybrid_search("Book.blurb", "whale", "Book.place", place, limit=1).single()
    assert (best["node"]["number"], best["textRank"], best["vectorRank"]) == (7, 1, 1)

    di, flo = shelf.query("MATCH (a {name: 'Di'}), (b {name: 'Flo'}) RETURN a, b").single()
    assert dict(map(tuple, shelf.bfs(di, "KNOWS", key="name"))) == {"Di": 0, "Ed": 1, "Flo": 1}
    assert shelf.cheapest_path(di, flo, "km", ["KNOWS"], direction="out").column("cost") == [5.0]
    assert sum(shelf.pagerank(damping=0.5, rounds=3).column("score")) == pytest.approx(1)


def test_loading_and_maintenance(shelf, tmp_path):
    towns = [{"name": "Ely"}, {"name": "Rye"}]
    roads = capngraph.Input([{"a": "Ely", "b": "Rye", "km": 190}], "ROAD", source="a", target="b")
    with capngraph.temporary() as graph:
        loaded = graph.load(nodes={"Town": towns}, edges=roads, memory_budget=256 << 20)
        assert (loaded.nodes, loaded.edges, loaded.rejected) == ({"Town": 2}, {"ROAD": 1}, 0)
        assert graph.export(tmp_path / "towns.csv", "Town") == 2
    with capngraph.create(tmp_path / "typed.db", nodes={"Town": towns}, progress=False) as graph:
        assert "struct Town" in graph.schema()

    assert shelf.evolve(FROZEN / "shelf.capnp", dry_run=True) == []
    shelf.backup(tmp_path / "copy.db")
    snapshots = capngraph.Snapshots(FROZEN / "snapshots", stall_timeout=60)
    assert (snapshots.versions(), snapshots.restore(tmp_path / "replica.db")) == ([1, 2], 2)
    for name in ["copy.db", "replica.db"]:
        with capngraph.open(tmp_path / name, read_only=True) as graph:
            checked = graph.check()
            assert (checked.ok, checked.records) == (True, 557 + 555)

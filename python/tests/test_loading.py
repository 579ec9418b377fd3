"""Bulk loads from frames, dicts, NetworkX graphs and files."""

import decimal
import gzip
import math
import sys
from datetime import date, datetime, time, timedelta, timezone
from zoneinfo import ZoneInfo

import networkx
import numpy
import pandas
import polars
import pyarrow
import pyarrow.parquet
import pytest

import capngraph
from capngraph import Input

TOWNS = {"name": ["Ely", "007", "NULL"], "people": [20, 1, 2]}
ROADS = {"from": ["Ely", "Ely"], "to": ["007", "NULL"], "km": [1.5, 2.0]}
ALL_ROADS = "MATCH (a:Town)-[r:Road]->(b:Town) RETURN a.name, b.name, r.km, b.people ORDER BY r.km"
EXPECTED_ROADS = [("Ely", "007", 1.5, 1), ("Ely", "NULL", 2.0, 2)]


def dicts(columns):
    return pyarrow.table(columns).to_pylist()


def reader(columns):
    return pyarrow.table(columns).to_reader(max_chunksize=1)


def generator(columns):
    return (row for row in dicts(columns))


FORMS = [
    pandas.DataFrame,
    polars.DataFrame,
    polars.LazyFrame,
    pyarrow.table,
    reader,
    dicts,
    generator,
]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", ["graph", "towns"])
def test_frames_load_into_open_and_typed_graphs(request, kind, form):
    graph = request.getfixturevalue(kind)
    loaded = graph.load(nodes={"Town": form(TOWNS)}, edges={"Road": form(ROADS)})
    assert (loaded.nodes, loaded.edges) == ({"Town": 3}, {"Road": 2})
    assert list(graph.query(ALL_ROADS)) == EXPECTED_ROADS


@pytest.mark.parametrize(
    ("values", "arrow_type"),
    [
        ([True, None], pyarrow.bool_()),
        ([-128], pyarrow.int8()),
        ([2**64 - 1], pyarrow.uint64()),
        ([0.5], pyarrow.float32()),
        (["1", "", "2024-01-01", None], pyarrow.string_view()),
        (["a", None, "a"], pyarrow.dictionary(pyarrow.int8(), pyarrow.string())),
        ([b"\xff"], pyarrow.binary(1)),
        ([date(1960, 1, 2)], pyarrow.date64()),
        ([time(1, 2, 3)], pyarrow.time32("ms")),
        ([datetime(1960, 1, 2, 3)], pyarrow.timestamp("ns")),
        ([datetime(2024, 1, 1, tzinfo=timezone.utc)], pyarrow.timestamp("s", "UTC")),
        (
            [datetime(2024, 1, 1, tzinfo=timezone(-timedelta(hours=2)))],
            pyarrow.timestamp("s", "-02:00"),
        ),
        (
            [datetime(2024, 7, 1, tzinfo=ZoneInfo("Europe/Oslo"))],
            pyarrow.timestamp("us", "Europe/Oslo"),
        ),
        ([timedelta(days=-3, seconds=5)], pyarrow.duration("ms")),
        ([[1, None], [], None], pyarrow.list_(pyarrow.int32())),
        ([[1.0, 2.0], [3.0, 4.0]], pyarrow.list_(pyarrow.float32(), 2)),
        ([{"a": ["x"]}, None], pyarrow.struct({"a": pyarrow.large_list(pyarrow.string())})),
        ([{"k": 1}, {}], pyarrow.map_(pyarrow.string(), pyarrow.int64())),
    ],
    ids=str,
)
def test_arrow_values_keep_their_types(graph, values, arrow_type):
    # The slice gives the arrays an offset.
    column = pyarrow.array(values[::-1] + values, arrow_type)
    table = pyarrow.table({"id": range(len(column)), "v": column}).slice(len(values))
    graph.load(table)
    assert repr(graph.query("MATCH (n) RETURN n.v ORDER BY n.id").column(0)) == repr(values)


def test_a_decimal_keeps_every_digit(graph):
    graph.load(pyarrow.table({"v": [decimal.Decimal("1.5"), decimal.Decimal(f"{10**20}.1")]}))
    assert graph.query("MATCH (n) RETURN n.v").column(0) == [1.5, f"{10**20}.1"]


def test_a_column_of_an_unknown_type_is_refused_unless_it_is_ignored(graph):
    table = pyarrow.table({"id": [1], "big": pyarrow.array([1], pyarrow.decimal256(70))})
    with pytest.raises(capngraph.FileError, match='column "big" has the type Decimal256'):
        graph.load(table)
    assert graph.load(Input(table, "N", ignore=["big"])).nodes == {"N": 1}


def test_pandas_objects_stay_as_they_are_and_only_a_named_index_is_loaded(graph):
    values = [1, "a", {"x": 1}, {"y": 2}, [1, 0.5], None]
    frame = pandas.DataFrame({"v": values}, index=[5, 3, 9, 1, 0, 7])
    graph.load({"Unnamed": frame, "Named": frame.rename_axis("id")})
    unnamed = graph.query("MATCH (n:Unnamed) RETURN properties(n)").column(0)
    assert repr(unnamed) == repr([{"v": value} for value in values[:-1]] + [{}])
    assert graph.query("MATCH (n:Named) RETURN n.id").column(0) == list(frame.index)


@pytest.mark.parametrize("form", [list, numpy.array])
def test_a_pandas_column_may_hold_vectors(graph, form):
    vectors = [[0.1, 2.0], [math.nan, 3.0]]
    graph.load(pandas.DataFrame({"v": [*map(form, vectors), None]}))
    assert repr(graph.query("MATCH (n) RETURN n.v").column(0)) == repr([*vectors, None])


@pytest.mark.parametrize(
    ("values", "dtype"),
    [
        ([None], polars.Null),
        ([[]], polars.List(polars.Null)),
        ([2**63], polars.Int128),
        (["a", None], polars.Categorical),
    ],
)
def test_the_types_of_polars_own_load(graph, values, dtype):
    graph.load(polars.DataFrame({"v": polars.Series(values, dtype=dtype)}))
    assert graph.query("MATCH (n) RETURN n.v").column(0) == values


def test_a_naive_timestamp_is_utc_in_a_declared_field(towns, tmp_path):
    frame = pandas.DataFrame({"name": ["Ely"], "founded": [datetime(1109, 1, 1, 12)]})
    towns.load({"Town": frame})
    inferred = capngraph.create(tmp_path / "a.db", {"Town": frame})
    for graph in (towns, inferred):
        founded = graph.query("MATCH (t:Town) RETURN t.founded").scalar()
        assert founded == datetime(1109, 1, 1, 12, tzinfo=timezone.utc)


def test_a_result_loads_as_edges_between_named_columns(people):
    pairs = people.query("MATCH (a)-->(b) RETURN a.name AS known_by, b.name AS who")
    ends = {"source": "who", "target": "known_by", "source_type": "Person"}
    people.load(edges=Input(pairs, "BACK", **ends))
    found = people.query("MATCH (a)-[:BACK]->(b) RETURN a.name, b.name")
    assert sorted(found) == [("Bo", "Ann"), ("Cy", "Bo")]


def test_many_edges_arrive_whole(graph):
    edges = polars.DataFrame({"src": range(30_000)}).with_columns(dst=polars.col("src") * 7 % 999)
    graph.load(edges={"R": edges}, create_nodes=True)
    back = graph.query("MATCH (a)-->(b) RETURN a.id AS src, b.id AS dst ORDER BY src").to_polars()
    assert back.equals(edges)


@pytest.mark.parametrize("label", [None, "Person"])
@pytest.mark.parametrize("key", [int, str])
def test_ends_far_into_a_frame_are_found_or_refused(graph, label, key):
    """The ends of later batches are looked up by another thread than those of the first."""
    graph.load({"Person": [{"id": n} for n in range(100)] + [{"id": ""}]})
    pairs = [(n % 100, n * 7 % 97) for n in range(40_000)]

    def load(last):
        rows = [(key(a), key(b)) for a, b in pairs] + [(key(0), last)]
        edges = polars.DataFrame(rows, ["src", "dst"], orient="row")
        graph.load(edges=Input(edges, "R", source_type=label, target_type=label))

    for missing in (key(100), None if key is int else ""):
        with pytest.raises(capngraph.FileError, match="row 40001"):
            load(missing)
    load(key(0))
    assert sorted(graph.query("MATCH (a)-->(b) RETURN a.id, b.id")) == sorted([*pairs, (0, 0)])
    graph.query("CREATE (:Person {id: 200}), (:Person {id: '200'})")
    with pytest.raises(capngraph.FileError, match="row 40001"):
        load(key(200))


def test_a_bad_row_is_named_and_nothing_is_loaded(towns, tmp_path):
    frame = pandas.DataFrame({"name": ["Ely", "Rye"], "people": [1, -1]})
    with pytest.raises(capngraph.FileError, match="the Town nodes row 2") as raised:
        towns.load({"Town": frame})
    assert (raised.value.line, raised.value.column_name) == (2, "people")
    with pytest.raises(capngraph.ConversionError, match='row 2, column "name"'):
        towns.load({"Town": [{"name": "Ely"}, {"name": object()}]})
    assert towns.query("MATCH (t) RETURN count(t)").scalar() == 0

    assert towns.load({"Town": frame}, rejects=tmp_path / "bad.csv").rejected == 1
    assert "people" in (tmp_path / "bad.csv").read_text()
    assert towns.load({"Town": [{"name": "Ely", "people": 9}]}, upsert=True).updated == 1


@pytest.mark.parametrize("nodes", [None, 5, b"a.csv", [[1, 2]]])
def test_what_is_not_an_input_is_refused(graph, nodes):
    with pytest.raises(TypeError):
        graph.load(nodes)


def test_a_networkx_graph_loads_whole(graph):
    club = networkx.karate_club_graph()
    club.add_node("guest", id="its own")
    with pytest.warns(capngraph.LoadWarning, match="such as 'guest', are not stored"):
        graph.load(graph=Input(club, "Member", edge_type="KNOWS"))
    text = "MATCH (a:Member)-[k:KNOWS]->(b) RETURN a.id, b.id, k.weight"
    assert sorted(graph.query(text)) == sorted(club.edges(data="weight"))
    assert graph.query("MATCH (m:Member {id: 33}) RETURN m.club").scalar() == "Officer"
    assert graph.query("MATCH (m:Member) RETURN count(m)").scalar() == 35


def test_a_pandas_period_is_refused_and_not_stored_as_a_number(graph):
    frame = pandas.DataFrame({"month": pandas.period_range("2020-01", periods=1, freq="M")})
    with pytest.raises(capngraph.Error, match="Period"):
        graph.load({"Month": frame})


def test_networkx_nodes_may_be_tuples(graph):
    grid = networkx.grid_2d_graph(3, 3)
    assert graph.load(grid).edges == {"EDGE": grid.number_of_edges()}


def test_labels_and_types_survive_a_trip_through_networkx(people):
    text = "MATCH (a)-[k]->(b) RETURN a.name, type(k), k.since, labels(b) ORDER BY a.name"
    with capngraph.temporary() as copy:
        copy.load(graph=people.query("MATCH ()-[k]->() RETURN k").to_networkx())
        assert list(copy.query(text)) == list(people.query(text))


def test_files_load_beside_frames(towns, tmp_path):
    pyarrow.parquet.write_table(pyarrow.table(TOWNS), tmp_path / "towns.parquet")
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(b"Ely;007;1,5\n"))
    first = Input(tmp_path / "a.csv.gz", columns=["from", "to", "km"], decimal=",")
    second = pandas.DataFrame(ROADS)[1:]
    towns.load(str(tmp_path / "towns.parquet"), {"Road": [first, second]})
    assert list(towns.query(ALL_ROADS)) == EXPECTED_ROADS
    with pytest.raises(capngraph.FileError, match="missing.csv"):
        towns.load("missing.csv")


def test_a_graph_file_loads_and_warns_of_what_it_assumes(graph, tmp_path):
    networkx.write_graphml(networkx.path_graph(4), tmp_path / "path.graphml")
    with pytest.warns(capngraph.LoadWarning, match="undirected"):
        assert graph.load(graph=tmp_path / "path.graphml").edges == {"EDGE": 3}


def test_create_infers_a_schema(tmp_path):
    frames = {"Town": polars.DataFrame(TOWNS)}, {"Road": polars.DataFrame(ROADS)}
    graph = capngraph.create(tmp_path / "a.db", *frames)
    assert list(graph.query(ALL_ROADS)) == EXPECTED_ROADS
    assert 'struct Road $G.edge(from = ["Town"], to = ["Town"])' in graph.schema()
    with pytest.raises(capngraph.StoreError, match="already exists"):
        capngraph.create(tmp_path / "a.db", *frames)


def test_a_load_reports_progress(graph, capsys):
    table = pyarrow.table({"id": range(20_000)})
    reports = []
    graph.load({"A": table}, progress=reports.append)
    assert reports[-1] == capngraph.Progress("the A nodes", 20_000, 1.0)
    graph.load({"B": table})
    assert capsys.readouterr().err == ""
    graph.load({"C": table}, progress=True)
    assert capsys.readouterr().err.endswith("100% 20,000 rows\n")


def test_a_long_load_shows_progress_in_a_notebook(graph, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "ipykernel", pytest)
    monkeypatch.setattr("capngraph._progress.SILENT_SECONDS", 0)
    graph.load({"A": [{"id": 1}]})
    assert "the A nodes" in capsys.readouterr().err

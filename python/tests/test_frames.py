"""Results as pandas, Polars, pyarrow and NetworkX hold them."""

from datetime import date, datetime, time, timedelta, timezone
from zoneinfo import ZoneInfo

import pandas
import polars
import pyarrow
import pytest

from capngraph import ConversionError, Duration, Node

COLUMNS = [
    ([True, None], pyarrow.bool_()),
    ([2**62 + 1, None], pyarrow.int64()),
    ([1, 2**64 - 1], pyarrow.uint64()),
    ([1, 0.5, None], pyarrow.float64()),
    ([None, "é", ""], pyarrow.large_string()),
    ([b"\0", None], pyarrow.large_binary()),
    ([date(1, 1, 1), None], pyarrow.date32()),
    ([time(1, 2, 3, 4)], pyarrow.time64("us")),
    ([datetime(1500, 1, 1, 0, 0, 0, 1), None], pyarrow.timestamp("us")),
    ([datetime(2024, 1, 1, tzinfo=timezone.utc)], pyarrow.timestamp("us", "UTC")),
    ([datetime(2024, 7, 1, tzinfo=ZoneInfo("Asia/Tokyo"))], pyarrow.timestamp("us", "Asia/Tokyo")),
    ([timedelta(days=-2, seconds=1), None], pyarrow.duration("us")),
    ([[1, None], None, []], pyarrow.large_list(pyarrow.int64())),
    ([{"a": 1}, None], pyarrow.struct({"a": pyarrow.int64()})),
    ([None], pyarrow.null()),
]


def column_of(graph, values):
    return graph.query("UNWIND $v AS v RETURN v", {"v": values})


@pytest.mark.parametrize(("values", "arrow_type"), COLUMNS, ids=str)
def test_each_library_gets_the_same_values(graph, values, arrow_type):
    result = column_of(graph, values)
    expected = pyarrow.table({"v": pyarrow.array(values, arrow_type)})
    assert result.to_arrow().equals(expected) and pyarrow.table(result).equals(expected)
    assert result.to_polars()["v"].to_list() == polars.DataFrame(result)["v"].to_list() == values
    assert [None if pandas.isna(it) is True else it for it in result.to_pandas()["v"]] == values


def test_nanoseconds_and_months_reach_arrow(graph):
    instant = pandas.Timestamp("2024-01-01T00:00:00.000000001")
    assert column_of(graph, [instant]).to_pandas()["v"][0] == instant
    months = column_of(graph, [Duration(1, 2, 0, 3)])
    assert tuple(months.to_arrow()["v"][0].as_py()) == (1, 2, 3)
    assert months.to_pandas()["v"][0] == Duration(1, 2, 0, 3)
    with pytest.raises(ConversionError, match="Polars cannot hold"):
        months.to_polars()


@pytest.mark.parametrize("values", [[1, "a"], [2**53 + 1, 0.5], [-1, 2**63], [[1], ["a"]]])
def test_a_column_that_arrow_cannot_hold_raises_and_is_objects_in_pandas(graph, values):
    result = column_of(graph, values)
    for convert in (result.to_arrow, result.to_polars):
        with pytest.raises(ConversionError, match="column `v`"):
            convert()
    assert result.to_pandas()["v"].tolist() == values


def test_maps_with_very_many_different_keys_are_refused(graph):
    with pytest.raises(ConversionError, match="2000 different keys"):
        column_of(graph, [{f"k{n}": n} for n in range(2000)]).to_arrow()


def test_nodes_are_structs_in_arrow_and_objects_in_pandas(people):
    result = people.query("MATCH p = (a {name: 'Ann'})-[k]->(b) RETURN a, k, p")
    (row,) = result.to_arrow().to_pylist()
    assert row["a"]["properties"] == {"name": "Ann", "age": 30}
    assert (row["k"]["type"], row["k"]["source"]) == ("KNOWS", row["a"]["id"])
    assert row["p"]["edges"] == [row["k"]]
    assert result.to_polars().to_dicts() == [row]
    assert isinstance(result.to_pandas()["a"][0], Node)


def test_a_frame_can_be_changed_and_may_be_empty(graph):
    result = graph.query("UNWIND range(1, 5000) AS n RETURN n, toString(n) AS s")
    frame = result.to_pandas()
    frame.loc[0, "n"] = 0
    assert (frame["n"].sum(), result[0]) == (5000 * 5001 // 2 - 1, (1, "1"))
    for convert in ("to_pandas", "to_polars", "to_arrow"):
        assert getattr(graph.query("MATCH (n) RETURN n.a, n.b"), convert)().shape == (0, 2)
        assert getattr(graph.query("MATCH (n:No) DELETE n"), convert)().shape == (0, 0)


def test_networkx_gets_each_node_and_edge_once(people):
    result = people.query("MATCH ()-[k]-() RETURN [{edge: k}]")
    network = result.to_networkx(key="name")
    assert network.nodes["Ann"] == {"name": "Ann", "age": 30, "~labels": ["Person"]}
    assert sorted(network.edges(data="since")) == [("Ann", "Bo", 2020), ("Bo", "Cy", None)]
    assert result.to_networkx().number_of_nodes() == 3
    with pytest.raises(ConversionError, match="lacks property `age`"):
        result.to_networkx(key="age")


def test_no_other_library_is_required(run_python):
    assert run_python("""
        import sys

        libraries = ["numpy", "pandas", "polars", "pyarrow", "networkx"]
        graph = capngraph.temporary()
        graph.load({"Person": [{"id": 1}]})
        result = graph.query("MATCH (p) RETURN p")
        repr(result), result._repr_html_(), result.draw()
        print(any(name in sys.modules for name in libraries))
        sys.modules["polars"] = None
        try:
            result.to_polars()
        except ModuleNotFoundError as error:
            print("pip install polars" in str(error))
    """) == ["False", "True"]


def test_pandas_works_without_pyarrow(run_python):
    assert run_python("""
        import sys

        sys.modules["pyarrow"] = None
        import pandas

        ids = pandas.array([2**62 + 1, None], dtype="Int64")
        frame = pandas.DataFrame({"id": ids, "name": ["Ann", "Bo"], "x": [0.5, None]})
        graph = capngraph.temporary()
        graph.load({"Person": frame})
        back = graph.query("MATCH (p) RETURN p.id AS id, p.name AS name, p.x AS x").to_pandas()
        print(back.equals(frame))
    """) == ["True"]

"""Values pass both ways without loss, or raise."""

import decimal
import enum
import math
import pickle
import random
from datetime import date, datetime, time, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy
import pandas
import pytest

from capngraph import ConversionError, Duration, Point

LONDON = ZoneInfo("Europe/London")
VALUES = [
    None,
    True,
    -(2**63),
    2**64 - 1,
    -0.0,
    math.inf,
    math.nan,
    "",
    "a\0é😀",
    b"\0\xff",
    [1, [2.0, None], "x"],
    date.min,
    date.max,
    time(23, 59, 59, 999_999),
    time(1, 2, tzinfo=timezone(timedelta(hours=-3, seconds=-7))),
    datetime.min,
    datetime.max,
    datetime.max.replace(tzinfo=timezone(timedelta(hours=-5))),
    datetime(1969, 12, 31, 23, 59, 59, 1, tzinfo=timezone.utc),
    datetime(2024, 10, 27, 1, 30, tzinfo=LONDON),
    datetime(2024, 10, 27, 1, 30, fold=1, tzinfo=LONDON),
    timedelta.min,
    timedelta.max,
    timedelta(microseconds=-1),
    Duration(months=-14, days=3, seconds=5, nanoseconds=1),
    Point(1.0, 2.0),
    Point(0.1, 51.5, 10.0, srid=4979),
]


def shown(graph, value):
    return graph.query("RETURN toString($v)", {"v": value}).scalar()


@pytest.mark.parametrize("value", VALUES, ids=repr)
def test_a_value_comes_back_as_it_went(graph, value):
    given, node = graph.query("CREATE (n {v: $v}) RETURN $v, n", {"v": value}).single()
    stored = graph.query("MATCH (n) RETURN n.v").scalar()
    assert repr(given) == repr(stored) == repr(node.get("v")) == repr(value)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (date(2024, 2, 29), "2024-02-29"),
        (datetime(2024, 7, 1, 12, tzinfo=LONDON), "2024-07-01T12:00+01:00[Europe/London]"),
        (timedelta(days=1, hours=2), "P1DT2H"),
        (timedelta(hours=-1), "PT-1H"),
        (pandas.Timestamp("2024-01-01T00:00:00.000000001Z"), "2024-01-01T00:00:00.000000001Z"),
        (pandas.Timedelta(-1, "ns"), "PT-0.000000001S"),
        (numpy.datetime64("1969-12-31T23:59:59.999999999"), "1969-12-31T23:59:59.999999999"),
        (numpy.datetime64("2024-03-01"), "2024-03-01"),
        (numpy.timedelta64(2, "Y"), "P2Y"),
        (numpy.timedelta64(-1, "ns"), "PT-0.000000001S"),
        (pandas.NaT, None),
        (pandas.NA, None),
        (numpy.datetime64("NaT"), None),
        (numpy.bool_(True), "true"),
        (numpy.uint64(2**64 - 1), "18446744073709551615"),
        (enum.IntEnum("Level", ["LOW"]).LOW, "1"),
    ],
    ids=repr,
)
def test_a_query_sees_the_value_that_was_meant(graph, value, text):
    assert shown(graph, value) == text


def test_random_times_agree_with_python_s_arithmetic(graph):
    chance = random.Random(20)
    for _ in range(200):
        start = datetime(1, 1, 1) + timedelta(microseconds=chance.randrange(10**17, 2 * 10**17))
        step = timedelta(microseconds=chance.randrange(-(10**16), 10**16))
        assert graph.query("RETURN $a + $b", {"a": start, "b": step}).scalar() == start + step


def test_a_duration_keeps_its_days_apart_from_its_hours(graph):
    hours = graph.query("RETURN duration('PT36H')").scalar()
    assert hours == timedelta(hours=36)
    assert shown(graph, hours) == shown(graph, pickle.loads(pickle.dumps(hours))) == "PT36H"


@pytest.mark.parametrize("dtype", ["bool", "int8", "uint64", "float16", "float32", "float64"])
def test_numpy_arrays_convert_both_ways(graph, dtype):
    matrix = (numpy.arange(12).reshape(4, 3) / 1.7).astype(dtype).T
    back = graph.query("UNWIND $m AS row RETURN row", {"m": matrix}).to_numpy("row")
    assert back.shape == (3, 4) and back.dtype != object and (back == matrix).all()


def test_numpy_holds_objects_where_numbers_would_change(graph):
    for values in ([1, None], [2**53 + 1, 0.5], [[1], [1, 2]], [True, 2], [-1, 2**63]):
        array = graph.query("UNWIND $v AS v RETURN v", {"v": values}).to_numpy(0)
        assert array.dtype == object and array.tolist() == values


def test_a_map_comes_back_as_it_went(graph):
    value = {"": 1, "a b": {"c": [b"", None]}}
    assert graph.query("RETURN $v", {"v": value}).scalar() == value


def test_other_sequences_become_lists_or_bytes(graph):
    masked = numpy.ma.array([1, 2], mask=[False, True])
    days = numpy.array(["2024-01-01"], dtype="datetime64[ns]")
    given = [(1,), range(2), bytearray(b"a"), memoryview(b"b"), masked, days, pandas.Series([3])]
    expected = [[1], [0, 1], b"a", b"b", [1, None], [datetime(2024, 1, 1)], [3]]
    assert graph.query("RETURN $v", {"v": given}).scalar() == expected


def endless_list():
    items = []
    items.append(items)
    return items


@pytest.mark.parametrize(
    "value",
    [
        2**64,
        -(2**63) - 1,
        "\ud800",
        {1: 2},
        {1},
        object(),
        decimal.Decimal("0.1"),
        1j,
        time(1, tzinfo=LONDON),
        datetime(2024, 1, 1, tzinfo=timezone(timedelta(microseconds=1))),
        Duration(months=2**70),
        numpy.array([1j]),
        numpy.array([1], dtype=numpy.longdouble),
        numpy.datetime64("12000-01-01"),
        numpy.timedelta64(1, "ps"),
        endless_list(),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_parameter_that_would_change_is_refused(graph, value):
    with pytest.raises(ConversionError, match=r"^\$v: "):
        graph.query("RETURN $v", {"v": [value]})


def test_parameters_must_be_a_mapping(graph):
    with pytest.raises(TypeError, match="dict"):
        graph.query("RETURN 1", [1])


@pytest.mark.parametrize(
    "expression",
    ["date({year: 10000})", "localtime('12:00:00.000000001')", "datetime({year: 0})"],
)
def test_a_value_that_python_cannot_hold_raises_when_it_is_read(graph, expression):
    result = graph.query(f"CREATE (n {{v: {expression}, ok: 1}}) RETURN n")
    assert result.scalar()["ok"] == 1
    with pytest.raises(ConversionError, match="toString"):
        result.scalar()["v"]

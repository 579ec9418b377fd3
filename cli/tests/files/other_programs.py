"""Checks the exports in the working directory, or writes Parquet files there."""

import datetime
import decimal
import math
import struct
import sys
from xml.etree import ElementTree

import pyarrow as pa  # type: ignore[import-untyped]
import pyarrow.parquet as pq  # type: ignore[import-untyped]


def read_parquet() -> None:
    trips = pq.read_table("Trip.parquet")
    assert trips.schema.field("seats").type == pa.uint8()
    assert trips.schema.field("vectors").type == pa.list_(pa.list_(pa.float32()))
    first, second = trips.to_pylist()
    assert first == {
        "id": 2**64 - 1,
        "note": '<a> & "b"\r\n\x1b',
        "day": datetime.date(2024, 3, 4),
        "at": datetime.datetime(2024, 3, 4, 9, 30, 0, 1, datetime.UTC),
        "seats": 200,
        "vectors": [[0.5, 1.0], [], None],
        "stops": [{"name": "Moss", "minutes": -5}],
        "blob": b"\x00\xff",
        "~labels": ["Night"],
        "~properties": '{"a\\"<b":7}',
    }, first
    assert second["day"] == datetime.date(1969, 12, 31), second
    assert [second["seats"], second["vectors"], second["stops"]] == [None, None, []], second
    edges = pq.read_table("Next.parquet").to_pylist()
    assert edges == [{"from": 1, "to": 2**64 - 1, "cost": math.inf}], edges


def read_graphml() -> None:
    root = ElementTree.parse("all.graphml").getroot()
    assert root.tag == "{http://graphml.graphdrawing.org/xmlns}graphml"
    keys = {key.get("id"): key for key in root.findall("{*}key")}
    types = {key.get("attr.name"): key.get("attr.type") for key in keys.values()}
    assert [types["id"], types["seats"], types["cost"]] == ["string", "long", "double"], types
    first, second = root.findall("{*}graph/{*}node")
    values = {keys[data.get("key")].get("attr.name"): data.text for data in first}
    assert values["note"] == '<a> & "b"\r\n\u241b', values
    assert [values["~type"], values["~labels"], values['a"<b']] == ["Trip", '["Night"]', "7"]
    (edge,) = root.findall("{*}graph/{*}edge")
    assert [edge.get("source"), edge.get("target")] == [second.get("id"), first.get("id")]


def write() -> None:
    pairs = 1000
    halves = pa.py_buffer(struct.pack("<ee", 1.5, -0.25) * pairs)
    moment = datetime.datetime(2024, 3, 4, 9, 30)
    table = pa.table(
        {
            "id": pa.array(range(2 * pairs), pa.int32()),
            "big": pa.array([2**64 - 1, 0] * pairs, pa.uint64()),
            "at": pa.array([moment, None] * pairs, pa.timestamp("ns")),
            "day": [moment.date(), None] * pairs,
            "price": [decimal.Decimal("-12.34"), decimal.Decimal("0.05")] * pairs,
            "kind": pa.array(["a", "b"] * pairs).dictionary_encode(),
            "half": pa.Array.from_buffers(pa.float16(), 2 * pairs, [None, halves]),
            "grid": [[[1, 2], []], None] * pairs,
            "home": [{"city": "Oslo", "floor": None}, {"city": None, "floor": 3}] * pairs,
            "counts": pa.array([[("x", 1)], None] * pairs, pa.map_(pa.string(), pa.int8())),
            "nothing": pa.nulls(2 * pairs),
        }
    )
    for codec in ["snappy", "zstd", "gzip", "lz4", "brotli"]:
        pq.write_table(table, f"{codec}.parquet", compression=codec, row_group_size=701)
    pq.write_table(
        table,
        "legacy.parquet",
        use_deprecated_int96_timestamps=True,
        use_compliant_nested_type=False,
        data_page_size=256,
    )


if sys.argv[1] == "write":
    write()
else:
    read_parquet()
    read_graphml()

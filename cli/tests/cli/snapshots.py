"""Reads a chain of two versions with nothing but docs/snapshots.md and pyarrow."""

import csv
import json
import struct
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import pyarrow as pa  # type: ignore[import-untyped]
import pyarrow.parquet as pq  # type: ignore[import-untyped]

ROOT = Path("root")
Edge = tuple[int, int, int]


def raw(data: bytes, at: int, count: int, width: int, base: int) -> list[int]:
    starts = (at + n * width for n in range(count))
    return [base + int.from_bytes(data[start : start + width], "little") for start in starts]


def packed(data: bytes) -> list[int]:
    return raw(data, 13, *struct.unpack_from("<IBQ", data))


def partners(data: bytes, offsets: list[int]) -> Iterator[int]:
    _, width, base = struct.unpack_from("<IBQ", data)
    at = 13
    for start, end in pairwise(offsets):
        is_raw, partner, at = data[at] == 1, base, at + 1
        if is_raw:
            yield from raw(data, at, end - start, width, base)
            at += (end - start) * width
            continue
        for _ in range(start, end):
            shift = 0
            while data[at] >= 128:
                partner, shift, at = partner + ((data[at] - 128) << shift), shift + 7, at + 1
            partner, at = partner + (data[at] << shift), at + 1
            yield partner


def edges(path: Path, commit: int) -> Iterator[tuple[Edge, int | None]]:
    data = path.read_bytes()
    magic, major, _, flags, _, groups = struct.unpack_from("<8sHHIQI", data)
    assert (magic, major) == (b"CAPNCSR\0", 1)
    (count,) = struct.unpack_from("<Q", data, len(data) - 24)
    footer = struct.iter_unpack("<HHIQQQ", data[-24 - 32 * count : -24])
    sections = {(kind, group): data[at : at + size] for kind, _, group, at, size, _ in footer}
    assert ((8, 0) in sections) == (groups > 1) == bool(flags & 4)
    for group in range(groups):
        keys, offsets, ids, commits = (packed(sections[kind, group]) for kind in (1, 2, 4, 5))
        assert commits == [commit] * len(ids)
        nodes = [key for key, a, b in zip(keys, offsets, offsets[1:]) for _ in range(a, b)]
        dead = int.from_bytes(sections.get((6, group), b""), "little")
        stream = pa.CompressedInputStream(pa.BufferReader(sections[7, group]), "zstd").read()
        weights = pa.ipc.open_stream(stream).read_all()["weight"].to_pylist()
        rows = zip(nodes, partners(sections[3, group], offsets), ids, weights, strict=True)
        for at, (node, partner, edge, weight) in enumerate(rows):
            assert (weight is None) == bool(dead >> at & 1)
            yield ((partner, node, edge) if flags & 1 else (node, partner, edge)), weight


def check_parquet(path: Path) -> None:
    group = pq.ParquetFile(path).metadata.row_group(0)
    columns = {c.path_in_schema: c for c in map(group.column, range(group.num_columns))}
    assert all(c.compression == "ZSTD" and c.has_offset_index for c in columns.values())
    assert columns["_id"].has_column_index and columns["_properties"].has_dictionary_page


nodes: dict[int, Any] = {}
found: dict[str, dict[Edge, int | None]] = {"out": {}, "in": {}}
for name in sorted((ROOT / "manifests").iterdir()):
    manifest = json.loads(name.read_text())["snapshot"]
    for file in manifest["files"]:
        path = ROOT / file["path"]
        assert ("bloom" in file) == (file["rows"] >= 8192)
        if file["kind"] != "nodes":
            found[file["kind"]].update(edges(path, manifest["commit"]))
            continue
        rows = pq.read_table(path).to_pylist()
        assert [row["_id"] for row in rows] == sorted(row["_id"] for row in rows)
        assert {(r["_commit"], r["_schema_version"]) for r in rows} == {(manifest["commit"], 1)}
        nodes.update((row["_id"], row) for row in rows)
        if manifest["version"] == 1:
            check_parquet(path)

live = [row for row in nodes.values() if not row["_deleted"]]
assert len(live) == 8999 and all((r["_labels"], r["_properties"]) == ([], "{}") for r in live)
assert found["out"] == found["in"] and None in found["out"].values()
kept = [
    (nodes[a]["id"], nodes[b]["id"], w) for (a, b, _), w in found["out"].items() if w is not None
]
with open("expected.csv", newline="") as expected:
    assert sorted(kept) == sorted(tuple(map(int, row)) for row in list(csv.reader(expected))[1:])

"""Backup, check, evolution, export and snapshots."""

import networkx
import pandas
import pytest

import capngraph

COUNT = "MATCH (n) RETURN count(n)"


def test_a_backup_is_a_sound_store(people, tmp_path):
    people.backup(tmp_path / "copy.db")
    copy = capngraph.open(tmp_path / "copy.db", create=False)
    assert copy.check() == capngraph.Checked(records=5, problems=[], unlisted=0, repaired=0)
    assert copy.check(repair=True).ok
    with pytest.raises(capngraph.StoreError):
        people.backup(tmp_path / "copy.db")


def test_check_finds_damage(tmp_path):
    with capngraph.open(tmp_path, durability="may_lose_last_commit") as graph:
        graph.query("CREATE ({word: 'unmistakable'})")
        graph.sync()
    data = tmp_path / "data.mdb"
    data.write_bytes(data.read_bytes().replace(b"unmistakable", b"unmistakeble"))
    checked = capngraph.open(tmp_path).check()
    assert not checked and "checksum" in checked.problems[0]


def test_an_open_graph_follows_its_evolution(towns, schema):
    towns.query("CREATE (:Town {name: 'Ely', people: 20})")
    schema.write_text(schema.read_text().replace("people  @1 :UInt32", "size @1 :Float64"))
    with pytest.raises(capngraph.SchemaError):
        towns.evolve(schema)
    rename = {"Town.people": "size"}
    assert towns.evolve(schema, rename=rename, dry_run=True)
    assert towns.query("MATCH (t:Town) RETURN t.people").scalar() == 20
    assert towns.evolve(schema, rename=rename)
    assert repr(towns.query("MATCH (t:Town) RETURN t.size").scalar()) == "20.0"
    assert towns.evolve(schema) == []


def test_other_programs_read_an_export(people, tmp_path):
    assert people.export(tmp_path / "people.parquet", "Person") == 3
    assert pandas.read_parquet(tmp_path / "people.parquet")["name"].tolist() == ["Ann", "Bo", "Cy"]
    people.export(tmp_path / "all.graphml")
    assert networkx.read_graphml(tmp_path / "all.graphml").number_of_edges() == 2
    with pytest.raises(ValueError, match="needs a type"):
        people.export(tmp_path / "all.csv")


def test_snapshots_make_and_update_a_replica(people, tmp_path):
    snapshots = capngraph.Snapshots(tmp_path / "snapshots")
    assert snapshots.publish(people) == snapshots.restore(tmp_path / "replica.db") == 1
    replica = capngraph.open(tmp_path / "replica.db", read_only=True)
    assert replica.query(COUNT).scalar() == 3

    people.query("CREATE ()")
    assert snapshots.publish(people) == snapshots.restore(replica.path) == 2
    assert replica.query(COUNT).scalar() == 4

    snapshots.publish(people, full=True)
    assert (snapshots.prune(keep=1), snapshots.versions()) == ([1, 2], [3])
    with pytest.raises(capngraph.SnapshotError):
        snapshots.restore(tmp_path / "old.db", version=1)

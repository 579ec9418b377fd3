"""Opening graphs, and the rows, records and errors of statements."""

import pickle

import pytest

import capngraph

NAMES = "MATCH (p:Person) RETURN p.name AS name, p.age AS age ORDER BY name"


def test_open_creates_an_open_graph_and_finds_it_again(tmp_path):
    with capngraph.open(tmp_path / "a.db") as graph:
        graph.query("CREATE INDEX FOR (p:Person) ON (p.id)")
        with graph.write() as txn:
            txn.query("UNWIND $ids AS id CREATE (:Person {id: id})", {"ids": [1, 2]})
    with capngraph.open(str(tmp_path / "a.db")) as graph:
        assert [id for (id,) in graph.query("MATCH (p:Person) RETURN p.id")] == [1, 2]


def test_a_schema_types_the_graph(tmp_path, schema):
    capngraph.open(tmp_path / "a.db", schema=schema).query("CREATE (:Town {name: 'Ely'})")
    graph = capngraph.open(tmp_path / "a.db")
    assert graph.query("MATCH (t:Town) RETURN t.people").scalar() == 1
    assert "struct Town" in graph.schema()
    with pytest.raises(capngraph.InvalidValueError, match="people"):
        graph.query("MATCH (t:Town) SET t.people = -1")

    schema.write_text(schema.read_text().replace("UInt32 = 1", "Text"))
    with pytest.raises(capngraph.SchemaError, match="people"):
        capngraph.open(tmp_path / "a.db", schema=schema)
    schema.write_text("struct {")
    with pytest.raises(capngraph.SchemaError, match="towns.capnp"):
        capngraph.open(tmp_path / "b.db", schema=schema)


@pytest.mark.parametrize("options", [{"read_only": True}, {"create": False}])
def test_some_opens_create_nothing(tmp_path, options):
    with pytest.raises(FileNotFoundError):
        capngraph.open(tmp_path / "a.db", **options)
    assert not (tmp_path / "a.db").exists()


def test_a_read_only_graph_refuses_writes(people):
    reader = capngraph.open(people.path, read_only=True)
    assert len(reader.query(NAMES)) == 3
    for write in (reader.write, lambda: reader.query("CREATE ()"), lambda: reader.load([{"a": 1}])):
        with pytest.raises(capngraph.ReadOnlyError):
            write()


def test_a_temporary_graph_is_deleted_when_closed_or_collected():
    closed = capngraph.temporary()
    collected = capngraph.temporary()
    paths = [closed.path, collected.path]
    assert all(path.exists() for path in paths)
    closed.close()
    del collected
    assert not any(path.exists() for path in paths)


def test_a_row_is_like_a_tuple_and_has_names(people):
    row = people.query(NAMES)[0]
    name, age = row
    assert (name, age) == row == ("Ann", 30)
    assert (row["age"], row[0], row[-1], row[:1], len(row)) == (30, "Ann", 30, ("Ann",), 2)
    assert dict(row) == row.as_dict() == {"name": "Ann", "age": 30}
    assert row in {("Ann", 30)} and 30 in row and row < ("Bo",)
    assert repr(row) == "Row(name='Ann', age=30)"
    with pytest.raises(KeyError, match="name, age"):
        row["nmae"]
    with pytest.raises(IndexError):
        row[2]


def test_a_result_is_a_sequence(people):
    result = people.query(NAMES)
    rows = [("Ann", 30), ("Bo", None), ("Cy", 52)]
    assert list(result) == list(result) == rows
    assert (result[-1], result[::-2], result[5:]) == (rows[-1], rows[::-2], [])
    assert result.columns == ["name", "age"]
    assert result.column("age") == result.column(1) == [30, None, 52]
    assert result.to_dicts()[1] == {"name": "Bo", "age": None}
    for wrong in (result.single, result.scalar):
        with pytest.raises(ValueError, match="3 rows"):
            wrong()
    with pytest.raises(IndexError):
        result[3]


def test_a_column_may_change_its_type_in_any_batch(graph):
    for values in ([None] * 1500 + ["a", None], [1] * 1500 + [None, 0.5, "a"], [0.5, None, [1]]):
        assert graph.query("UNWIND $v AS v RETURN v", {"v": values}).column("v") == values


def test_nodes_edges_and_paths_are_objects(people):
    text = "MATCH p = (a {name: 'Cy'})<--()<-[k]-() RETURN a, k, p, id(a), elementId(k)"
    cy, knows, path, cy_id, knows_id = people.query(text).single()
    assert (sorted(cy.labels), dict(cy)) == (["Admin", "Person"], {"name": "Cy", "age": 52})
    assert (cy.id, cy["age"], cy.get("x", 1), "age" in cy) == (cy_id, 52, 1, True)
    assert (knows.element_id, knows.type, knows.properties) == (knows_id, "KNOWS", {"since": 2020})
    assert (knows.source["name"], knows.target["name"]) == ("Ann", "Bo")
    assert [node["name"] for node in path.nodes] == ["Cy", "Bo", "Ann"]
    assert (len(path), path.edges[1], {path.nodes[0]}) == (2, knows, {cy})
    assert "<-[:KNOWS {since: 2020}]-(:Person {age: 30, name: 'Ann'})" in repr(path)

    given = {"n": cy, "e": knows, "p": path}
    assert people.query("RETURN $n.age, $e.since, length($p)", given).single() == (52, 2020, 2)


def test_rows_and_errors_can_be_pickled(people):
    row = people.query("MATCH p = (a {name: 'Ann'})-[k]->() RETURN a, k, p").single()
    copy = pickle.loads(pickle.dumps(row))
    assert copy == row and repr(copy) == repr(row)
    with pytest.raises(capngraph.Error) as raised:
        people.query("RETURN x")
    assert pickle.loads(pickle.dumps(raised.value)).span == (7, 8)


def test_a_deleted_record_has_only_its_ids(people):
    node, edge = people.query("MATCH (a {name: 'Ann'})-[k]->() DELETE k, a RETURN a, k").single()
    assert (node.labels, node.properties, edge.type, edge.source) == ([], {}, None, None)


def test_a_result_reports_changes_warnings_and_plans(people):
    changes = people.query("CREATE (:A {x: 1})-[:R]->()").changes
    assert changes == capngraph.Changes(2, 0, 1, 0, properties_set=1, labels_added=1)
    assert not people.query(NAMES).changes
    assert "Persn" in people.query("MATCH (p:Persn) RETURN p").warnings[0]
    assert "Sort" in people.query(f"EXPLAIN {NAMES}").plan
    assert people.query(NAMES).plan is None


def test_an_error_carries_its_position_in_characters(graph):
    text = "WITH 'éé' AS e\nMATCH (person) RETURN persn"
    with pytest.raises(capngraph.InvalidQueryError) as raised:
        graph.query(text)
    error = raised.value
    assert (error.line, error.column, text[slice(*error.span)]) == (2, 23, "persn")
    assert (error.code, error.suggestion) == ("UndefinedVariable", "person")
    assert error.kind == "invalid_query"


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("MATCH (", {}, capngraph.InvalidQueryError),
        ("RETURN $missing", {}, capngraph.InvalidQueryError),
        ("UNWIND [0] AS n RETURN 1 / n", {}, capngraph.QueryFailedError),
        ("MATCH (p:Person) DELETE p", {}, capngraph.ConstraintError),
        (
            "UNWIND range(1, 9999) AS n RETURN collect(n)",
            {"memory_limit": 99},
            capngraph.LimitError,
        ),
        ("UNWIND range(1, 2000000000) AS n RETURN n", {"result_limit": 999}, capngraph.LimitError),
        ("UNWIND range(1, 10000000000000) AS n RETURN max(n)", {"timeout": 0.01}, TimeoutError),
        ("RETURN 1", {"timeout": -1}, ValueError),
    ],
)
def test_errors_have_a_class_for_each_kind(people, text, options, expected):
    with pytest.raises(expected):
        people.query(text, **options)


def test_a_broken_constraint_is_named(people):
    people.query("CREATE CONSTRAINT names FOR (p:Person) REQUIRE p.name IS UNIQUE")
    with pytest.raises(capngraph.DuplicateError) as raised:
        people.query("CREATE (:Person {name: 'Ann'})")
    assert (raised.value.rule, raised.value.line, raised.value.is_retryable) == ("names", 1, False)


def test_a_text_that_was_quick_may_be_slow_with_other_parameters(graph):
    text = "UNWIND range(1, $n) AS n RETURN sum(n)"
    for n in [1] * 5 + [300_000, 1, 1, 3000, 3000, 600_000]:
        assert graph.query(text, {"n": n}).scalar() == n * (n + 1) // 2

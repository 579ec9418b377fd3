"""Transactions, and the misuses of them that must neither crash nor hang."""

import gc
from concurrent.futures import ThreadPoolExecutor

import pytest

import capngraph

COUNT = "MATCH (n) RETURN count(n)"


def on_another_thread(function):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function).result()


def test_a_write_commits_or_rolls_back(graph):
    with graph.write() as txn:
        txn.query("CREATE ()")
        assert (txn.query(COUNT).scalar(), graph.query(COUNT).scalar()) == (1, 0)
    with pytest.raises(ZeroDivisionError), graph.write() as txn:
        txn.query("CREATE ()")
        raise ZeroDivisionError
    with graph.write() as txn:
        txn.query("CREATE ()")
        txn.rollback()
    assert graph.query(COUNT).scalar() == 1


def test_a_failed_statement_leaves_its_transaction_usable(graph):
    with graph.write() as txn:
        with pytest.raises(capngraph.QueryFailedError):
            txn.query("UNWIND [1, 0] AS n CREATE ({x: 1 / n})")
        with pytest.raises(capngraph.LimitError):
            txn.query("CREATE (n) RETURN n", result_limit=1)
        txn.query("CREATE ()")
    assert graph.query(COUNT).scalar() == 1


def test_a_read_is_a_snapshot_and_refuses_writes(graph):
    with graph.read() as txn:
        graph.query("CREATE ()")
        assert txn.query(COUNT).scalar() == 0
        assert graph.read().commit_id > txn.commit_id
        with pytest.raises(capngraph.ReadOnlyError):
            txn.query("CREATE ()")


@pytest.mark.parametrize("begin", [capngraph.Graph.read, capngraph.Graph.write])
def test_results_outlive_their_transaction_and_their_graph(people, begin):
    with begin(people) as txn:
        result = txn.query("MATCH (p:Person)-[k]->() RETURN p, k, p.name ORDER BY p.name")
        rows = iter(result)
        ann, knows, _ = next(rows)
    people.query("MATCH (n) DETACH DELETE n")
    people.close()
    assert (ann["age"], knows.target["name"], next(rows)[2]) == (30, "Bo", "Bo")
    assert result.to_pandas()["p.name"].tolist() == ["Ann", "Bo"]
    with pytest.raises(capngraph.ClosedError):
        txn.query(COUNT)


def test_closing_a_graph_ends_its_transactions(tmp_path):
    graph = capngraph.open(tmp_path)
    reading = graph.read()
    with pytest.raises(capngraph.ClosedError), graph.write() as txn:
        txn.query("CREATE ()")
        graph.close()
    graph.close()
    assert graph.closed and reading.closed
    for use in (graph.read, graph.write, graph.check, lambda: reading.query(COUNT)):
        with pytest.raises(capngraph.ClosedError):
            use()
    assert capngraph.open(tmp_path).query("CREATE () WITH 1 AS x " + COUNT).scalar() == 1


def test_a_transaction_can_be_used_and_ended_on_another_thread(graph):
    txn = graph.write()
    on_another_thread(lambda: txn.query("CREATE ()"))
    on_another_thread(txn.commit)
    txn = on_another_thread(graph.write)
    txn.query("CREATE ()")
    txn.commit()
    assert on_another_thread(graph.read).query(COUNT).scalar() == 2


@pytest.mark.parametrize("begin", [capngraph.Graph.read, capngraph.Graph.write])
def test_threads_that_share_a_transaction_take_turns(graph, begin):
    text = "UNWIND range(1, $n) AS n RETURN count(*)"
    sizes = [1, 20_000] * 20
    with begin(graph) as txn, ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda n: txn.query(text, {"n": n}).scalar(), sizes)) == sizes


def test_a_transaction_collected_on_another_thread_is_rolled_back(graph):
    cycle = [graph.write(), graph.read()]
    cycle.append(cycle)
    cycle[0].query("CREATE (:Lost)")
    del cycle
    on_another_thread(gc.collect)
    graph.query("CREATE (:Kept)")
    assert graph.query("MATCH (n) RETURN labels(n)").scalar() == ["Kept"]


def test_a_write_inside_a_write_is_refused(graph, schema):
    same_store = capngraph.open(graph.path)
    inner_writes = [
        graph.write,
        same_store.write,
        lambda: graph.query("CREATE ()"),
        lambda: graph.load([{"id": 1}]),
        lambda: graph.evolve(schema),
        lambda: graph.check(repair=True),
    ]
    with graph.write() as txn:
        for write in inner_writes:
            with pytest.raises(capngraph.NestedWriteError):
                write()
        with capngraph.temporary() as other:
            other.query("CREATE ()")
        txn.query("CREATE ()")
    assert graph.query(COUNT).scalar() == 1


def test_a_thread_that_was_handed_a_write_cannot_begin_another(graph):
    txn = on_another_thread(graph.write)
    txn.query("CREATE ()")
    with pytest.raises(capngraph.NestedWriteError):
        graph.write()


def test_a_wait_for_the_writer_ends_at_its_timeout(graph):
    with graph.write():
        for wait in (
            lambda: graph.write(timeout=0),
            lambda: graph.query("CREATE ()", timeout=0.05),
        ):
            with pytest.raises(capngraph.DeadlineError):
                on_another_thread(wait)
    assert graph.query("CREATE () WITH 1 AS x " + COUNT).scalar() == 1


def test_exit_with_everything_open(run_python, tmp_path):
    (temporary,) = run_python("""
        import threading

        graph = capngraph.open("a.db")
        graph.query("CREATE (:Kept)")
        temporary = capngraph.temporary()
        reading = graph.read()
        rows = iter(reading.query("MATCH (n) RETURN n"))
        writing = graph.write()
        writing.query("CREATE (:Lost)")
        endless = "UNWIND range(1, 10000000000000) AS n RETURN max(n)"

        def read_for_ever():
            while True:
                temporary.query("UNWIND range(1, 5000) AS n RETURN max(n)")

        for work in (graph.write, read_for_ever, lambda: temporary.query(endless)):
            threading.Thread(target=work, daemon=True).start()
        temporary.query("UNWIND range(1, 200000) AS n RETURN max(n)")
        print(temporary.path)
    """)
    graph = capngraph.open(tmp_path / "a.db")
    graph.query("CREATE (:Later)")
    assert graph.query("MATCH (n) RETURN labels(n)[0]").column(0) == ["Kept", "Later"]
    assert not (tmp_path / temporary).exists()

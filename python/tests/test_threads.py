"""Other threads run during long work, and Ctrl-C stops it."""

import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pyarrow
import pytest

import capngraph

COUNT = "MATCH (n) RETURN count(n)"
ENDLESS = "UNWIND range(1, 10000000000000) AS n RETURN max(n)"
ENDLESS_WRITE = f"CREATE (:Lost) WITH 1 AS x {ENDLESS}"


@contextmanager
def interrupted():
    """The signal comes from a Python thread, so it comes only if the work lets threads run."""
    timer = threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        yield
    signal.signal(signal.SIGINT, handler)


@pytest.mark.parametrize("text", [ENDLESS, ENDLESS_WRITE])
def test_ctrl_c_stops_a_statement_and_rolls_it_back(graph, text):
    with interrupted():
        graph.query(text)
    graph.query("CREATE ()")
    assert graph.query(COUNT).scalar() == 1


def test_ctrl_c_stops_a_text_that_has_been_quick(graph):
    text = "UNWIND range(1, $n) AS n RETURN min(n)"
    with graph.read() as txn:
        for usual in (1, 500):
            for _ in range(60):
                txn.query(text, {"n": usual})
            with interrupted():
                txn.query(text, {"n": 10**13})


def test_ctrl_c_stops_an_algorithm(people):
    with interrupted():
        people.pagerank(rounds=2**31)


def test_ctrl_c_rolls_back_the_statement_and_then_its_block(graph):
    with graph.write() as txn:
        txn.query("CREATE ()")
        with interrupted():
            txn.query(ENDLESS_WRITE)
    with interrupted(), graph.write() as txn:
        txn.query("CREATE ()")
        txn.query(ENDLESS_WRITE)
    assert graph.query(COUNT).scalar() == 1


def test_ctrl_c_ends_a_wait_for_the_writer(graph):
    with ThreadPoolExecutor(1) as pool:
        held = pool.submit(graph.write).result()
        for wait in (graph.write, lambda: graph.query("CREATE ()"), lambda: graph.load([{"a": 1}])):
            with interrupted():
                wait()
        held.commit()
    graph.query("CREATE ()")
    assert graph.query(COUNT).scalar() == 1


def test_a_signal_handler_that_returns_lets_the_query_go_on(graph):
    seen = []
    previous = signal.signal(signal.SIGUSR1, lambda *_: seen.append(graph.query(COUNT).scalar()))
    threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGUSR1)).start()
    with pytest.raises(capngraph.DeadlineError):
        graph.query(ENDLESS, timeout=1)
    signal.signal(signal.SIGUSR1, previous)
    assert seen == [0]


def test_the_main_thread_runs_during_another_thread_s_load(graph, tmp_path):
    pipe = tmp_path / "people.csv"
    os.mkfifo(pipe)
    with ThreadPoolExecutor(1) as pool:
        load = pool.submit(graph.load, pipe)
        pipe.write_text("id,name\n1,Ann\n")
        assert load.result().nodes == {"Person": 1}


def test_the_main_thread_runs_during_another_thread_s_query_and_can_end_it(graph):
    with ThreadPoolExecutor(1) as pool, graph.write() as txn:
        query = pool.submit(txn.query, ENDLESS_WRITE)
        time.sleep(0.1)
        txn.rollback()
        assert isinstance(query.exception(), capngraph.ClosedError)


def test_an_exception_in_the_waiting_thread_rolls_a_load_back(graph):
    def interrupt(progress):
        raise KeyboardInterrupt

    ids = pyarrow.table({"id": pyarrow.array(range(100_000))})
    with pytest.raises(KeyboardInterrupt):
        graph.load(pyarrow.concat_tables([ids] * 1000), progress=interrupt)
    assert graph.query(COUNT).scalar() == 0


def test_writers_on_many_threads_lose_no_update(tmp_path):
    graph = capngraph.open(tmp_path)
    graph.query("CREATE (:Counter {n: 0})")

    def add(step):
        if step % 4:
            graph.query("MATCH (c:Counter) SET c.n = c.n + 1")
            return
        with graph.write() as txn:
            n = txn.query("MATCH (c:Counter) RETURN c.n").scalar()
            txn.query("MATCH (c:Counter) SET c.n = $n", {"n": n + 1})

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(add, range(100)))
    assert graph.query("MATCH (c:Counter) RETURN c.n").scalar() == 100

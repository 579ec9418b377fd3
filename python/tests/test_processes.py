"""Forks, `multiprocessing`, and the command line beside Python."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

FORK = """
        import os, sys, traceback

        def in_child(work):
            sys.stdout.flush()
            child = os.fork()
            if child == 0:
                work()
                sys.exit()
            assert os.waitpid(child, 0)[1] == 0
"""


def command(*arguments):
    script = Path(sys.executable).with_name("capngraph")
    return subprocess.run([script, *arguments], capture_output=True, text=True, check=False)


def test_the_command_shares_a_store_with_python(people):
    count = "MATCH (p:Person) RETURN count(p) AS n"
    with people.write() as txn:
        txn.query("CREATE (:Person)")
        assert json.loads(command("query", people.path, "--json", count).stdout) == {"n": 3}
    assert command("query", people.path, "CREATE (:Person)").returncode == 0
    assert people.query(count).scalar() == 5


def test_the_command_has_its_usual_help_and_exit_statuses(people):
    assert "Usage: capngraph" in command("--help").stdout
    assert command("get", people.path, "Person", "Nobody").returncode == 1
    assert command("query", people.path, "MATCH (").returncode == 2


def test_a_child_can_use_an_inherited_graph_and_open_the_path_again(run_python):
    assert run_python(
        FORK
        + """
        graph = capngraph.open("a.db")
        temporary = capngraph.temporary()
        graph.query("CREATE ()-[:R]->()")
        graph.pagerank()

        def work(depth=0):
            again = capngraph.open("a.db")
            again.query("CREATE ()")
            with graph.write() as txn:
                txn.query("CREATE ()")
            temporary.query("CREATE ()")
            print(len(graph.pagerank()), len(again.wcc()))
            if depth == 0:
                in_child(lambda: work(1))
            for handle in (graph, again, temporary):
                handle.close()
            assert capngraph.open("a.db").check()

        in_child(work)
        print(len(graph.wcc()), len(temporary.wcc()), temporary.path.exists())
        """
    ) == ["4", "4", "6", "6", "6", "2", "True"]


def test_a_child_leaves_its_parent_s_transactions_and_locks_alone(run_python):
    assert run_python(
        FORK
        + """
        graph = capngraph.open("a.db")
        graph.query("UNWIND range(1, 2000) AS n CREATE (:N {n: n})")
        total = "MATCH (n:N) RETURN sum(n.n)"
        reading = graph.read()
        writing = graph.write()
        writing.query("MATCH (n:N) SET n.n = 0")

        def misuse():
            for use in (lambda: reading.query(total), lambda: writing.query(total), writing.commit):
                try:
                    use()
                except capngraph.ClosedError as error:
                    print("graph.read()" in str(error))
            writing.rollback()
            print(graph.query(total).scalar())
            graph.close()

        def try_to_write():
            try:
                graph.write(timeout=0.1)
            except capngraph.DeadlineError:
                print("locked")

        def churn():
            for _ in range(20):
                graph.query("MATCH (n:N) SET n.n = n.n + 1")

        in_child(misuse)
        in_child(try_to_write)
        writing.commit()
        # This would reuse the pages of the snapshot, if the parent's reader were forgotten.
        in_child(churn)
        print(reading.query(total).scalar(), graph.query(total).scalar(), graph.check().ok)
        """
    ) == ["True"] * 3 + ["2001000", "locked", "2001000", "40000", "True"]


def test_forks_beside_threads_that_open_write_and_close(run_python):
    assert run_python(
        FORK
        + """
        import threading

        capngraph.open("a.db").close()
        done = threading.Event()

        def write():
            with capngraph.open("a.db", durability="may_corrupt_on_power_loss") as graph:
                graph.query("CREATE ()")

        def keep_writing():
            while not done.is_set():
                write()

        threads = [threading.Thread(target=keep_writing) for _ in range(2)]
        for thread in threads:
            thread.start()
        for _ in range(15):
            in_child(write)
        done.set()
        for thread in threads:
            thread.join()
        print(capngraph.open("a.db").check().ok)
        """
    ) == ["True"]


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_four_processes_read_beside_a_writer(run_python, method):
    assert (
        run_python(f"""
        import multiprocessing

        def read(graph, barrier):
            # Every commit keeps the sum at zero, so any other sum is a torn read.
            seen = set()
            barrier.wait()
            while 40 not in seen:
                total, moved = graph.query("MATCH (a:Account) RETURN sum(a.n), max(a.n)").single()
                assert total == 0
                if not seen:
                    barrier.wait()
                seen.add(moved)
            assert len(seen) > 1

        if __name__ == "__main__":
            context = multiprocessing.get_context("{method}")
            graph = capngraph.open("a.db")
            graph.query("CREATE (:Account:From {{n: 0}}), (:Account:To {{n: 0}})")
            barrier = context.Barrier(5)
            readers = [context.Process(target=read, args=(graph, barrier)) for _ in range(4)]
            for reader in readers:
                reader.start()
            barrier.wait()
            barrier.wait()
            for _ in range(40):
                with graph.write() as txn:
                    txn.query("MATCH (a:From) SET a.n = a.n - 1")
                    txn.query("MATCH (a:To) SET a.n = a.n + 1")
            for reader in readers:
                reader.join()
                print(reader.exitcode)
    """)
        == ["0"] * 4
    )

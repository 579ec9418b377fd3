"""Runs the peer benchmark's work on Ladybug: a line of JSON in, a number out."""

import json
import os
import sys
from typing import Any

import ladybug

FROM_KEY = "MATCH (a:User {key: $key})"
TWO_HOPS = f"{FROM_KEY}-[:Follows]->(:User)-[:Follows]->(b:User)"
VISIT = "RETURN sum(offset(id(b)) + 1)"
# Ladybug finds a node only by its primary key, so a get by id is a get by key.
STATEMENTS = {
    "Get": f"{FROM_KEY} RETURN a.age, a.key",
    "GetMany": "UNWIND $keys AS k MATCH (a:User {key: k}) RETURN a.age, a.key",
    "GetByKey": f"{FROM_KEY} RETURN a.age, a.key",
    "OneHop": f"{FROM_KEY}-[:Follows]->(b:User) {VISIT}",
    "TwoHop": f"{TWO_HOPS} {VISIT}",
    "TwoHopFilter": f"{TWO_HOPS} WHERE b.age < $young {VISIT}",
    "ShortestPath": f"{FROM_KEY}-[p:Follows* SHORTEST 1..30]->(b:User {{key: $goal}}) "
    "RETURN length(p) + 1",
    "IndexRange": "MATCH (a:User) WHERE a.score >= $low AND a.score < $high RETURN a.age, a.key",
    "Link": "MATCH (a:User {key: $a}), (b:User {key: $b}) CREATE (a)-[:Follows {weight: $w}]->(b)",
}


class Driver:
    """Holds the database that was loaded last."""

    def __init__(self, request: int, young: int) -> None:
        self.request = request
        self.young = young
        self.database: Any = None
        self.connection: Any = None

    def load(self, path: str, files: list[str], in_order: bool) -> None:
        """Copies the files into a new database, which stays open if it is in order."""
        self.database = ladybug.Database(path, buffer_pool_size=6 << 30)
        self.connection = ladybug.Connection(self.database)
        for statement in [
            f"CALL threads = {1 if in_order else os.cpu_count()}",
            "CREATE NODE TABLE User (key STRING PRIMARY KEY, age UINT8, score UINT32)",
            "CREATE REL TABLE Follows (FROM User TO User, weight UINT32)",
            f"COPY User FROM '{files[0]}' (header = true)",
            f"COPY Follows FROM '{files[1]}' (header = true)",
            "CHECKPOINT",
        ]:
            self.connection.execute(statement)
        if not in_order:
            self.connection.close()
            self.database.close()

    def rows(self, name: str, **parameters: object) -> list[Any]:
        """The connection prepares each statement once."""
        return list(self.connection.execute(STATEMENTS[name], parameters).get_all())

    def records(self, name: str, **parameters: object) -> int:
        return sum(age + ord(key[-1]) for age, key in self.rows(name, **parameters))

    def total(self, name: str, **parameters: object) -> int:
        return sum(int(row[0] or 0) for row in self.rows(name, **parameters))

    def answer(self, workload: str, node: int, key: str, goal: str) -> int:
        if workload in ("Get", "GetByKey"):
            return self.records(workload, key=key)
        if workload == "IndexRange":
            return self.records(workload, low=node, high=node + self.request)
        if workload == "ShortestPath":
            return 1 if key == goal else self.total(workload, key=key, goal=goal)
        if workload == "TwoHopFilter":
            return self.total(workload, key=key, young=self.young)
        return self.total(workload, key=key)

    def read(self, workload: str, queries: list[tuple[int, str, str]]) -> int:
        # Only a scan or a search is long enough to gain from more threads.
        wide = workload in ("IndexRange", "ShortestPath")
        self.connection.set_max_threads_for_exec(os.cpu_count() if wide else 1)
        if workload != "GetMany":
            return sum(self.answer(workload, *query) for query in queries)
        keys = [key for _, key, _ in queries]
        starts = range(0, len(keys), self.request)
        return sum(self.records(workload, keys=keys[at : at + self.request]) for at in starts)

    def link(self, edges: list[dict[str, object]]) -> None:
        """For a thousand edges this is faster than either UNWIND or COPY."""
        self.connection.set_max_threads_for_exec(1)
        self.connection.execute("BEGIN TRANSACTION")
        for edge in edges:
            self.rows("Link", **edge)
        self.connection.execute("COMMIT")


def main() -> None:
    settings = json.loads(sys.stdin.readline())
    driver = Driver(settings["request"], settings["young"])
    print(0, flush=True)
    for line in sys.stdin:
        request = json.loads(line)
        print(getattr(driver, request.pop("do"))(**request) or 0, flush=True)


if __name__ == "__main__":
    main()

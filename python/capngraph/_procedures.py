"""Searches and algorithms, as methods. Each runs one `CALL`, which a query can make too."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

from ._native import Element, Node, Result

Direction = Literal["out", "in", "both"]
EdgeTypes = str | Sequence[str] | None


class Procedures:
    """The methods that graphs and transactions share.

    An algorithm gives a row for each node. It follows `edge_types`, or else all, in `direction`.
    With a `key`, it gives that property in place of each node, which is much quicker.
    """

    def _run(self, text: str, parameters: Mapping[str, Any]) -> Result:
        raise NotImplementedError

    def _call(
        self,
        procedure: str,
        arguments: list[Any],
        options: dict[str, Any],
        columns: list[str],
        key: str | None = None,
    ) -> Result:
        options = {name: value for name, value in options.items() if value is not None}
        parameters = {f"p{at}": value for at, value in enumerate([*arguments, options])}
        elements = ("node", "relationship", "component", "community")
        returned = [
            f"{name}[$key] AS {name}" if key is not None and name in elements else name
            for name in columns
        ]
        text = (
            f"CALL {procedure}({', '.join(f'${name}' for name in parameters)}) "
            f"YIELD {', '.join(columns)} RETURN {', '.join(returned)}"
        )
        return self._run(text, {**parameters, "key": key})

    def _search(
        self,
        index_kind: str,
        edges: bool,
        arguments: list[Any],
        options: dict[str, Any],
        columns: list[str],
    ) -> Result:
        procedure = f"db.index.{index_kind}.query{'Relationships' if edges else 'Nodes'}"
        element = "relationship" if edges else "node"
        return self._call(procedure, arguments, options, [element, "score", *columns])

    def search(
        self,
        index: str,
        words: str,
        limit: int = 10,
        *,
        syntax: bool = False,
        spans: bool = False,
        label: str | None = None,
        among: Sequence[Element] | None = None,
        edges: bool = False,
    ) -> Result:
        """The nodes whose text best matches the words, as rows of `node` and `score`.

        `index` is a text index's name, or like `"Book.title"`. `syntax` turns on phrases, prefixes
        and signs, and `spans` adds a column with the places of the matches. `label` and `among`
        narrow the search. For an index of edges, pass `edges`.
        """
        options = {"limit": limit, "syntax": syntax, "spans": spans, "label": label, "among": among}
        return self._search("fulltext", edges, [index, words], options, ["spans"] if spans else [])

    def nearest(
        self,
        field: str,
        vector: Any,
        limit: int = 10,
        *,
        exact: bool = False,
        effort: int | None = None,
        edges: bool = False,
    ) -> Result:
        """The nodes with the nearest vectors, as rows of `node`, `score` and `distance`.

        `field` is like `"Passage.embedding"`, and `vector` is a list or an array. More `effort`
        misses fewer, and `exact` measures every vector. For a field of edges, pass `edges`.
        """
        options = {"exact": exact, "effort": effort}
        return self._search("vector", edges, [field, limit, vector], options, ["distance"])

    def hybrid_search(
        self,
        index: str,
        words: str,
        field: str,
        vector: Any,
        limit: int = 10,
        *,
        depth: int | None = None,
        syntax: bool = False,
        exact: bool = False,
        effort: int | None = None,
        label: str | None = None,
        among: Sequence[Element] | None = None,
        edges: bool = False,
    ) -> Result:
        """Ranks by both `search` and `nearest`: rows of `node`, `score`, `textRank`, `vectorRank`.

        `depth` is how many hits of each search are fused.
        """
        options = {
            "depth": depth,
            "syntax": syntax,
            "exact": exact,
            "effort": effort,
            "label": label,
            "among": among,
        }
        arguments = [index, words, field, vector, limit]
        return self._search("hybrid", edges, arguments, options, ["textRank", "vectorRank"])

    def pagerank(
        self,
        edge_types: EdgeTypes = None,
        *,
        direction: Direction = "out",
        damping: float = 0.85,
        rounds: int = 50,
        key: str | None = None,
    ) -> Result:
        """PageRank, as rows of `node` and `score`."""
        options = {"direction": direction, "damping": damping, "rounds": rounds}
        return self._call("algo.pageRank", [edge_types], options, ["node", "score"], key)

    def wcc(self, edge_types: EdgeTypes = None, *, key: str | None = None) -> Result:
        """Weakly connected components, as rows of `node` and the node naming its `component`."""
        return self._call("algo.wcc", [edge_types], {}, ["node", "component"], key)

    def cdlp(
        self, edge_types: EdgeTypes = None, *, rounds: int = 10, key: str | None = None
    ) -> Result:
        """Label propagation, as rows of `node` and the node that names its `community`."""
        return self._call("algo.cdlp", [edge_types], {"rounds": rounds}, ["node", "community"], key)

    def lcc(
        self, edge_types: EdgeTypes = None, *, direction: Direction = "out", key: str | None = None
    ) -> Result:
        """Local clustering, as rows of `node` and `coefficient`."""
        options = {"direction": direction}
        return self._call("algo.lcc", [edge_types], options, ["node", "coefficient"], key)

    def bfs(
        self,
        source: Node,
        edge_types: EdgeTypes = None,
        *,
        direction: Direction = "out",
        key: str | None = None,
    ) -> Result:
        """The fewest edges to each node that `source` reaches, as rows of `node` and `depth`."""
        options = {"direction": direction}
        return self._call("algo.bfs", [source, edge_types], options, ["node", "depth"], key)

    def sssp(
        self,
        source: Node,
        weight: str,
        edge_types: EdgeTypes = None,
        *,
        direction: Direction = "out",
        key: str | None = None,
    ) -> Result:
        """The least sum of the property `weight` to each node, as rows of `node` and `cost`."""
        arguments = [source, weight, edge_types]
        return self._call("algo.sssp", arguments, {"direction": direction}, ["node", "cost"], key)

    def cheapest_path(
        self,
        source: Node,
        target: Node,
        weight: str,
        edge_types: EdgeTypes = None,
        *,
        direction: Direction = "out",
    ) -> Result:
        """The path with the least sum of `weight`: one row of `path` and `cost`, or none."""
        arguments = [source, target, weight, edge_types]
        options = {"direction": direction}
        return self._call("algo.cheapestPath", arguments, options, ["path", "cost"])

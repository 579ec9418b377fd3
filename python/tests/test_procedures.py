"""Searches and algorithms, against NumPy and NetworkX."""

import networkx
import numpy
import pytest

ABOUT = ["A harbour for whaling ships", "Mills by the river", "The whale museum and its harbour"]


@pytest.fixture
def searchable(towns):
    places = numpy.array([[0, 0], [1, 0], [5, 5]], dtype="float32")
    rows = [{"name": str(n), "about": ABOUT[n], "place": places[n]} for n in range(3)]
    towns.load({"Town": rows})
    return towns


@pytest.fixture
def network(graph):
    network = networkx.gnm_random_graph(40, 70, seed=4, directed=True)
    for a, b, attributes in network.edges(data=True):
        attributes["km"] = 1 + (a * b) % 7
    graph.load(graph=network)
    return network


def names(result):
    return [town["name"] for town in result.column("node")]


def test_text_search(searchable):
    assert names(searchable.search("Town.about", "whales museum")) == ["2", "0"]
    assert names(searchable.search("Town.about", "harbour -museum", syntax=True)) == ["0"]
    (span,) = searchable.search("Town.about", "river", spans=True).single()["spans"]
    assert ABOUT[1][span["start"] : span["end"]] == "river"


def test_vector_search_sees_a_transaction_s_own_writes(searchable):
    with searchable.write() as txn:
        txn.query("CREATE (:Town {name: 'new', place: $p})", {"p": numpy.array([4.0, 4.1])})
        assert names(txn.nearest("Town.place", numpy.array([4, 4]), 3)) == ["new", "2", "1"]


def test_hybrid_search_adds_reciprocal_ranks(searchable):
    best = searchable.hybrid_search("Town.about", "museum", "Town.place", [0.1, 0], 1).single()
    assert (best["node"]["name"], best["textRank"], best["vectorRank"]) == ("2", 1, 3)
    assert best["score"] == pytest.approx(1 / 61 + 1 / 63)


def test_pagerank_components_and_clustering(graph, network):
    ranks = dict(graph.pagerank("EDGE", key="id", rounds=200))
    matrix = networkx.google_matrix(network, weight=None, nodelist=range(40))
    expected = numpy.full(40, 1 / 40) @ numpy.linalg.matrix_power(matrix, 200)
    assert ranks == pytest.approx(dict(enumerate(expected)))

    components = dict(graph.wcc(key="id"))
    for members in networkx.weakly_connected_components(network):
        assert {n for n in network if components[n] == components[min(members)]} == members
    assert all(components[a] == components[b] for a, b in graph.cdlp(key="id"))
    clustering = networkx.clustering(network.to_undirected())
    assert dict(graph.lcc(direction="both", key="id")) == pytest.approx(clustering)


def test_distances_and_paths(graph, network):
    nodes = dict(graph.query("MATCH (n) RETURN n.id, n"))
    start = max(network, key=network.out_degree)
    costs = networkx.single_source_dijkstra_path_length(network, start, weight="km")
    assert dict(graph.sssp(nodes[start], "km", key="id")) == costs
    depths = {node["id"]: depth for node, depth in graph.bfs(nodes[start])}
    assert depths == networkx.single_source_shortest_path_length(network, start)
    end = max(costs, key=costs.get)
    path, cost = graph.cheapest_path(nodes[start], nodes[end], "km").single()
    assert cost == costs[end] == sum(edge["km"] for edge in path.edges)

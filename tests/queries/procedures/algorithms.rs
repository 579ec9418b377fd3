//! Algorithms and cheapest paths, on a graph small enough to work out by hand.

use std::time::Duration;

use capngraph::query::{Code, QueryOptions};
use capngraph_tests::{Scratch, assert_fails, dots, scratch};

use super::{code_of, open_graph, read, read_with, try_read};

/// Roads make the triangle 1, 2, 3, with a tail to 4. A rail joins 5 to 6.
fn roads() -> Scratch {
    open_graph(&["CREATE (a {n: 1}), (b {n: 2}), (c {n: 3}), (d {n: 4}), (e {n: 5}), (f {n: 6}),
        (a)-[:ROAD {km: 1}]->(b), (b)-[:ROAD {km: 2}]->(c), (a)-[:ROAD {km: 9}]->(c),
        (c)-[:ROAD {km: 0.5}]->(d), (e)-[:RAIL]->(f)"])
}

#[test]
fn searches_give_a_row_for_each_node_that_they_reach() {
    let graph = roads();
    let from = |n: u8, call: &str| {
        read(&graph, &format!("MATCH (s {{n: {n}}}) CALL {call} RETURN node.n AS n, x ORDER BY n"))
    };
    assert_eq!(from(1, "algo.bfs(s) YIELD node, depth AS x"), ["1 0", "2 1", "3 1", "4 2"]);
    assert_eq!(
        from(2, "algo.bfs(s, null, {direction: 'in'}) YIELD node, depth AS x"),
        ["1 1", "2 0"]
    );
    assert_eq!(from(1, "algo.bfs(s, ['RAIL']) YIELD node, depth AS x"), ["1 0"]);
    assert_eq!(
        from(1, "algo.sssp(s, 'km', 'ROAD') YIELD node, cost AS x"),
        ["1 0.0", "2 1.0", "3 3.0", "4 3.5"]
    );
}

#[test]
fn the_cheapest_path_need_not_be_the_shortest() {
    let graph = roads();
    let between = |from: u8, to: u8, options: &str| {
        let text = format!(
            "MATCH (a {{n: {from}}}), (b {{n: {to}}})
             CALL algo.cheapestPath(a, b, 'km', 'ROAD', {options}) YIELD path, cost
             RETURN [node IN nodes(path) | node.n], cost"
        );
        read(&graph, &text)
    };
    assert_eq!(between(1, 4, "null"), ["[1, 2, 3, 4] 3.5"]);
    assert_eq!(between(4, 1, "{direction: 'both'}"), ["[4, 3, 2, 1] 3.5"]);
    assert_eq!(between(1, 1, "{}"), ["[1] 0.0"]);
    assert_eq!(between(4, 1, "{}"), [""; 0]);
}

#[test]
fn components_clustering_and_ranks_cover_every_node() {
    let graph = roads();
    let each = |call: &str, value: &str| {
        read(&graph, &format!("CALL {call} WITH * ORDER BY node.n RETURN collect({value})"))
    };
    assert_eq!(each("algo.wcc() YIELD node, component", "component.n"), ["[1, 1, 1, 1, 5, 5]"]);
    assert_eq!(
        each("algo.wcc('RAIL') YIELD node, component", "component.n"),
        ["[1, 2, 3, 4, 5, 5]"]
    );
    assert_eq!(
        each("algo.cdlp(null, {rounds: 1}) YIELD node, community", "community.n"),
        ["[2, 1, 1, 3, 6, 5]"]
    );
    assert_eq!(
        each(
            "algo.lcc(null, {direction: 'both'}) YIELD node, coefficient",
            "toInteger(coefficient * 100)"
        ),
        ["[100, 100, 33, 0, 0, 0]"]
    );
    // Each node gets a 36th from each of the five without a rail, and node 6 gets all of node 5's.
    assert_eq!(
        each(
            "algo.pageRank('RAIL', {damping: 1, rounds: 1}) YIELD node, score",
            "round(score * 36)"
        ),
        ["[5.0, 5.0, 5.0, 5.0, 5.0, 11.0]"]
    );
}

#[test]
fn a_wrong_argument_is_named() {
    let graph = roads();
    for (text, part) in [
        ("CALL algo.wcc('RODE')", "`ROAD`"),
        ("CALL algo.wcc([])", "`edgeTypes`"),
        ("CALL algo.wcc(7)", "`edgeTypes`"),
        ("CALL algo.pageRank(null, {dampng: 0.5})", "`damping`"),
        ("CALL algo.pageRank(null, {damping: 2})", "from 0 to 1"),
        ("CALL algo.cdlp(null, {rounds: -1})", "`rounds`"),
        ("CALL algo.lcc(null, {direction: 'up'})", "'both'"),
        ("MATCH (s {n: 5}) CALL algo.sssp(s, 'km') YIELD cost RETURN cost", "km"),
    ] {
        assert_fails(try_read(&graph, text), &[part]);
    }
}

#[test]
fn algorithms_obey_the_deadline_and_the_memory_budget() {
    let graph = scratch();
    dots(&graph, 5_000, &Vec::from_iter((1..5_000).map(|n| (n - 1, n, 1.0))));
    let hurried = QueryOptions::new().timeout(Duration::from_millis(50));
    for endless in ["algo.pageRank", "algo.cdlp"] {
        let text = format!("CALL {endless}(null, {{rounds: 4000000000}})");
        match read_with(&graph, &text, &hurried) {
            // Communities may settle in time, and then the remaining rounds are skipped.
            Ok(rows) if endless == "algo.cdlp" => assert_eq!(rows.len(), 5_000),
            outcome => assert_eq!(code_of(outcome), Code::DeadlineExceeded),
        }
    }
    let small = QueryOptions::new().memory_limit(100_000);
    let cheapest = "MATCH (a:Dot {number: 0}) MATCH (b:Dot {number: 4999})
        CALL algo.cheapestPath(a, b, 'weight', 'Line') YIELD cost RETURN cost";
    assert_eq!(read(&graph, cheapest), ["4999.0"]);
    for text in ["CALL algo.wcc() YIELD node RETURN count(*)", cheapest] {
        assert_eq!(code_of(read_with(&graph, text, &small)), Code::MemoryExceeded, "{text}");
    }
}

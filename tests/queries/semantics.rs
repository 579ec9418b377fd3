//! Meanings that the TCK does not pin.

use std::time::Duration;

use capngraph::query::{Code, QueryOptions};
use capngraph::{Error, ErrorKind, Graph, Result, Schema};
use capngraph_tests::{Scratch, assert_sound, compile, quick, scratch_with};

/// The result's values as text, with a semicolon between rows.
fn run(graph: &Graph, text: &str) -> Result<String> {
    graph.write(|txn| {
        let mut rows = Vec::new();
        for row in txn.query(text, ())? {
            rows.push(row?.values().iter().map(ToString::to_string).collect::<Vec<_>>().join(" "));
        }
        Ok(rows.join("; "))
    })
}

/// A cycle of three nodes, the first of which has one more edge.
fn cycle() -> Scratch {
    let graph = scratch_with(quick(), &Schema::open_graph());
    let text = "CREATE (a:P {v: 1})-[:K {w: 1}]->(:P {v: 2})-[:K {w: 1}]->(:P {v: 0})-[:K]->(a), (a)-[:L]->(:Q)";
    run(&graph, text).unwrap();
    graph
}

#[test]
fn a_required_value_may_be_set_later_in_its_statement() {
    let graph = cycle();
    run(&graph, "CREATE CONSTRAINT FOR (u:User) REQUIRE u.name IS NOT NULL").unwrap();
    run(&graph, "MERGE (u:User {id: 1}) ON CREATE SET u.name = 'Ann'").unwrap();
    run(&graph, "CREATE (u:User {id: 2}) SET u.name = 'Bo'").unwrap();
    run(&graph, "CREATE (u:User) DELETE u").unwrap();
    for text in ["MERGE (:User {id: 3})", "MATCH (u:User) REMOVE u.name", "MATCH (p:P) SET p:User"]
    {
        assert_eq!(run(&graph, text).unwrap_err().kind(), ErrorKind::Constraint, "{text}");
    }
    let users = run(&graph, "MATCH (u:User) RETURN u.id, size(u.name) ORDER BY u.id");
    assert_eq!(users.unwrap(), "1 3; 2 2");
    assert_sound(&graph);
}

#[test]
fn a_condition_that_can_fail_waits_for_those_before_it() {
    let graph = cycle();
    for text in [
        "MATCH (a:P) WHERE (a)-[:L]->() WITH a WHERE 1 / a.v > 0 RETURN a.v",
        "MATCH (a:P) WHERE (a)-[:L]->() AND 1 / a.v > 0 RETURN a.v",
        "MATCH (a:P)-[:L]->() MATCH (a) WHERE 1 / a.v > 0 RETURN a.v",
    ] {
        assert_eq!(run(&graph, text).unwrap(), "1", "{text}");
    }
}

#[test]
fn a_shortest_path_may_depend_on_other_lists_of_edges() {
    let graph = cycle();
    let given =
        "MATCH ({v: 1})-[r:K*1]->() WITH r MATCH shortestPath((a)-[r*]->(b)) RETURN a.v, b.v";
    assert_eq!(run(&graph, given).unwrap(), "1 2");
    let later = "MATCH shortestPath((a {v: 1})-[s* {w: size(r)}]->(c {v: 0})),
                       shortestPath((a)-[r*]->(b {v: 2})) RETURN size(s)";
    assert_eq!(run(&graph, later).unwrap(), "2");
}

#[test]
fn a_disjunction_finds_each_match_once_through_an_index() {
    let graph = cycle();
    run(&graph, "CREATE INDEX FOR (p:P) ON (p.v)").unwrap();
    let text = "MATCH (a:P)-[:K]->(b) WHERE a.v = 1 AND b.v = 2 OR a.v = 1.0 OR a.v = 2 AND b.v = 1 RETURN a.v";
    assert_eq!(run(&graph, text).unwrap(), "1");
}

#[test]
fn a_32_bit_float_equals_the_decimal_that_it_was_set_to() {
    let body = r#"struct T $G.node $G.labels(["L"]) { id @0 :Int32 $G.key; f @1 :Float32; }"#;
    let graph = scratch_with(quick(), &compile(body).unwrap());
    for index in ["RETURN 1", "CREATE INDEX FOR (t:L) ON (t.f)", "CREATE INDEX FOR (t:T) ON (t.f)"]
    {
        run(&graph, index).unwrap();
        run(&graph, "MERGE (:T {id: 5, f: 0.1})").unwrap();
        let found =
            run(&graph, "MATCH (t:L {f: 0.1}) WHERE t.f <= 0.1 RETURN t.f, properties(t).f");
        assert_eq!(found.unwrap(), "0.1 0.1", "{index}");
    }
}

#[test]
fn large_sort_keys_and_new_regular_expressions_obey_the_deadline() {
    let graph = cycle();
    let txn = graph.read().unwrap();
    let options = QueryOptions::new().timeout(Duration::from_millis(200));
    for text in [
        "WITH range(1, 100000) AS a UNWIND range(1, 30000) AS i WITH a, i ORDER BY a RETURN count(i)",
        r"UNWIND range(1, 1000000) AS i WITH i WHERE 'a' =~ ('\\w{20}' + i) RETURN count(*)",
    ] {
        let outcome = txn.query_with(text, (), &options).and_then(|rows| rows.single());
        assert_eq!(outcome.unwrap_err().kind(), ErrorKind::DeadlineExceeded, "{text}");
    }
}

#[test]
fn a_pattern_has_at_most_500_relationships() {
    let graph = cycle();
    let chain = |edges| format!("MATCH (){} RETURN count(*)", "--()".repeat(edges));
    assert_eq!(run(&graph, &chain(500)).unwrap(), "0");
    let Err(Error::Query(error)) = run(&graph, &chain(501)) else { panic!("it was accepted") };
    assert_eq!(error.code(), Code::LimitExceeded);
}

#[test]
fn a_sort_of_several_runs_is_stable() {
    let text = "UNWIND range(0, 99999) AS i WITH i ORDER BY i % 3 DESC WITH collect(i) AS all
                RETURN all = range(2, 99999, 3) + range(1, 99999, 3) + range(0, 99999, 3)";
    assert_eq!(run(&cycle(), text).unwrap(), "true");
}

#[test]
fn a_count_of_no_matches_tells_nothing_of_a_subquerys_imports() {
    let schema = r#"
        struct Member $G.node { name @0 :Text; }
        struct Team $G.node { name @0 :Text; }
        struct Knows $G.edge(from = ["Member"], to = ["Member"]) {}
    "#;
    let graph = scratch_with(quick(), &compile(schema).unwrap());
    run(&graph, "CREATE (:Member {name: 'Ann'})-[:Knows]->(:Member {name: 'Bo'})").unwrap();
    let text = "MATCH (a) CALL (a) {
            MATCH (a:Team) WITH count(*) AS teams MATCH (a)-->(b) RETURN teams, b.name AS name
        } RETURN teams, size(name)";
    assert_eq!(run(&graph, text).unwrap(), "0 2");
}

#[test]
fn a_label_that_a_type_declares_can_be_removed_from_other_nodes() {
    let schema = compile(r#"$G.open; struct Author $G.node $G.labels(["Person"]) {}"#).unwrap();
    let graph = scratch_with(quick(), &schema);
    run(&graph, "CREATE (:Author), (:Reader:Person)").unwrap();
    for text in ["MATCH (a:Author) REMOVE a:Person", "MATCH (p:Person) REMOVE p:person"] {
        let error = run(&graph, text).unwrap_err().to_string();
        assert!(error.contains("every Author"), "{error}");
    }
    assert_eq!(run(&graph, "MATCH (p:Person) RETURN count(*)").unwrap(), "2");
    run(&graph, "MATCH (r:Reader) REMOVE r:Person").unwrap();
    assert_eq!(run(&graph, "MATCH (p:Person) RETURN count(*)").unwrap(), "1");
}

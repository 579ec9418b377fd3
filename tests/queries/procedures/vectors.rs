//! Vector search from a query.

use capngraph_tests::{Scratch, assert_fails, scratch};

use super::{read, try_read, write};

fn people() -> Scratch {
    let graph = scratch();
    let text = "CREATE (a:Person {name: 'a', taste: [0.0, 0.0, 1.0]}),
        (b:Person {name: 'b', taste: [0.0, 3.0, 0.0]}), (:Person {name: 'c', taste: [7.0, 0.0, 0.0]}),
        (a)-[:Knows {since: 1, moments: [[1.0, 0.0, 0.0]]}]->(b),
        (b)-[:Knows {since: 2, moments: [[0.0, 1.0, 0.0]]}]->(a)";
    write(&graph, text).unwrap();
    graph
}

#[test]
fn the_nearest_come_first_with_a_score_and_a_distance() {
    let graph = people();
    for options in ["null", "{exact: true}", "{effort: 50}"] {
        let text = format!(
            "CALL db.index.vector.queryNodes('Person.taste', 2, [0, 0, 0], {options})
             YIELD node, score, distance RETURN node.name, round(score, 3), round(distance, 3)"
        );
        assert_eq!(read(&graph, &text), ["'a' 0.5 1.0", "'b' 0.1 3.0"]);
    }
    let edges = "CALL db.index.vector.queryRelationships('KNOWS.moments', 9000000000, [0, 2, 0])
        YIELD relationship, score RETURN relationship.since, round(score, 3)";
    assert_eq!(read(&graph, edges), ["2 1.0", "1 0.5"]);
}

#[test]
fn a_wrong_field_count_or_vector_is_named() {
    let graph = people();
    for (arguments, part) in [
        ("'taste', 1, [0, 0, 0]", "'Passage.embedding'"),
        ("'Persn.taste', 1, [0, 0, 0]", "`Person`"),
        ("'Person.name', 1, [0, 0, 0]", "name"),
        ("'Person.taste', -1, [0, 0, 0]", "`count`"),
        ("'Person.taste', 1, [0, 0]", "3"),
        ("'Person.taste', 1, [0, 0, 'x']", "all numbers"),
    ] {
        let text = format!("CALL db.index.vector.queryNodes({arguments})");
        // Below its first line, the message quotes the query.
        let first_line =
            |error: capngraph::Error| error.to_string().lines().next().unwrap().to_owned();
        assert_fails(try_read(&graph, &text).map_err(first_line), &[part]);
    }
}

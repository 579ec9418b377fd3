//! The plans that statements get, and when they are made again.

use capngraph::query::{QueryOptions, Rewrite};
use capngraph::{Graph, Schema};
use capngraph_tests::{Scratch, quick, scratch_with};

fn run(graph: &Graph, text: &str) {
    graph.write(|txn| txn.query(text, ()).map(drop)).unwrap();
}

/// 300 people, each of whom knows the next three and lives in one of three cities.
fn town() -> Scratch {
    let graph = scratch_with(quick(), &Schema::open_graph());
    run(&graph, "CREATE CONSTRAINT FOR (p:Person) REQUIRE p.id IS UNIQUE");
    run(&graph, "UNWIND range(0, 2) AS id CREATE (:City {id: id})");
    run(
        &graph,
        "UNWIND range(0, 299) AS id MATCH (c:City {id: id % 3})
         CREATE (:Person {id: id, age: id % 50})-[:LIVES_IN]->(c)",
    );
    run(
        &graph,
        "MATCH (a:Person) UNWIND [1, 2, 3] AS step MATCH (b:Person {id: (a.id + step) % 300})
         CREATE (a)-[:KNOWS]->(b)",
    );
    graph
}

/// The names of a statement's operators, without its filters and projections.
fn operators(graph: &Graph, text: &str, options: &QueryOptions) -> Vec<&'static str> {
    let txn = graph.read().unwrap();
    let plan = txn.query_with(&format!("EXPLAIN {text}"), (), options).unwrap().plan().unwrap();
    let names = plan.operators.iter().map(|operator| operator.name);
    names.filter(|name| !["Filter", "Project", "NotNull"].contains(name)).collect()
}

fn number(graph: &Graph, text: &str) -> i64 {
    graph.read().unwrap().query(text, ()).unwrap().single().unwrap().get(0).unwrap()
}

#[test]
fn each_rewrite_changes_the_plan_that_it_is_for() {
    let graph = town();
    let cases: [(Rewrite, &str, &[&str]); 8] = [
        (Rewrite::UseIndexes, "MATCH (p:Person {id: 7}) RETURN p", &["IndexSeek"]),
        (
            Rewrite::OrderPatterns,
            "MATCH (a)-[:KNOWS]->(:Person {id: 7}) RETURN a",
            &["IndexSeek", "Expand"],
        ),
        (
            Rewrite::MergeMatches,
            "MATCH (a:Person) MATCH (a)-[:KNOWS]->(:Person {id: 7}) RETURN a",
            &["IndexSeek", "Expand"],
        ),
        (
            Rewrite::HashJoin,
            "MATCH (a:Person), (b:Person) WHERE a.age = b.age RETURN a, b",
            &["LabelScan", "HashJoin"],
        ),
        (
            Rewrite::SemiJoin,
            "MATCH (c:City) WHERE NOT (c)<-[:KNOWS]-() RETURN c",
            &["LabelScan", "AntiJoin", "Degree"],
        ),
        (
            Rewrite::CountWithoutListing,
            "MATCH (p:Person) RETURN count(p)",
            &["StoredCount", "Aggregate"],
        ),
        (
            Rewrite::DistinctEnds,
            "MATCH (:Person {id: 7})-[:KNOWS*]->(b) RETURN DISTINCT b",
            &["IndexSeek", "Reachable", "Distinct"],
        ),
        (
            Rewrite::TopRows,
            "MATCH (p:Person) RETURN p ORDER BY p.age LIMIT 3",
            &["LabelScan", "Top", "Limit"],
        ),
    ];
    for (rewrite, text, expected) in cases {
        assert_eq!(operators(&graph, text, &QueryOptions::new()), expected, "{text}");
        let others =
            Rewrite::ALL.iter().filter(|other| ![rewrite, Rewrite::Parallel].contains(other));
        let without = QueryOptions::new().rewrites(&others.copied().collect::<Vec<_>>());
        assert_ne!(operators(&graph, text, &without), expected, "{text}");
    }
}

#[test]
fn a_cycle_is_closed_between_bound_nodes() {
    let graph = town();
    let triangles = "MATCH (a)-[:KNOWS]->(b)-[:KNOWS]->(c), (a)-[:KNOWS]->(c) RETURN count(*)";
    assert!(operators(&graph, triangles, &QueryOptions::new()).contains(&"Connect"));
    // The two steps are 1 and 1, 1 and 2, or 2 and 1.
    assert_eq!(number(&graph, triangles), 900);
}

#[test]
fn threads_that_split_a_scan_count_each_row_once() {
    let graph = town();
    let text = "MATCH (a:Person)-[:KNOWS]->(b) RETURN a.id % 2 AS odd, count(*), sum(b.id), max(a.id) ORDER BY odd";
    let options = QueryOptions::new().rewrites(Rewrite::ALL);
    assert!(operators(&graph, text, &options).contains(&"Parallel"));
    let txn = graph.read().unwrap();
    let rows = txn.query_with(text, (), &options).unwrap().map(Result::unwrap);
    let found: Vec<_> =
        rows.map(|row| [0, 1, 2, 3].map(|at| row.get::<i64>(at).unwrap())).collect();
    let expected = [0, 1].map(|odd| {
        let known = (odd..300).step_by(2).flat_map(|id| [1, 2, 3].map(|step| (id + step) % 300));
        [odd, 450, known.sum(), 298 + odd]
    });
    assert_eq!(found, expected);
}

#[test]
fn a_profile_has_the_real_rows_of_each_operator() {
    let graph = town();
    let txn = graph.read().unwrap();
    let mut rows = txn.query("PROFILE MATCH (:Person {id: 7})-[:KNOWS]->(b) RETURN b", ()).unwrap();
    assert_eq!(rows.by_ref().count(), 3);
    let plan = rows.plan().unwrap();
    let counted = |name| plan.operators.iter().find(|operator| operator.name == name).unwrap().rows;
    assert_eq!([counted("IndexSeek"), counted("Expand")], [Some(1), Some(3)]);
}

#[test]
fn a_cached_plan_is_made_again_when_an_index_or_a_count_changes() {
    let graph = town();
    let by_age = "MATCH (p:Person {age: 3}) RETURN p";
    assert_eq!(operators(&graph, by_age, &QueryOptions::new()), ["LabelScan"]);
    run(&graph, "CREATE INDEX FOR (p:Person) ON (p.age)");
    assert_eq!(operators(&graph, by_age, &QueryOptions::new()), ["IndexSeek"]);

    let start = || {
        let txn = graph.read().unwrap();
        let rows = txn.query("EXPLAIN MATCH (n:Person:City) RETURN n", ()).unwrap();
        rows.plan().unwrap().operators.remove(0).details
    };
    assert!(start().ends_with("City"));
    run(&graph, "UNWIND range(1, 1000) AS id CREATE (:City)");
    assert!(start().ends_with("Person"));
}

#[test]
fn a_cached_plan_sees_names_that_come_later_and_none_that_were_rolled_back() {
    let graph = town();
    let text = "MATCH (n:Pet) WHERE n.legs = 4 RETURN count(*)";
    assert_eq!(number(&graph, text), 0);
    let aborted = graph.write(|txn| {
        txn.query("CREATE (:Pet {legs: 4})", ())?;
        assert_eq!(txn.query(text, ())?.single()?.get::<i64>(0)?, 1);
        Err::<(), _>(capngraph::Error::other("undone"))
    });
    assert!(aborted.is_err());
    // These names take the ids that the others had.
    run(&graph, "CREATE (:Car {wheels: 4})");
    assert_eq!(number(&graph, text), 0);
    run(&graph, "CREATE (:Pet {legs: 4}), (:Pet {wheels: 4})");
    assert_eq!(number(&graph, text), 1);
}

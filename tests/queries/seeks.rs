//! An index on an open property holds values of every kind, and must find only what `=` accepts.

use capngraph::query::QueryOptions;
use capngraph::{Graph, Schema};
use capngraph_tests::{quick, scratch_with};

/// No two are equal in an index, apart from those in `EQUIVALENT`.
const STORED: [&str; 9] = [
    "1",
    "2.0",
    "9007199254740993",
    "'1'",
    "true",
    "[1, 2]",
    "date('2020-01-01')",
    "datetime('2020-01-01T12:00+01:00')",
    "time('12:00+01:00')",
];
const EQUIVALENT: [&str; 8] = [
    "1.0",
    "2",
    "9007199254740992.0",
    "[1.0, 2]",
    "[1, null]",
    "null",
    "datetime('2020-01-01T11:00Z')",
    "time('11:00Z')",
];

fn answer(graph: &Graph, text: &str, options: &QueryOptions) -> Vec<String> {
    let txn = graph.read().unwrap();
    let rows = txn.query_with(text, (), options).unwrap();
    let mut rows: Vec<_> = rows.map(|row| format!("{:?}", row.unwrap().values())).collect();
    rows.sort();
    rows
}

#[test]
fn a_seek_finds_what_a_scan_does() {
    for rule in ["CONSTRAINT FOR (p:P) REQUIRE p.v IS UNIQUE", "INDEX FOR (p:P) ON (p.v)"] {
        let graph = scratch_with(quick(), &Schema::open_graph());
        let run = |text: String| graph.write(|txn| txn.query(&text, ()).map(drop)).unwrap();
        run(format!("CREATE {rule}"));
        for (number, value) in STORED.iter().enumerate() {
            run(format!("CREATE (:P {{v: {value}, n: {number}}}), (:Q {{v: {value}}})"));
        }
        for value in STORED.iter().chain(&EQUIVALENT) {
            for text in [
                format!("MATCH (p:P {{v: {value}}}) RETURN p.n, p, 7, p AS again, p.missing"),
                format!("MATCH (p:P {{v: {value}}}) RETURN p.n + 1"),
                format!("MATCH (p:P:Q {{v: {value}}}) RETURN p.n"),
                format!("UNWIND [{value}, 1] AS v MATCH (p:P {{v: v}}) RETURN p.n"),
            ] {
                let scanned = answer(&graph, &text, &QueryOptions::new().rewrites(&[]));
                assert_eq!(answer(&graph, &text, &QueryOptions::new()), scanned, "{text}");
                assert!(!STORED.contains(value) || text.contains(":Q") || !scanned.is_empty());
            }
        }
    }
}

//! Queries of the shapes that the rewrites are for, which random queries seldom take. Each must give
//! the rows of the plain plan, which the random tests hold equal to a model.

use capngraph::query::{QueryOptions, Rewrite, Value};
use capngraph::{Graph, Schema, params};
use capngraph_tests::{Scratch, compile, quick, scratch_with};
use fastrand::Rng;

use crate::table::Table;

const NODES: i64 = 120;

const SCHEMA: &str = r#"
    struct P $G.node { id @0 :Int64 $G.key; n @1 :Int8 = 3; t @2 :Text $G.index; }
    struct Q $G.node { id @0 :Int64 $G.key; t @1 :Text; n @2 :UInt16; }
    struct K $G.edge(from = ["P", "Q"], to = ["P", "Q"]) { w @0 :Int32; }
    struct L $G.edge(from = ["P", "Q"], to = ["P", "Q"]) { w @0 :Int32; }
"#;

/// Each query, and text that its plan must have.
const CASES: &[(&str, &str)] = &[
    ("MATCH (p:P) WHERE p.n > 1 AND 6 >= p.n AND p.t <> 'b' RETURN count(*)", "CountMatches"),
    ("MATCH (q:Q) WHERE q.t = 'a' RETURN count(*)", "CountMatches"),
    ("MATCH ()-[k:K]->() WHERE k.w < 2 AND k.w <> -1 RETURN count(*)", "CountMatches"),
    ("MATCH (p:P) WHERE p.n < 2.5 RETURN count(*)", "CountMatches"),
    ("MATCH (p:P)-[k:K]->(x) WHERE k.w >= 0 AND k.w <= 3 AND x.t < 'c' RETURN p.id, x.id", " AND "),
    ("MATCH ()-[:K]->()-[:K]->() RETURN count(*)", "Degree"),
    ("MATCH (:P)<-[:K]-(b)-[:K|L]->() RETURN b.id, count(*)", "Degree"),
    ("MATCH ()-[:K]-(b)-[]-(:Q) RETURN b.id, count(*)", "Degree"),
    ("MATCH ()-[:K]-(b)-[:K]->() RETURN b.id, count(*)", "Degree"),
    ("MATCH (a)-[:K]->(b)-[:K]->(c)-[:K]->(a) RETURN count(*)", "next to"),
    ("MATCH (a)-[:K]-(b)-[:L]-(c), (a)-[k]-(c) RETURN a.id, sum(k.w)", "next to"),
    ("MATCH (a)-[:K]-()-[:K]-(c) WHERE NOT (a)-[:K]-(c) AND a <> c RETURN count(*)", "not next to"),
    ("MATCH (a)-[:K]->()-[:L]->(c) WHERE (c)-->(a) AND NOT (a)-[:L]->(c) RETURN count(*)", "next to"),
    ("MATCH (a:P)-[:K]->()-[k:K]->(c) WHERE NOT (c)-[:L]->(a) RETURN a.id, k.w, c.id", "not next to"),
    (
        "MATCH (a:Q) WITH a, a.id % 3 AS wanted ORDER BY wanted, a.id LIMIT 30
         MATCH (a)-[:K]->(b)-[:L]->(c:P) WHERE c.id IN [wanted * 2, 4, 6, 8, 10, 12, 14, 16] RETURN a.id, b.id, c.id",
        "among",
    ),
    ("MATCH (a:P)-[:K]->(b:P) WHERE a.id = 4 OR b.t = 'a' OR b.id = 2 RETURN a.id, b.id", "Union"),
    ("MATCH (a)-[:K]->(b) RETURN a.id, b.id, b.t ORDER BY b.t, a.id, b.id LIMIT 7", "top so far"),
    ("MATCH (a)-[:K]->(b) RETURN a.id, b.id, b.t ORDER BY b.t DESC, a.id, b.id SKIP 3 LIMIT 90", "top so far"),
    (
        "MATCH (a) OPTIONAL MATCH (a)-[:L]->(b:Q) RETURN a.id, b.id, b.n ORDER BY b.n DESC, a.id DESC, b.id LIMIT 9",
        "top so far",
    ),
    ("MATCH (a:P) WHERE (a)-[:L]->()-[:L]->(:Q) RETURN a.id", "SemiJoin"),
    (
        "MATCH (a:P)-[:K]->(b) WITH a, collect(b) + [null] AS known
         RETURN a.id, size([b IN known WHERE (b)-[:L]->()<-[:L]-(a)])",
        "Subquery",
    ),
    (
        "MATCH (a:P)-[k:K]->(b) WHERE (a.id + k.w) % 3 = 0 OR NOT b.id < a.id
         RETURN a.id, CASE WHEN k.w = 0 THEN 0 WHEN a = b THEN 1 ELSE b.id / k.w END",
        "Filter",
    ),
    ("MATCH (a)-[:K]->(b) WHERE a.id + b.id = 0 RETURN sum(duration({days: a.id + 1}))", "Parallel"),
    ("MATCH (q:Q) WHERE q.n = 99 AND q.t = 1 / 0 RETURN count(*)", "CountMatches"),
    ("MATCH (q:Q) WHERE q.n = 99 AND q.t = 1 / 0 RETURN max(q.id)", " AND "),
    ("MATCH (a:P)-[:K]->(b:Q) WHERE a.id >= 0 OR b.n = 1 / 0 RETURN count(*)", "Filter"),
    ("MATCH (a)-[:K]->(b) RETURN a.id % 5, count(DISTINCT b), max(b.id)", "Parallel"),
];

/// A graph with loops, parallel edges, hubs and missing texts. An open one has numbers of several
/// kinds, and missing ones.
fn random_graph(seed: u64, is_open: bool) -> Scratch {
    let mut rng = Rng::with_seed(seed);
    let typed = || compile(SCHEMA).unwrap();
    let graph = scratch_with(quick(), &if is_open { Schema::open_graph() } else { typed() });
    let number = |rng: &mut Rng, least: i64| match rng.usize(..if is_open { 40 } else { 1 }) {
        1 => Value::Null,
        2 => Value::Float(2.0),
        _ => Value::Int(rng.i64(least..8)),
    };
    if is_open {
        for rule in [
            "CREATE CONSTRAINT FOR (p:P) REQUIRE p.id IS UNIQUE",
            "CREATE INDEX FOR (p:P) ON (p.t)",
        ] {
            graph.write(|txn| txn.query(rule, ()).map(drop)).unwrap();
        }
    }
    let fill = |txn: &mut capngraph::WriteTxn<'_>| {
        for id in 0..NODES {
            let (label, least) = if id % 2 == 0 { ("P", -2) } else { ("Q", 0) };
            let text = rng.choice(["a", "b", "c", "ab", ""]).filter(|_| rng.usize(..5) > 0);
            let values = params! {"id" => id, "n" => number(&mut rng, least), "t" => text};
            txn.query(&format!("CREATE (:{label} {{id: $id, n: $n, t: $t}})"), values)?;
        }
        for _ in 0..NODES * 5 {
            let [a, b] = [(); 2].map(|()| (rng.f64().powi(2) * NODES as f64) as i64);
            let b = if rng.usize(..20) == 0 { a } else { b };
            let name = if rng.usize(..3) == 0 { "L" } else { "K" };
            let text =
                format!("MATCH (a {{id: $a}}), (b {{id: $b}}) CREATE (a)-[:{name} {{w: $w}}]->(b)");
            txn.query(&text, params! {"a" => a, "b" => b, "w" => number(&mut rng, -2)})?;
        }
        txn.query("MATCH (n) WHERE n.id % 31 = 30 DETACH DELETE n", ()).map(drop)
    };
    graph.write(fill).unwrap();
    graph
}

fn rows(graph: &Graph, text: &str, options: &QueryOptions) -> Vec<crate::table::Row> {
    let txn = graph.read().unwrap();
    let table = txn.query_with(text, (), options).and_then(Table::read);
    table.unwrap_or_else(|error| panic!("{text}\n{error}")).rows
}

#[test]
fn queries_that_the_rewrites_are_for_give_the_rows_of_the_plain_plan() {
    let every = QueryOptions::new().rewrites(Rewrite::ALL);
    for (seed, is_open) in [(1, false), (2, true)] {
        let graph = random_graph(seed, is_open);
        for (text, mark) in CASES {
            let txn = graph.read().unwrap();
            let explained = txn.query_with(&format!("EXPLAIN {text}"), (), &every).unwrap();
            let plan = explained.plan().unwrap().to_string();
            assert!(plan.contains(mark), "{text}\n{plan}");

            let sorted = |options: &QueryOptions| {
                let mut rows = rows(&graph, text, options);
                rows.sort();
                rows
            };
            let expected = sorted(&QueryOptions::new().rewrites(&[]));
            assert!(!expected.is_empty(), "{text}");
            for options in [&every, &every.clone().threads(1), &QueryOptions::new()] {
                assert_eq!(sorted(options), expected, "{text}\n{plan}");
            }
        }
    }
}

#[test]
fn threads_give_rows_in_the_order_of_one_thread() {
    let graph = random_graph(3, false);
    let several = QueryOptions::new().rewrites(Rewrite::ALL).threads(3);
    for text in [
        "MATCH (a)-[:K]->(b) RETURN a.id, b.id ORDER BY b.n LIMIT 40",
        "MATCH (a)-[:K]->(b) RETURN b.id, count(*), sum(a.id)",
        "MATCH (a)-[:K]->(b) RETURN b.id, collect(a.id)",
        "MATCH (a)-[:K]->(b) WITH DISTINCT b RETURN collect(b.id)",
        "MATCH (a) WITH a ORDER BY a.id DESC MATCH (a)-[:K]->(b) RETURN collect(b.id)",
    ] {
        assert_eq!(
            rows(&graph, text, &several),
            rows(&graph, text, &several.clone().threads(1)),
            "{text}"
        );
    }
}

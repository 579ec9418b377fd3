//! Queries that would never end, or would take all memory.

use std::time::{Duration, Instant};

use capngraph::query::{CancelHandle, Class, Code, QueryOptions, Rewrite};
use capngraph::{ErrorKind, Graph};
use capngraph_tests::{Scratch, assert_sound, contents};

use super::{open_graph, query_error, run, run_with};
use crate::literal::Literal;

/// Thirty nodes with an edge each way between every two, and a chain of forty diamonds.
fn dense_graph() -> Scratch {
    let graph = open_graph();
    let statements = [
        "UNWIND range(1, 30) AS x CREATE (:N {x: x})",
        "MATCH (a:N), (b:N) WHERE a <> b CREATE (a)-[:R]->(b)",
        "UNWIND range(0, 40) AS x CREATE (:D {x: x})",
        "MATCH (a:D), (b:D {x: a.x + 1}) CREATE (a)-[:S]->()-[:S]->(b), (a)-[:S]->()-[:S]->(b)",
    ];
    for text in statements {
        run(&graph, text).unwrap();
    }
    graph
}

const CROSS: &str = "MATCH (a:N), (b:N), (c:N), (d:N), (e:N), (f:N), (g:N), (h:N)";
const SUM: &str = "a.x + b.x + c.x + d.x + e.x + f.x + g.x + h.x";
const HUGE: &str = "range(1, 1000000000000)";

/// Statements that run for hours in little memory.
fn endless() -> Vec<String> {
    let thousand = "range(1, 1000)";
    vec![
        format!("{CROSS} WHERE {SUM} < 0 RETURN a"),
        format!("{CROSS} RETURN max({SUM})"),
        format!("{CROSS} RETURN DISTINCT {SUM}"),
        format!("{CROSS} RETURN {SUM} AS sum ORDER BY sum LIMIT 1"),
        format!("{CROSS} RETURN {SUM} SKIP 1000000000000"),
        format!("RETURN EXISTS {{ {CROSS} WHERE {SUM} < 0 }}"),
        format!("CALL {{ {CROSS} RETURN sum({SUM}) AS sum }} RETURN sum"),
        format!("OPTIONAL {CROSS} WHERE {SUM} < 0 RETURN a"),
        "MATCH p = (:N)-[*]->() RETURN max(length(p))".into(),
        "MATCH p = (:N {x: 1})-[*800..]->(:N {x: 2}) RETURN sum(length(p))".into(),
        "MATCH p = allShortestPaths((:D {x: 0})-[*]->(:D {x: 40})) RETURN max(nodes(p))".into(),
        format!("UNWIND {HUGE} AS x RETURN sum(x % 2)"),
        format!("UNWIND {HUGE} AS x WITH x WHERE x < 0 RETURN x"),
        format!(
            "WITH {thousand} AS l RETURN any(a IN l WHERE any(b IN l WHERE \
             any(c IN l WHERE any(d IN l WHERE a + b + c + d < 0))))"
        ),
        format!(
            "WITH {thousand} AS l RETURN reduce(s = 0, a IN l | reduce(t = s, b IN l | \
             reduce(u = t, c IN l | size([d IN l WHERE d < u]))))"
        ),
        format!(
            "MATCH (n:N {{x: 1}}) SET n.y = 0 WITH n, {thousand} AS l FOREACH (a IN l | \
             FOREACH (b IN l | FOREACH (c IN l | FOREACH (d IN l | SET n.y = d))))"
        ),
    ]
}

/// Statements that need far more than a few megabytes.
fn greedy() -> Vec<String> {
    let doubled = |start: &str, twice: &str| {
        format!("RETURN reduce(v = {start}, x IN range(1, 60) | {twice})")
    };
    vec![
        format!("RETURN {HUGE}"),
        format!("RETURN [x IN {HUGE} | x]"),
        format!("UNWIND {HUGE} AS x RETURN collect(x)"),
        format!("UNWIND {HUGE} AS x RETURN x ORDER BY -x"),
        format!("UNWIND {HUGE} AS x RETURN x ORDER BY -x LIMIT 100000000000"),
        format!("UNWIND {HUGE} AS x WITH DISTINCT x RETURN sum(x % 2)"),
        format!("UNWIND {HUGE} AS x RETURN count(DISTINCT x)"),
        format!("UNWIND {HUGE} AS x RETURN x, count(*)"),
        format!("UNWIND {HUGE} AS x RETURN percentileCont(x, 0.5)"),
        format!("CALL {{ UNWIND {HUGE} AS x RETURN x UNION RETURN 0 AS x }} RETURN max(x)"),
        format!("UNWIND {HUGE} AS x CREATE (n:New {{x: x}}) RETURN n"),
        format!("{CROSS} RETURN a, b, c, d, e, f, g, h ORDER BY {SUM}"),
        "MATCH p = (:N)-[*]->() RETURN collect(p)".into(),
        "MATCH (n:N) RETURN [p = (n)-[*]->() | p]".into(),
        "RETURN [x IN range(1, 10000) | range(x, 10000)]".into(),
        "UNWIND range(1, 10000) AS x RETURN range(x, 10000) AS l ORDER BY l".into(),
        doubled("'ab'", "v + v"),
        doubled("'aa'", "replace(v, 'a', v)"),
        doubled("[1]", "v + v"),
        doubled("[1]", "[v, v]"),
        doubled("{}", "{a: v, b: v}"),
        format!("WITH 'ab' AS s {} RETURN size(s)", "WITH s + s AS s ".repeat(60)),
    ]
}

fn assert_stopped(graph: &Graph, text: &str, options: &QueryOptions, code: Code) {
    let error = query_error(text, run_with(graph, text, options));
    assert_eq!((error.class(), error.code()), (Class::ResourceError, code), "{text}");
}

#[test]
fn a_deadline_stops_every_operator() {
    let graph = dense_graph();
    let before = contents(&graph);
    for text in endless() {
        for rewrites in [Rewrite::ALL, &[]] {
            let options = QueryOptions::new().rewrites(rewrites).timeout(Duration::from_millis(20));
            assert_stopped(&graph, &text, &options, Code::DeadlineExceeded);
        }
    }
    let late = QueryOptions::new().deadline(Instant::now());
    assert_stopped(&graph, "CREATE ()", &late, Code::DeadlineExceeded);
    assert_eq!(contents(&graph), before);
}

#[test]
fn another_thread_can_cancel_every_operator() {
    let graph = dense_graph();
    let handle = CancelHandle::new();
    let options = QueryOptions::new().cancel_handle(handle.clone());
    for text in endless() {
        handle.reset();
        std::thread::scope(|scope| {
            scope.spawn(|| assert_stopped(&graph, &text, &options, Code::Cancelled));
            std::thread::sleep(Duration::from_millis(20));
            handle.cancel();
        });
    }
    let refused = run_with(&graph, "RETURN 1", &options).unwrap_err();
    assert_eq!(refused.kind(), ErrorKind::Cancelled);
    handle.reset();
    assert_eq!(run_with(&graph, "RETURN 1", &options).unwrap(), [[Literal::Int(1)]]);
}

#[test]
fn the_memory_budget_stops_whatever_grows() {
    let graph = dense_graph();
    let before = contents(&graph);
    for text in greedy() {
        for rewrites in [Rewrite::ALL, &[]] {
            // The deadline is for a query that escapes the budget.
            let options = QueryOptions::new().rewrites(rewrites).timeout(Duration::from_secs(120));
            assert_stopped(&graph, &text, &options.memory_limit(2 << 20), Code::MemoryExceeded);
        }
    }
    assert_eq!(contents(&graph), before);
    assert_sound(&graph);
}

#[test]
fn there_is_a_memory_budget_by_default() {
    let text = format!("RETURN {HUGE}");
    assert_stopped(&open_graph(), &text, &QueryOptions::new(), Code::MemoryExceeded);
}

#[test]
fn a_query_that_streams_needs_little_memory() {
    let graph = dense_graph();
    let options = QueryOptions::new().memory_limit(1 << 20);
    let cases = [
        ("UNWIND range(1, 200000) AS x RETURN sum(x)".into(), 200_000 * 200_001 / 2),
        ("UNWIND range(1, 200000) AS x RETURN x ORDER BY x DESC LIMIT 1".into(), 200_000),
        ("UNWIND range(1, 2000) AS x RETURN sum(size(range(1, 100) + x))".into(), 202_000),
        (
            "UNWIND range(1, 2000) AS x CALL (x) { UNWIND range(1, 50) AS y \
             WITH DISTINCT x + y AS z ORDER BY z RETURN collect(z) AS l } RETURN sum(size(l))"
                .into(),
            100_000,
        ),
        (format!("UNWIND {HUGE} AS x RETURN x SKIP 5 LIMIT 1"), 6),
        (format!("{CROSS} WITH a LIMIT 3 RETURN count(*)"), 3),
        ("MATCH (:N)-[*]->(b) WITH b LIMIT 50 RETURN count(*)".into(), 50),
    ];
    for (text, expected) in cases {
        let rows = run_with(&graph, &text, &options).unwrap_or_else(|error| panic!("{error}"));
        assert_eq!(rows, [[Literal::Int(expected)]], "{text}");
    }

    let txn = graph.read().unwrap();
    let text = format!("UNWIND {HUGE} AS x RETURN x");
    let rows = txn.query_with(&text, (), &options).unwrap();
    assert_eq!(rows.map(Result::unwrap).take(100_000).count(), 100_000);
}

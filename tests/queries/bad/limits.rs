//! Long and deeply nested statements and values, on a thread with a stack of 2 MiB.

use capngraph::Graph;
use capngraph::query::{Code, Value};

use super::{open_graph, query_error, run};
use crate::literal::Literal;
use crate::table::Table;

fn on_small_stack(test: fn(&Graph)) {
    let thread = std::thread::Builder::new().stack_size(2 << 20).spawn(move || {
        let graph = open_graph();
        run(&graph, "CREATE (a:A {x: 1})-[:R]->(a)").unwrap();
        test(&graph);
    });
    thread.unwrap().join().unwrap();
}

/// The start of a statement, what repeats before the middle, the middle, what repeats after it, and
/// the end. In what repeats, `#` is the number of the repetition.
type Shape = [&'static str; 5];

fn statement([start, open, middle, close, end]: Shape, times: usize) -> String {
    let repeat = |part: &str| -> String {
        (0..times).map(|number| part.replace('#', &number.to_string())).collect()
    };
    [start, &repeat(open), middle, &repeat(close), end].concat()
}

const NESTED: [Shape; 19] = [
    ["RETURN ", "(", "1", ")", ""],
    ["RETURN ", "[", "1", "]", ""],
    ["RETURN ", "{a: ", "1", "}", ""],
    ["RETURN ", "NOT ", "true", "", ""],
    ["RETURN ", "- ", "1", "", ""],
    ["MATCH (a) RETURN ", "abs(", "a.x", ")", ""],
    ["MATCH (a) RETURN ", "(a.x + ", "1", ")", ""],
    ["MATCH (a) WHERE ", "(a.x = 2 OR (a.x = 1 AND ", "true", "))", " RETURN a"],
    ["MATCH (a) RETURN ", "CASE WHEN a.x = 2 THEN 0 ELSE ", "1", " END", ""],
    ["RETURN ", "[x IN ", "[1]", " | x]", ""],
    ["RETURN ", "any(x IN [1] WHERE ", "true", ")", ""],
    ["RETURN ", "reduce(s = 0, x IN [1] | ", "1", ")", ""],
    ["MATCH (a) RETURN ", "[(a)-->() | ", "1", "]", ""],
    ["MATCH (a) WHERE ", "EXISTS { MATCH (a)-->() WHERE ", "true", " }", " RETURN a"],
    ["", "CALL { ", "RETURN 1 AS x", " } RETURN x", ""],
    ["MATCH (a) ", "FOREACH (x# IN [1] | ", "SET a.x = 1", ")", ""],
    ["MATCH (a:", "!(", "A", ")", ") RETURN a"],
    ["MATCH (a) RETURN ", "a {m: ", "1", "}", ""],
    ["WITH 1 AS x ", "WITH [x] AS x ", "RETURN x", "", ""],
];

const LONG: [Shape; 21] = [
    ["MATCH (a) WHERE ", "a.x = # OR ", "false", "", " RETURN a"],
    ["MATCH (a) WHERE ", "a.x <> -# AND ", "true", "", " RETURN a"],
    ["MATCH (a) WHERE ", "a.x = # XOR ", "true", "", " RETURN a"],
    ["MATCH (a) RETURN ", "a.x + 2 - ", "1", "", ""],
    ["MATCH (a) RETURN ", "'a' + ", "a.x", "", ""],
    ["MATCH (a) RETURN ", "# < ", "a.x", "", ""],
    ["RETURN [", "{id: #}, ", "1", "", "]"],
    ["RETURN {", "k#: 1, ", "k: 1", "", "}"],
    ["MATCH (a) RETURN CASE a.x ", "WHEN # THEN 1 ", "END", "", ""],
    ["RETURN ", "# AS c#, ", "1", "", ""],
    ["", "RETURN # AS x UNION ", "RETURN 1 AS x", "", ""],
    ["MATCH (a) ", "WITH a ", "RETURN a", "", ""],
    ["MATCH (a) ", "WITH DISTINCT a ORDER BY a.x LIMIT 1 ", "RETURN a", "", ""],
    ["MATCH (a) ", "OPTIONAL MATCH (a)-->(b#) ", "RETURN a", "", ""],
    ["MATCH (a) ", "MATCH (a)-->(b#) ", "RETURN a", "", ""],
    ["MATCH (a)", "-->()", " RETURN a", "", ""],
    ["MATCH ", "(a#:A), ", "(a) RETURN a", "", ""],
    ["", "UNWIND [1] AS x# ", "RETURN 1", "", ""],
    ["MATCH (a) ", "SET a.x = 1 ", "RETURN a", "", ""],
    ["", "MERGE (a#:A {x: 1}) ", "RETURN 1", "", ""],
    ["", "CREATE (a#:B {x: #}) ", "RETURN 1", "", ""],
];

const CHAINED: [Shape; 4] = [
    ["WITH null AS x RETURN x", ".a", "", "", ""],
    ["WITH null AS x RETURN x", "[0]", "", "", ""],
    ["RETURN 1", " IS NULL", "", "", ""],
    ["RETURN 1", " IN [1]", "", "", ""],
];

/// Whether the statement runs. If it does not, it must be past a limit.
fn is_within_limits(graph: &Graph, shape: Shape, times: usize) -> bool {
    let text = statement(shape, times);
    let result = run(graph, &text);
    if result.is_ok() {
        return true;
    }
    let error = query_error(&text, result);
    assert_eq!(error.code(), Code::LimitExceeded, "{shape:?} × {times}: {}", error.message());
    assert!(error.message().contains(|character: char| character.is_ascii_digit()), "{error}");
    assert!(error.to_string().len() < 2000, "the error repeats the statement");
    false
}

#[test]
fn nesting_works_up_to_a_limit_and_is_refused_past_it() {
    on_small_stack(|graph| {
        for shape in NESTED {
            assert!(is_within_limits(graph, shape, 20), "{shape:?}");
            assert!(!is_within_limits(graph, shape, 20_000), "{shape:?}");
            // The search ends at the deepest statement that is allowed.
            let depths: Vec<_> = (20..2000).collect();
            let allowed = depths.partition_point(|&depth| is_within_limits(graph, shape, depth));
            assert!(allowed < depths.len(), "{shape:?}");
        }
    });
}

#[test]
fn generated_statements_may_be_long() {
    on_small_stack(|graph| {
        for shape in LONG {
            assert!(is_within_limits(graph, shape, 200), "{shape:?}");
        }
    });
}

#[test]
fn very_long_statements_run_or_are_refused() {
    on_small_stack(|graph| {
        for shape in CHAINED.into_iter().chain(LONG) {
            for times in [490, 1500] {
                is_within_limits(graph, shape, times);
            }
        }
        let list = statement(["RETURN size([", "#, ", "0])", "", ""], 100_000);
        assert_eq!(run(graph, &list).unwrap(), [[Literal::Int(100_001)]]);
        let huge = format!("RETURN 1{}", " ".repeat(16 << 20));
        assert_eq!(query_error(&huge, run(graph, &huge)).code(), Code::LimitExceeded);
    });
}

#[test]
fn values_cannot_nest_without_bound() {
    on_small_stack(|graph| {
        for wrapped in ["[v]", "{a: v}", "[y IN [1] | v]", "[1] + [v]", "{a: 1, b: [v]}"] {
            let text = format!("RETURN reduce(v = null, x IN range(1, 100000) | {wrapped})");
            assert_eq!(query_error(&text, run(graph, &text)).code(), Code::LimitExceeded);
        }
        let text = statement(["WITH 1 AS x ", "WITH collect(x) AS x ", "RETURN x", "", ""], 500);
        assert_eq!(query_error(&text, run(graph, &text)).code(), Code::LimitExceeded);

        let deep = (0..500).fold(Value::Null, |value, _| Value::list([value]));
        let txn = graph.read().unwrap();
        let result = txn.query("RETURN $v = $v", [("v", deep)]).and_then(Table::read);
        assert_eq!(query_error("a deep parameter", result).code(), Code::LimitExceeded);
    });
}

#[test]
fn a_path_may_be_far_longer_than_the_stack_is_deep() {
    on_small_stack(|graph| {
        let chain = "UNWIND range(0, 20000) AS x CREATE (n:Link {x: x}) WITH collect(n) AS links \
            UNWIND range(1, 20000) AS x WITH links[x - 1] AS a, links[x] AS b \
            CREATE (a)-[:NEXT]->(b)";
        run(graph, chain).unwrap();
        let ends = "MATCH (a:Link {x: 0}), (b:Link {x: 20000})";
        for path in ["(a)-[*]->(b)", "shortestPath((a)-[*]-(b))", "allShortestPaths((a)-[*]-(b))"] {
            let text = format!("{ends} MATCH p = {path} RETURN length(p)");
            assert_eq!(run(graph, &text).unwrap(), [[Literal::Int(20_000)]]);
        }
    });
}

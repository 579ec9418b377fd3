//! The unedited queries of LDBC's Social Network Benchmark and of LSQB. These check answers, and
//! are not an LDBC benchmark.

mod answers;
mod network;
mod reads;
mod updates;

use capngraph::query::{QueryOptions, Rewrite};
use capngraph_tests::data;
use network::Network;

use crate::literal::Literal;
use crate::table::rows;

/// The text of a query such as `complex-1`.
fn interactive(name: &str) -> String {
    std::fs::read_to_string(data(&format!("snb/cypher/interactive-{name}.cypher"))).unwrap()
}

fn assert_lsqb_counts(folder: &str, counts: [i64; 9], choices: &[&[Rewrite]]) {
    let network = Network::read(&[&data("lsqb").join(folder)]);
    for (kind, graph) in [("typed", network.typed_graph()), ("open", network.open_graph())] {
        let txn = graph.read().unwrap();
        for (number, count) in (1..).zip(counts) {
            let path = data(&format!("lsqb/cypher/q{number}.cypher"));
            let text = std::fs::read_to_string(path).unwrap();
            for rewrites in choices {
                let got = rows(&txn, &text, &[], &QueryOptions::new().rewrites(rewrites)).unwrap();
                assert_eq!(got, [[Literal::from(count)]], "Q{number}, {kind}, {rewrites:?}");
            }
        }
    }
}

#[test]
#[ignore = "needs CAPNGRAPH_DATA"]
fn lsqb_gives_the_counts_that_ldbc_publishes() {
    assert_lsqb_counts("sfexample", [8, 3, 6, 8, 3, 8, 11, 2, 4], &[Rewrite::ALL, &[]]);
}

#[test]
#[ignore = "needs CAPNGRAPH_DATA"]
fn lsqb_gives_the_counts_that_ladybug_gives() {
    let counts = [20608, 281, 0, 3047, 4973, 33201, 7188, 2436, 23669];
    assert_lsqb_counts("sf0.003", counts, &[Rewrite::ALL]);
}

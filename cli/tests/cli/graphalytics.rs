//! `algo` against the reference outputs of LDBC Graphalytics.

use std::collections::BTreeMap;

use crate::support::Shell;

fn assert_matches_the_references(graph: &str, direction: &str, source: u32) {
    let shell = Shell::with_schema(
        r#"struct Vertex $G.node { id @0 :UInt64 $G.key; }
           struct Arc $G.edge(from = ["Vertex"], to = ["Vertex"]) { weight @0 :Float64; }"#,
    );
    shell.link_data("graphalytics/example", "data");
    shell.ok(&format!("import db --nodes Vertex=data/{graph}.v --columns id"));
    shell.ok(&format!("import db --edges Arc=data/{graph}.e --columns from,to,weight"));
    for (reference, arguments) in [
        ("BFS", format!("bfs --from Vertex {source}")),
        ("SSSP", format!("sssp --from Vertex {source} --weight weight")),
        ("WCC", "wcc".into()),
        ("PR", "pagerank --rounds 2".into()),
        ("CDLP", "cdlp --rounds 2".into()),
        ("LCC", "lcc".into()),
    ] {
        let results = shell.json(&format!("algo db {arguments} --direction {direction}"));
        let ours: BTreeMap<_, _> =
            results.iter().map(|node| (node["key"].to_string(), node["value"].as_f64())).collect();
        let expected = shell.read(&format!("data/{graph}-{reference}"));
        assert_eq!(ours.len(), expected.lines().count());
        for (vertex, value) in expected.lines().map(|line| line.split_once(' ').unwrap()) {
            let agrees = match (ours[vertex], value) {
                (ours, "Infinity" | "9223372036854775807") => ours.is_none(),
                (ours, value) => (ours.unwrap() - value.parse::<f64>().unwrap()).abs() < 1e-6,
            };
            assert!(agrees, "{reference} of {vertex} is {value}, not {:?}", ours[vertex]);
        }
    }
}

#[test]
#[ignore = "needs the public data in CAPNGRAPH_DATA"]
fn the_six_algorithms_match_on_a_directed_graph() {
    assert_matches_the_references("example-directed", "out", 1);
}

#[test]
#[ignore = "needs the public data in CAPNGRAPH_DATA"]
fn the_six_algorithms_match_on_an_undirected_graph() {
    assert_matches_the_references("example-undirected", "both", 2);
}

//! Imports CSV files of 10 and 100 million edges, and measures the time and the memory.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use capngraph::Graph;
use capngraph::files::{Import, Input};
use capngraph_benches::dataset::Dataset;
use capngraph_benches::ours::Ours;
use capngraph_benches::social::SCHEMA;
use capngraph_benches::{chosen, heap, scratch, timed};

/// Each with its number of nodes, which have ten edges each, and its memory budget in MiB.
const RUNS: [(&str, u32, usize); 4] = [
    ("10m", 1_000_000, 768),
    ("10m-least", 1_000_000, 256),
    ("100m", 10_000_000, 768),
    ("100m-least", 10_000_000, 256),
];
/// The node whose two-hop answer is checked.
const START: u32 = 7;

/// The sum of the numbers, from 1, of the nodes at the ends of the two-edge paths from [`START`].
fn two_hop_answer(data: &Dataset) -> u64 {
    let mut paths = vec![0; data.nodes() as usize];
    for [_, to] in data.edges.iter().filter(|[from, _]| *from == START) {
        paths[*to as usize] += 1;
    }
    data.edges.iter().map(|[from, to]| paths[*from as usize] * u64::from(to + 1)).sum()
}

fn import(path: &Path, [nodes, edges]: &[PathBuf; 2], budget: usize) -> Result<Graph> {
    let graph = Graph::create(path, &SCHEMA)?;
    let import = Import::new()
        .nodes(Input::new(nodes).of_type("User"))
        .edges(Input::new(edges).of_type("Follows"));
    import.memory_budget(budget << 20).run(&graph)?;
    Ok(graph)
}

fn main() -> Result<()> {
    let names = RUNS.map(|(name, ..)| name);
    let wanted = chosen(&names, &names)?;
    for (name, nodes, budget) in RUNS.into_iter().filter(|run| wanted.iter().any(|w| w == run.0)) {
        let directory = scratch()?;
        let data = Dataset::skewed(nodes);
        let files = data.write_csv(directory.path())?;
        let expected = two_hop_answer(&data);
        drop(data);

        let path = directory.path().join("graph");
        let ((graph, nanos), peak) = heap::watched(|| timed(|| import(&path, &files, budget)))?;
        let ours = Ours::over(graph?)?;
        let txn = ours.graph.read()?;
        ensure!(ours.two_hop(&txn, START)? == expected, "a wrong answer");
        ensure!(txn.counts()?.edges["Follows"] == u64::from(nodes) * 10, "edges are missing");
        println!(
            "{name}: {:.1} s, {:.0} ns an edge, {:.0} of {budget} MiB, a file of {} MB",
            nanos / 1e9,
            nanos / f64::from(nodes) / 10.0,
            peak * 1024.0,
            txn.sizes()?.file / 1_000_000
        );
    }
    Ok(())
}

//! What should not grow with the graph, or no faster than it.

use anyhow::{Result, ensure};
use capngraph_benches::dataset::Dataset;
use capngraph_benches::ours::Ours;
use capngraph_benches::{heap, medians, timed};

use crate::Bench;

/// Opens the store, which must be closed, and answers two hops. The file is in the page cache.
fn first_answer(bench: &Bench) -> Result<()> {
    let edges = || bench.data.edges.iter();
    let mut paths = vec![0; bench.data.nodes() as usize];
    edges().filter(|edge| edge[0] == 7).for_each(|edge| paths[edge[1] as usize] += 1);
    let expected: u64 = edges().map(|edge| paths[edge[0] as usize] * u64::from(edge[1] + 1)).sum();
    let [nanos] = medians(21, |_| {
        let (opened, nanos) = timed(|| {
            let ours = Ours::open(&bench.path("graph"))?;
            let answer = ours.two_hop(&ours.graph.read()?, 7)?;
            anyhow::Ok((ours, answer))
        });
        ensure!(opened?.1 == expected, "a wrong answer");
        Ok(nanos)
    })?;
    println!("{} edges: {:.2} ms from open to the first answer", edges().len(), nanos / 1e6);
    Ok(())
}

pub fn open(bench: &Bench) -> Result<()> {
    for bench in [&Bench::new(Dataset::skewed(1000))?, bench] {
        drop(bench.ours()?);
        first_answer(bench)?;
    }
    Ok(())
}

/// Loads from memory at three sizes. The dataset's own memory is not counted.
pub fn load() -> Result<()> {
    for nodes in [1_000_000, 3_000_000, 10_000_000] {
        let bench = Bench::new(Dataset::skewed(nodes))?;
        let ((ours, nanos), peak) = heap::watched(|| timed(|| bench.ours()))?;
        let seconds = nanos / 1e9;
        let file = ours?.graph.read()?.sizes()?.file / 1_000_000;
        println!("{nodes} nodes: {seconds:.1} s, {peak:.2} GiB of heap, {file} MB");
        first_answer(&bench)?;
    }
    Ok(())
}

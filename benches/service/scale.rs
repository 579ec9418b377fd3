//! What should not grow with the graph, or no faster than it.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use capngraph_benches::dataset::Dataset;
use capngraph_benches::ours::Ours;
use capngraph_benches::{medians, timed};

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

/// The memory of this process that no file backs, LMDB's dirty pages included. Linux only.
fn heap_gibibytes() -> Result<f64> {
    let status = std::fs::read_to_string("/proc/self/status")?;
    let line = status.lines().find_map(|line| line.strip_prefix("RssAnon:"));
    let kibibytes = line.and_then(|line| line.split_whitespace().next()).context("no RssAnon")?;
    Ok(kibibytes.parse::<f64>()? / f64::from(1 << 20))
}

/// Loads from memory at three sizes. The dataset's own memory is not counted.
pub fn load() -> Result<()> {
    for nodes in [1_000_000, 3_000_000, 10_000_000] {
        let (bench, done) = (Bench::new(Dataset::skewed(nodes))?, AtomicBool::new(false));
        let before = heap_gibibytes()?;
        let ((ours, nanos), peak) = std::thread::scope(|scope| {
            let watcher = scope.spawn(|| {
                let mut peak = before;
                while !done.load(Relaxed) {
                    peak = peak.max(heap_gibibytes()?);
                    std::thread::sleep(Duration::from_millis(10));
                }
                anyhow::Ok(peak - before)
            });
            let loaded = timed(|| bench.ours());
            done.store(true, Relaxed);
            (loaded, watcher.join().expect("no panic"))
        });
        let (seconds, file) = (nanos / 1e9, ours?.graph.read()?.sizes()?.file / 1_000_000);
        println!("{nodes} nodes: {seconds:.1} s, {:.2} GiB of heap, {file} MB", peak?);
        first_answer(&bench)?;
    }
    Ok(())
}

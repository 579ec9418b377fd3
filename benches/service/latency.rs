//! Two hops with a fresh read transaction for each query.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use capngraph_benches::arrays::Arrays;
use capngraph_benches::dataset::random_edges;
use capngraph_benches::sqlite::{self, Sqlite};
use capngraph_benches::workload::{Query, System, Workload, queries};
use capngraph_benches::{medians, quantile, timed};
use fastrand::Rng;

use crate::Bench;

type Run<'a> = &'a (dyn Fn(&[Query]) -> Result<u64> + Sync);

const SPAN: Duration = Duration::from_secs(5);
const COMMIT_EVERY: Duration = Duration::from_millis(10);
const COMMITS: usize = 500;

/// Prints the quantiles of `read`, first alone and then while `write` commits one edge at a time.
fn measure(
    name: &str,
    nodes: u32,
    mut read: impl FnMut(u32) -> Result<u64>,
    mut write: impl FnMut([u32; 2], u64) -> Result<()> + Send,
) -> Result<()> {
    let mut rng = Rng::with_seed(1);
    let mut read_while = |what: &str, going: &dyn Fn() -> bool| -> Result<()> {
        let mut samples = Vec::new();
        while going() {
            let node = rng.u32(..nodes);
            let (answer, nanos) = timed(|| read(node));
            samples.push(answer.map(|_| nanos)?);
        }
        let [p50, p99] = [0.5, 0.99].map(|share| quantile(&mut samples, share));
        println!("{name} {what}: p50 {p50:.0} ns, p99 {p99:.0} ns");
        Ok(())
    };
    for what in ["warming up", "alone"] {
        let start = Instant::now();
        read_while(what, &|| start.elapsed() < SPAN)?;
    }
    let done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        let writer = scope.spawn(|| {
            let start = Instant::now();
            let edges = random_edges(&mut Rng::with_seed(2), nodes, COMMITS);
            let written = edges.into_iter().zip(0..).try_for_each(|(edge, number)| {
                std::thread::sleep((COMMIT_EVERY * number).saturating_sub(start.elapsed()));
                write(edge, number.into())
            });
            done.store(true, Relaxed);
            written.map(|()| COMMITS as f64 / start.elapsed().as_secs_f64())
        });
        read_while("beside a writer", &|| !done.load(Relaxed))?;
        println!("  which made {:.0} commits a second", writer.join().expect("no panic")?);
        Ok(())
    })
}

pub fn beside_a_writer(bench: &Bench) -> Result<()> {
    let ours = bench.ours()?;
    let sqlite = bench.sqlite()?;
    let nodes = bench.data.nodes();
    let read = |node| ours.two_hop(&ours.graph.read()?, node);
    measure("capngraph", nodes, read, |edge, _| ours.link(&[edge]))?;

    let writer = Sqlite::open(&bench.path("sqlite"))?;
    let first = bench.data.edges.len() as u64;
    let mut statement = sqlite.connection().prepare(sqlite::TWO_HOP)?;
    let read = |node| sqlite::sum(&mut statement, [node + 1]);
    measure("SQLite", nodes, read, move |edge, number| writer.link(&[edge], first + number))?;

    let batch = queries(&mut Rng::with_seed(3), nodes, 50_000);
    let answers = [ours.run(Workload::TwoHop, &batch)?, sqlite.run(Workload::TwoHop, &batch)?];
    ensure!(answers[0] == answers[1], "the answers differ after the writes");
    Ok(())
}

pub fn threads(bench: &Bench) -> Result<()> {
    let ours = bench.ours()?;
    let arrays = Arrays::new(&bench.data);
    let mut rng = Rng::with_seed(1);
    let fresh = |batch: &[_]| -> Result<u64> {
        batch.chunks(1).map(|query| ours.run(Workload::TwoHop, query)).sum()
    };
    let held = |batch: &[_]| ours.run(Workload::TwoHop, batch);
    let plain = |batch: &[_]| arrays.run(Workload::TwoHop, batch);
    let ways: [(_, Run<'_>); 3] =
        [("a transaction a query", &fresh), ("a transaction a thread", &held), ("the CSR", &plain)];
    for (name, run) in ways {
        let [one, two] = medians(15, |more| {
            let batch = queries(&mut rng, bench.data.nodes(), 200_000);
            let (answer, nanos) = timed(|| {
                std::thread::scope(|scope| {
                    let shares = batch.chunks(batch.len() / (more + 1));
                    let threads: Vec<_> = shares.map(|share| scope.spawn(|| run(share))).collect();
                    threads.into_iter().map(|t| t.join().expect("no panic")).sum::<Result<u64>>()
                })
            });
            ensure!(answer? == plain(&batch)?, "a wrong answer");
            Ok(nanos / batch.len() as f64)
        })?;
        println!("{name}: {one:.0} ns a query, and two threads give {:.2}×", one / two);
    }
    Ok(())
}

//! Many small writes, and what they do to reads and to the file.

use anyhow::Result;
use capngraph::{Durability, Options};
use capngraph_benches::arrays::Arrays;
use capngraph_benches::dataset::{Dataset, random_edges};
use capngraph_benches::ours::Ours;
use capngraph_benches::social::SCHEMA;
use capngraph_benches::workload::Workload;
use capngraph_benches::{medians, timed};
use fastrand::Rng;

use crate::Bench;

/// The same store, with commits that do not wait for the disk.
fn unflushed(ours: &Ours) -> Result<Ours> {
    let options = Options::new().durability(Durability::MayCorruptOnPowerLoss);
    Ours::over(options.open(ours.graph.path(), &SCHEMA)?)
}

/// Deletes random edges and inserts as many, a thousand changes to a commit, and keeps `data` true.
fn churn(ours: &Ours, data: &mut Dataset, rng: &mut Rng, changes: usize) -> Result<()> {
    let writer = unflushed(ours)?;
    for _ in 0..changes / 1000 {
        let new = random_edges(rng, data.nodes(), 500);
        writer.replace(data, rng, &new)?;
    }
    Ok(ours.graph.sync()?)
}

fn megabytes(ours: &Ours) -> Result<f64> {
    Ok(ours.graph.read()?.sizes()?.file as f64 / 1e6)
}

pub fn reads(mut bench: Bench) -> Result<()> {
    let used = bench.ours()?;
    let mut rng = Rng::with_seed(1);
    for quarter in 0..=4 {
        churn(&used, &mut bench.data, &mut rng, quarter.min(1) * 250_000)?;
        println!("{} changes: {:.1} MB", quarter * 250_000, megabytes(&used)?);
    }
    let fresh = Ours::load(&bench.path("fresh"), &bench.data, None)?;
    let arrays = Arrays::new(&bench.data);
    for (workload, name, round) in Workload::ALL {
        if workload != Workload::IndexRange {
            let times = workload.measure(&[&used, &fresh], &arrays, bench.data.nodes(), round)?;
            println!("{name}: {:.2}× the time of a fresh load", times[0] / times[1]);
        }
    }
    Ok(())
}

/// A graph that is small enough to have all its edges replaced many times.
pub fn growth() -> Result<()> {
    let mut bench = Bench::new(Dataset::skewed(10_000))?;
    let ours = bench.ours()?;
    let mut rng = Rng::with_seed(1);
    for round in 0..=10 {
        churn(&ours, &mut bench.data, &mut rng, round.min(1) * 200_000)?;
        println!("100,000 edges, {} changes: {:.1} MB", round * 200_000, megabytes(&ours)?);
    }
    Ok(())
}

/// Adds edges to a node that has as many as there are nodes, and to others.
pub fn hub(mut bench: Bench) -> Result<()> {
    let nodes = bench.data.nodes();
    let mut rng = Rng::with_seed(1);
    bench.data.edges.extend((0..nodes).map(|far| [0, far]));
    let ours = bench.ours()?;
    for (name, writer) in [("durable", &ours), ("not flushed", &unflushed(&ours)?)] {
        let [hub, other] = medians(1000, |contender| {
            let edge = [if contender == 0 { 0 } else { rng.u32(1..nodes) }, rng.u32(..nodes)];
            let (linked, nanos) = timed(|| writer.link(&[edge]));
            linked.map(|()| nanos)
        })?;
        println!("one edge, {name}: {hub:.0} ns at the hub, {other:.0} ns elsewhere");
    }
    Ok(())
}

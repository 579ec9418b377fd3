//! Publishes and restores the benchmarks' graph, beside an import of its CSV files.

use std::path::Path;

use anyhow::{Result, ensure};
use capngraph::files::{Import, Input};
use capngraph::snapshot::{Find, Snapshot, Snapshots};
use capngraph::{Direction, Graph};
use capngraph_benches::arrays::Arrays;
use capngraph_benches::dataset::{Dataset, random_edges};
use capngraph_benches::heap::watched;
use capngraph_benches::ours::Ours;
use capngraph_benches::social::{Follows, SCHEMA, User};
use capngraph_benches::workload::{System, Workload, queries};
use capngraph_benches::{medians, scratch, timed};
use fastrand::Rng;

/// Prints the time and the heap of one step.
fn step<R>(name: &str, work: impl FnOnce() -> Result<R>) -> Result<(R, f64)> {
    let ((outcome, nanos), heap) = watched(|| timed(work))?;
    println!("{name}: {:.3} s, {heap:.2} GiB of heap", nanos / 1e9);
    Ok((outcome?, nanos))
}

fn verify(path: &Path, data: &Dataset) -> Result<()> {
    let ours = Ours::open(path)?;
    let arrays = Arrays::new(data);
    let batch = queries(&mut Rng::with_seed(1), data.nodes(), 2000);
    for workload in [Workload::GetByKey, Workload::TwoHopFilter, Workload::ShortestPath] {
        ensure!(ours.run(workload, &batch)? == arrays.run(workload, &batch)?, "a wrong answer");
    }
    Ok(())
}

/// Gives new scores to `count` random nodes.
fn set_scores(source: &Ours, data: &Dataset, rng: &mut Rng, count: u32) -> Result<()> {
    Ok(source.graph.write(|txn| {
        (0..count)
            .try_for_each(|_| txn.set(source.id(rng.u32(..data.nodes())), User::SCORE, rng.u32(..)))
    })?)
}

/// Times some searches in place, and checks their counts against the store's.
fn find_in_place(snapshot: &Snapshot, graph: &Graph) -> Result<()> {
    let txn = graph.read()?;
    let time = |name: &str, search: Find<'_>, expected: u64| {
        let count = || Ok(search.into_iter().try_fold(0, |count, row| row.map(|_| count + 1))?);
        let (count, _) = step(name, count)?;
        ensure!(count == expected, "a wrong answer");
        println!("  {count} rows");
        Ok(())
    };
    let low = User::SCORE.lt(1000);
    let expected = txn.find(low.clone()).count()?;
    time("find nodes, with their keys", snapshot.find(low.clone()).fields(["key"]), expected)?;
    time("find nodes, with every field", snapshot.find(low), expected)?;
    let heaviest = Follows::WEIGHT.eq(1000);
    time("find edges", snapshot.find(heaviest.clone()), txn.find(heaviest).count()?)?;
    time("find what statistics rule out", snapshot.find(Follows::WEIGHT.gt(1000)), 0)
}

fn main() -> Result<()> {
    let mut data = Dataset::standard();
    let directory = scratch()?;
    let path = |name: &str| directory.path().join(name);
    let mut rng = Rng::with_seed(1);
    let [nodes, edges] = data.write_csv(directory.path())?;
    let import = |name: &str| {
        let nodes = Input::new(&nodes).of_type("User");
        let edges = Input::new(&edges).of_type("Follows");
        Import::new().nodes(nodes).edges(edges).run(&Graph::create(path(name), &SCHEMA)?)?;
        anyhow::Ok(())
    };
    import("source")?;
    let source = Ours::open(&path("source"))?;
    let root = path("root").to_string_lossy().into_owned();
    let snapshots = Snapshots::open(&root)?;
    let (full, full_nanos) = step("full publish", || Ok(snapshots.publish(&source.graph)?))?;
    println!("  {:.1} MB", full.bytes as f64 / 1e6);

    let [imported, restored] = medians(3, |contender| {
        _ = std::fs::remove_dir_all(path("replica"));
        Ok(match contender {
            0 => step("import", || import("replica")),
            _ => step("restore", || Ok(snapshots.latest()?.restore(path("replica"))?)),
        }?
        .1)
    })?;
    println!("restore takes {:.2}× the time of import", restored / imported);
    verify(&path("replica"), &data)?;

    // Each round changes 50 nodes, deletes 25 edges and adds 25.
    let mut rounds = Vec::new();
    for _ in 0..5 {
        let new = random_edges(&mut rng, data.nodes(), 25);
        source.replace(&mut data, &mut rng, &new)?;
        set_scores(&source, &data, &mut rng, 50)?;
        // As on the command line, nothing is kept from the publish before.
        let publish = || Ok(Snapshots::open(&root)?.publish(&source.graph)?);
        let (delta, nanos) = step("publish of 100 records", publish)?;
        println!("  {:.0} KB", delta.bytes as f64 / 1e3);
        rounds.push(nanos);
    }
    rounds.sort_by(f64::total_cmp);
    println!("the median takes {:.1}% of the full publish", rounds[2] * 100.0 / full_nanos);

    // One node in a hundred changes. One edge in a hundred is deleted or is new.
    let changes = data.edges.len() / 200;
    let new = random_edges(&mut rng, data.nodes(), changes);
    source.replace(&mut data, &mut rng, &new)?;
    set_scores(&source, &data, &mut rng, data.nodes() / 100)?;
    let (delta, _) = step("publish of a 1% change", || Ok(snapshots.publish(&source.graph)?))?;
    println!(
        "  {:.2} MB: {:.1}% of the full snapshot",
        delta.bytes as f64 / 1e6,
        delta.bytes as f64 * 100.0 / full.bytes as f64
    );
    step("update of a replica", || {
        Ok(delta.snapshot.update(&Graph::open_existing(path("replica"))?)?)
    })?;
    verify(&path("replica"), &data)?;
    step("restore of the whole chain", || Ok(delta.snapshot.restore(path("chain"))?))?;
    verify(&path("chain"), &data)?;

    let [get, neighbors] = medians(201, |contender| {
        let node = source.id(rng.u32(..data.nodes()));
        let (found, nanos) = timed(|| match contender {
            0 => delta.snapshot.get(node).map(drop),
            _ => delta.snapshot.neighbors(node, Direction::Out).map(drop),
        });
        Ok(found.map(|()| nanos / 1e6)?)
    })?;
    println!("in place, from a directory: get {get:.2} ms, neighbors {neighbors:.2} ms");
    find_in_place(&delta.snapshot, &source.graph)
}

//! Loads, reads and writes the benchmarks' graph on every system.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use capngraph::Graph;
use capngraph::files::{Import, Input};
use capngraph_benches::arrays::Arrays;
use capngraph_benches::dataset::{self, Dataset, random_edges};
use capngraph_benches::ours::Ours;
use capngraph_benches::social::SCHEMA;
use capngraph_benches::sqlite::Sqlite;
use capngraph_benches::workload::{Query, System, Workload};
use capngraph_benches::{medians, quantile, scratch, timed};
use fastrand::Rng;

use crate::Results;
use crate::issundb::Issun;
use crate::ladybug::Ladybug;

/// The file of nodes and the file of edges.
pub type Files = [PathBuf; 2];

/// A load is repeated five times, or until it has taken this long.
const LOAD_NANOS: f64 = 30e9;

/// Records the time and size of a load into a directory, and returns the last store with that.
fn load<S>(
    results: &mut Results,
    system: &str,
    mut load: impl FnMut(&Path) -> Result<S>,
) -> Result<(S, tempfile::TempDir)> {
    let mut samples = Vec::new();
    loop {
        let directory = scratch()?;
        let (store, nanos) = timed(|| load(directory.path()));
        let store = store?;
        samples.push(nanos);
        if samples.len() == 5 || samples.iter().sum::<f64>() > LOAD_NANOS {
            let sizes = directory.path().read_dir()?.map(|file| Ok(file?.metadata()?.len()));
            results.record("load", system, quantile(&mut samples, 0.5));
            results.record("size", system, sizes.sum::<Result<u64>>()? as f64);
            return Ok((store, directory));
        }
    }
}

fn import(path: &Path, [nodes, edges]: &Files) -> Result<Ours> {
    let graph = Graph::create(path, &SCHEMA)?;
    let nodes = Input::new(nodes).of_type("User");
    let edges = Input::new(edges).of_type("Follows");
    Import::new().nodes(nodes).edges(edges).run(&graph)?;
    Ours::over(graph)
}

pub fn run(results: &mut Results) -> Result<()> {
    let mut data = Dataset::standard();
    let directory = scratch()?;
    let files = data.write_csv(directory.path())?;
    let nodes = data.nodes();
    let (ours, _kept) = load(results, "capngraph", |path| import(path, &files))?;
    let (sqlite, _kept) = load(results, "sqlite", |path| Sqlite::load(&path.join("db"), &files))?;
    let ladybug = Ladybug::start()?;
    load(results, "ladybug", |path| ladybug.load(path, &files, false))?;
    let (issun, _kept) = load(results, "issundb", |path| Issun::load(path, &files))?;
    ladybug.load(directory.path(), &files, true)?;
    ours.index_scores()?;
    sqlite.index_scores()?;
    issun.prepare_reads()?;

    let arrays = Arrays::new(&data);
    let systems: [&dyn System; 5] = [&ours, &sqlite, &issun, &ladybug, &arrays];
    for (workload, name, round) in Workload::ALL {
        for (system, cost) in systems.iter().zip(workload.measure(&systems, &arrays, nodes, round)?)
        {
            results.record(name, system.name(), cost);
        }
    }

    let loaded = data.edges.len();
    for (name, size, rounds) in [("write_batch", 1000, 21), ("commit", 1, 301)] {
        let first = data.edges.len();
        data.edges.extend(random_edges(&mut Rng::with_seed(size as u64), nodes, size * rounds));
        let mut next = [first; 4];
        let mut commit = |system: usize| {
            let at = next[system];
            let edges = &data.edges[next[system]..][..size];
            next[system] += size;
            let (linked, nanos) = timed(|| match system {
                0 => ours.link(edges),
                1 => sqlite.link(edges, at as u64),
                2 => issun.link(edges),
                _ => ladybug.link(edges),
            });
            linked.map(|()| nanos)
        };
        // The last two go on working in the background after a commit, so they take no turns.
        let [first, second] = medians(rounds, &mut commit)?;
        let [fourth] = medians(rounds, |_| commit(3))?;
        let [third] = medians(rounds, |_| commit(2))?;
        for (system, cost) in systems.iter().zip([first, second, third, fourth]) {
            results.record(name, system.name(), cost);
        }
    }

    let sources = data.edges[loaded..].iter().step_by(20).map(|edge| edge[0]);
    let sources: Vec<_> =
        sources.map(|node| Query { node, key: dataset::key(node), goal: 0 }).collect();
    let expected = Arrays::new(&data).run(Workload::OneHop, &sources)?;
    for system in &systems[..4] {
        let answer = system.run(Workload::OneHop, &sources)?;
        ensure!(answer == expected, "{} is wrong after the writes", system.name());
    }
    Ok(())
}

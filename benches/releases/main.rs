//! The peer benchmark's workloads on capngraph alone. The script `run` beside this file builds it
//! against the first release too, so it uses only what that release has.

use std::path::Path;

use anyhow::Result;
use capngraph::Graph;
use capngraph::files::{Import, Input};
use capngraph_benches::arrays::Arrays;
use capngraph_benches::dataset::{Dataset, random_edges};
use capngraph_benches::ours::Ours;
use capngraph_benches::social::SCHEMA;
use capngraph_benches::workload::Workload;
use capngraph_benches::{medians, scratch, timed};
use fastrand::Rng;

fn import(path: &Path, [nodes, edges]: [&Path; 2]) -> Result<Ours> {
    let graph = Graph::create(path, &SCHEMA)?;
    let nodes = Input::new(nodes).of_type("User");
    let edges = Input::new(edges).of_type("Follows");
    Import::new().nodes(nodes).edges(edges).run(&graph)?;
    Ours::over(graph)
}

fn main() -> Result<()> {
    let data = Dataset::standard();
    let directory = scratch()?;
    let [nodes, edges] = data.write_csv(directory.path())?;
    let path = directory.path().join("graph");
    let (ours, nanos) = timed(|| import(&path, [&nodes, &edges]));
    let ours = ours?;
    println!("load {nanos:.0} ns");
    println!("size {} bytes", path.join("data.mdb").metadata()?.len());

    ours.index_scores()?;
    let arrays = Arrays::new(&data);
    for (workload, name, round) in Workload::ALL {
        let nanos = workload.measure(&[&ours], &arrays, data.nodes(), round)?;
        println!("{name} {:.0} ns", nanos[0]);
    }

    for (name, size, rounds) in [("write_batch", 1000, 21), ("commit", 1, 301)] {
        let mut rng = Rng::with_seed(size as u64);
        let edges = Vec::from_iter(random_edges(&mut rng, data.nodes(), size * rounds));
        let mut batches = edges.chunks(size);
        let [nanos] = medians(rounds, |_| {
            let batch = batches.next().expect("there is a batch for each round");
            let (linked, nanos) = timed(|| ours.link(batch));
            linked.map(|()| nanos)
        })?;
        println!("{name} {nanos:.0} ns");
    }
    Ok(())
}

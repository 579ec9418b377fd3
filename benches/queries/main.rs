//! Times openCypher queries on a generated social network and on the Twitter graph.
//!
//! The arguments choose queries by the start of their names, and `profile` prints their plans.
//! `CAPNGRAPH_BENCH_PEOPLE` sets the size of the network. `CAPNGRAPH_BENCH_DIR` names a directory in
//! which the stores are kept between runs, with their CSV files and the answers for the peers.

mod cases;
mod merging;
mod network;
mod planning;
mod sink;

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::Result;
use capngraph::query::{Params, Value};
use capngraph::{Graph, Schema};
use capngraph_benches::dataset::Dataset;
use capngraph_benches::social::{Follows, User};
use capngraph_benches::{heap, quantile, scratch, timed};
use cases::{Case, Parameters};
use serde_json::json;
use sink::Sink;

capngraph::include_schema!(
    /// The schema of the social network.
    mod snb
);

const PEOPLE: usize = 11_200;
/// A time is the median of this many passes over the runs, or of as many as start in this time.
const PASSES: usize = 5;
const PASSES_NANOS: f64 = 1.5e9;

fn main() -> Result<()> {
    let mut chosen: Vec<_> = std::env::args().skip(1).filter(|name| name != "--bench").collect();
    let wants_profile = chosen.extract_if(.., |name| name == "profile").count() > 0;
    let temporary = scratch()?;
    let kept = std::env::var_os("CAPNGRAPH_BENCH_DIR").map(PathBuf::from);
    let directory = kept.as_deref().unwrap_or(temporary.path());
    let people =
        std::env::var("CAPNGRAPH_BENCH_PEOPLE").map_or(Ok(PEOPLE), |people| people.parse())?;

    let social = open_or_load(&directory.join("social"), &snb::SCHEMA, |graph, directory| {
        graph.try_load(|loader| {
            let mut sink = Sink::new(loader, directory.into());
            network::generate(people, &mut sink)?;
            sink.finish()
        })
    })?;
    let twitter =
        open_or_load(&directory.join("twitter"), &capngraph_benches::social::SCHEMA, load_twitter)?;
    let mut answers = File::create(directory.join("answers.jsonl"))?;
    let is_chosen = |name: &str| {
        chosen.is_empty() || chosen.iter().any(|start| format!("{name}.").starts_with(start))
    };
    for (name, graph, cases) in
        [("social", &social, cases::social(&social)?), ("twitter", &twitter, cases::twitter())]
    {
        let size = "RETURN count { () }, count { ()-->() }";
        let txn = graph.read()?;
        let size = txn.query(size, ())?.single()?;
        println!("{name}: {} nodes, {} edges", size.get::<u64>(0)?, size.get::<u64>(1)?);
        for case in cases {
            if is_chosen(&case.name) {
                writeln!(answers, "{}", measure(name, graph, &case)?)?;
                if wants_profile {
                    print_profile(graph, &case)?;
                }
            }
        }
    }
    if is_chosen("planning") {
        writeln!(answers, "{}", planning::measure(&social)?)?;
    }
    for (name, rows) in [("merge-100k", 100_000), ("merge-1m", 1_000_000)] {
        if is_chosen(name) {
            writeln!(answers, "{}", merging::measure(name, rows, directory)?)?;
        }
    }
    Ok(())
}

fn open_or_load(
    directory: &Path,
    schema: &Schema,
    load: impl FnOnce(&Graph, &Path) -> Result<()>,
) -> Result<Graph> {
    fs::create_dir_all(directory)?;
    let graph = Graph::open(directory.join("graph"), schema)?;
    if graph.read()?.query("MATCH (n) RETURN n LIMIT 1", ())?.next().is_none() {
        load(&graph, directory)?;
    }
    Ok(graph)
}

fn load_twitter(graph: &Graph, directory: &Path) -> Result<()> {
    let data = Dataset::twitter()?;
    let mut users = csv::Writer::from_path(directory.join("User.csv"))?;
    let mut follows = csv::Writer::from_path(directory.join("Follows-User-User.csv"))?;
    users.write_record(["id"])?;
    follows.write_record(["from", "to"])?;
    graph.try_load(|loader| {
        let mut ids = Vec::new();
        for key in (0..data.nodes()).map(|node| node.to_string()) {
            ids.push(loader.insert::<User>(|mut user| user.set_key(&key))?);
            users.write_record([key])?;
        }
        for edge in data.edges.iter().filter(|[from, to]| from != to) {
            loader.link::<Follows>(ids[edge[0] as usize], ids[edge[1] as usize], |_| ())?;
            follows.write_record(edge.map(|node| node.to_string()))?;
        }
        Ok(users.flush().and(follows.flush())?)
    })
}

fn params(parameters: &Parameters) -> Params<'static> {
    parameters.iter().cloned().collect()
}

fn to_json(value: &Value<'_>) -> serde_json::Value {
    match value {
        Value::Null => json!(null),
        Value::Bool(truth) => json!(truth),
        Value::Int(int) => json!(int),
        Value::Float(float) => json!(float),
        Value::Text(text) => json!(**text),
        Value::List(items) => items.iter().map(to_json).collect(),
        other => json!(other.to_string()),
    }
}

/// Runs each set of parameters once for its answer and its memory, and then more for its time.
/// Each run has a transaction of its own.
fn measure(graph_name: &str, graph: &Graph, case: &Case) -> Result<serde_json::Value> {
    let mut runs = Vec::new();
    let mut peak_mebibytes: f64 = 0.0;
    for parameters in &case.runs {
        let txn = graph.read()?;
        let (rows, gibibytes) = heap::watched(|| -> Result<Vec<serde_json::Value>> {
            let rows = txn.query(&case.text, params(parameters))?;
            rows.map(|row| Ok(row?.values().iter().map(to_json).collect())).collect()
        })?;
        peak_mebibytes = peak_mebibytes.max(gibibytes * 1024.0);
        let parameters = parameters.iter().map(|(name, value)| (name.to_string(), to_json(value)));
        runs.push(
            json!({"parameters": parameters.collect::<serde_json::Map<_, _>>(), "rows": rows?}),
        );
    }
    let pass = || -> Result<()> {
        for parameters in &case.runs {
            let txn = graph.read()?;
            txn.query(&case.text, params(parameters))?.try_for_each(|row| row.map(drop))?;
        }
        Ok(())
    };
    let mut passes = Vec::new();
    while passes.len() < PASSES && passes.iter().sum::<f64>() < PASSES_NANOS {
        let (outcome, nanos) = timed(pass);
        passes.push(outcome.map(|()| nanos)?);
    }
    let millis = quantile(&mut passes, 0.5) / 1e6 / case.runs.len() as f64;
    println!("  {:12} {millis:10.3} ms {peak_mebibytes:6.1} MiB", case.name);
    Ok(json!({
        "name": case.name, "graph": graph_name, "text": case.text, "runs": runs, "millis": millis,
        "peak_mebibytes": peak_mebibytes,
    }))
}

fn print_profile(graph: &Graph, case: &Case) -> Result<()> {
    let txn = graph.read()?;
    let mut rows = txn.query(&format!("PROFILE {}", case.text), params(&case.runs[0]))?;
    rows.try_for_each(|row| row.map(drop))?;
    rows.plan().into_iter().for_each(|plan| println!("{plan}\n"));
    Ok(())
}

//! The peer benchmark. `run`, beside this crate's manifest, starts it from the repository's root.

mod embeddings;
mod graph;
mod issundb;
mod ladybug;
mod vectors;

use std::collections::BTreeMap;

use anyhow::Result;
use capngraph_benches::chosen;

const PARTS: [&str; 2] = ["graph", "vectors"];
const OUTPUT: &str = "target/peers.json";

/// For each workload, each system's median nanoseconds for an operation, or its bytes.
#[derive(Default)]
struct Results(BTreeMap<String, BTreeMap<String, f64>>);

impl Results {
    fn record(&mut self, workload: &str, system: &str, cost: f64) {
        println!("{workload:16}{system:12}{cost:16.0}");
        self.0.entry(workload.into()).or_default().insert(system.into(), cost);
    }
}

fn main() -> Result<()> {
    let parts = chosen(&PARTS, &PARTS)?;
    let mut results = Results::default();
    if let Some(earlier) = std::fs::read(OUTPUT).ok().filter(|_| parts != PARTS) {
        results.0 = serde_json::from_slice(&earlier)?;
    }
    for part in parts {
        match part.as_str() {
            "graph" => graph::run(&mut results)?,
            "vectors" => vectors::run(&mut results)?,
            _ => unreachable!("`chosen` gives only known parts"),
        }
        std::fs::write(OUTPUT, serde_json::to_string_pretty(&results.0)? + "\n")?;
    }
    Ok(())
}

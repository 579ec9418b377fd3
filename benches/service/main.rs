//! What a service meets: short transactions, a writer beside them, churn, threads, hubs and scale.

mod churn;
mod latency;
mod scale;
mod whole;

use std::path::PathBuf;

use anyhow::Result;
use capngraph_benches::arrays::Arrays;
use capngraph_benches::dataset::Dataset;
use capngraph_benches::ours::Ours;
use capngraph_benches::sqlite::Sqlite;
use capngraph_benches::workload::Workload;
use capngraph_benches::{chosen, scratch};

/// `scale` is last, and runs only when it is named.
const ALL: [&str; 8] =
    ["open", "threads", "algorithms", "latency", "churn", "hub", "air-routes", "scale"];

/// A dataset, and a directory for its stores.
struct Bench {
    data: Dataset,
    directory: tempfile::TempDir,
}

impl Bench {
    fn new(data: Dataset) -> Result<Self> {
        Ok(Self { data, directory: scratch()? })
    }

    fn path(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }

    fn ours(&self) -> Result<Ours> {
        Ours::load(&self.path("graph"), &self.data, None)
    }

    fn sqlite(&self) -> Result<Sqlite> {
        Sqlite::load(&self.path("sqlite"), &self.data.write_csv(self.directory.path())?)
    }
}

fn main() -> Result<()> {
    for name in chosen(&ALL, &ALL[..ALL.len() - 1])? {
        println!("\n{name}");
        let standard = || Bench::new(Dataset::standard());
        match name.as_str() {
            "open" => scale::open(&standard()?),
            "threads" => latency::threads(&standard()?),
            "algorithms" => whole::algorithms(&standard()?),
            "latency" => latency::beside_a_writer(&standard()?),
            "churn" => churn::reads(standard()?).and_then(|()| churn::growth()),
            "hub" => churn::hub(standard()?),
            "air-routes" => in_cache(&Bench::new(Dataset::air_routes()?)?),
            _ => scale::load(),
        }?;
    }
    Ok(())
}

/// The read workloads on a graph that fits in the processor's cache.
fn in_cache(bench: &Bench) -> Result<()> {
    let ours = bench.ours()?;
    let sqlite = bench.sqlite()?;
    let arrays = Arrays::new(&bench.data);
    ours.index_scores()?;
    sqlite.index_scores()?;
    for (workload, name, round) in Workload::ALL {
        let times =
            workload.measure(&[&ours, &sqlite, &arrays], &arrays, bench.data.nodes(), round / 4)?;
        println!("{name}: capngraph, SQLite and the CSR take {times:.0?} ns");
    }
    Ok(())
}

//! What the data model costs, and the measurements behind two of its decisions.

mod ids;
mod properties;

use anyhow::Result;
use capngraph_benches::arrays::Arrays;
use capngraph_benches::dataset::Dataset;
use capngraph_benches::ours::Ours;
use capngraph_benches::workload::Workload;
use capngraph_benches::{chosen, scratch};

const ALL: [&str; 4] = ["cold", "properties", "dictionary-ids", "record-ids"];

fn main() -> Result<()> {
    for name in chosen(&ALL, &ALL)? {
        println!("\n{name}");
        match name.as_str() {
            "cold" => cold(),
            "properties" => properties::beside_message_pack(),
            "dictionary-ids" => ids::of_names(),
            _ => ids::of_records(),
        }?;
    }
    Ok(())
}

/// Hot reads with and without a cold field of 10 KB on every node.
fn cold() -> Result<()> {
    let data = Dataset::skewed(250_000);
    let directory = scratch()?;
    let with = Ours::load(&directory.path().join("with"), &data, Some(&"ten bytes.".repeat(1000)))?;
    let without = Ours::load(&directory.path().join("without"), &data, None)?;
    let arrays = Arrays::new(&data);
    [&with, &without].into_iter().try_for_each(Ours::index_scores)?;
    for (workload, name, round) in Workload::ALL {
        let times = workload.measure(&[&with, &without], &arrays, data.nodes(), round)?;
        println!("{name}: {times:.0?} ns with and without, {:.2}×", times[0] / times[1]);
    }
    Ok(())
}

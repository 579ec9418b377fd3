//! `capngraph init`

use anyhow::Result;
use capngraph::{Graph, Value};

use crate::arguments::{Db, SchemaArgs};
use crate::output::{Output, counted, object};

/// Create a store
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  capngraph init flights.db --schema flights.capnp
  capngraph init tenants.db --namespace acme --schema flights.capnp")]
pub struct Args {
    #[command(flatten)]
    pub(super) db: Db,
    #[command(flatten)]
    pub(super) schema: SchemaArgs,
}

impl Args {
    pub fn run(self, out: &mut Output) -> Result<()> {
        let directory = self.db.directory()?;
        let counts = Graph::create(&directory, &self.schema.compile()?)?.read()?.counts()?;
        let place = directory.display().to_string();
        let sentence = format!(
            "created {place} with {} and {}",
            counted(counts.nodes.len() as u64, "node type"),
            counted(counts.edges.len() as u64, "edge type"),
        );
        let report = object([
            ("created", Value::from(place)),
            ("node_types", counts.nodes.into_keys().collect()),
            ("edge_types", counts.edges.into_keys().collect()),
        ]);
        Ok(out.report(sentence, &report)?)
    }
}

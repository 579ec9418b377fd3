//! `capngraph init`

use anyhow::Result;
use capngraph::{Graph, Value};

use crate::arguments::{Db, SchemaArgs};
use crate::output::{Output, counted, object};

/// Create a store
///
/// Without --schema it is an open graph, which takes any labels, edge types and properties.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  capngraph init social.db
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
        let mut counts = Graph::create(&directory, &self.schema.compile()?)?.read()?.counts()?;
        let place = directory.display().to_string();
        // The untyped nodes of an open graph are counted under the empty name.
        let is_open = counts.nodes.remove("").is_some();
        let nodes = counted(counts.nodes.len() as u64, "node type");
        let edges = counted(counts.edges.len() as u64, "edge type");
        let sentence = match (is_open, counts.nodes.len() + counts.edges.len()) {
            (true, 0) => format!("created {place} as an open graph"),
            (true, _) => format!("created {place} as an open graph with {nodes} and {edges}"),
            (false, _) => format!("created {place} with {nodes} and {edges}"),
        };
        let report = object([
            ("created", Value::from(place)),
            ("node_types", counts.nodes.into_keys().collect()),
            ("edge_types", counts.edges.into_keys().collect()),
        ]);
        Ok(out.report(sentence, &report)?)
    }
}

//! `capngraph get`

use anyhow::Result;
use capngraph::Value;

use crate::arguments::{Db, NodeName, record};
use crate::output::{Output, Records, Table, id_text};

/// Show one node, with every value whole
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  capngraph get flights.db Airport AUS
  capngraph get flights.db Airport AUS --json")]
pub struct Args {
    #[command(flatten)]
    db: Db,
    #[command(flatten)]
    node: NodeName,
}

impl Args {
    pub fn run(self, out: &mut Output) -> Result<()> {
        let graph = self.db.open()?;
        let txn = graph.read()?;
        let node = record(&txn, self.node.id(&txn)?)?;
        if out.json {
            return Records::new(out, &txn).add(&node);
        }
        let mut rows = vec![("~id", Value::from(id_text(&txn, node.id())))];
        let labels = node.labels()?;
        if !labels.is_empty() {
            rows.push(("~labels", labels.join(", ").into()));
        }
        let rows = rows.into_iter().chain(node.fields()?).chain(node.properties()?);
        Ok(Table::print(out, ["field", "value"], rows.map(|(name, value)| [name.into(), value]))?)
    }
}

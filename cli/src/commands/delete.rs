//! `capngraph delete`

use anyhow::{Result, bail};
use capngraph::{Direction, Value};

use crate::arguments::{Db, NodeName};
use crate::output::{Output, counted, id_text, node_text, object};

/// Delete one node
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  capngraph delete flights.db Airport TXL --detach")]
pub struct Args {
    #[command(flatten)]
    db: Db,
    #[command(flatten)]
    node: NodeName,
    /// Delete its edges too. Without this, a node that has edges is kept
    #[arg(long)]
    detach: bool,
}

impl Args {
    pub fn run(self, out: &mut Output) -> Result<()> {
        let (sentence, report) = self.db.open_writable()?.try_write(|txn| {
            let node = self.node.id(txn)?;
            let name = node_text(txn, node)?;
            let degree = txn.degree(node, Direction::Both)?;
            let edges = counted(degree, "edge");
            if degree > 0 && !self.detach {
                bail!("{name} still has {edges}; pass --detach to delete them with it");
            }
            txn.detach_delete(node)?;
            let report = [("deleted", Value::from(id_text(txn, node))), ("edges", degree.into())];
            Ok((format!("deleted {name} and {edges}"), object(report)))
        })?;
        Ok(out.report(sentence, &report)?)
    }
}

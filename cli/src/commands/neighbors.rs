//! `capngraph neighbors`

use anyhow::Result;

use crate::arguments::{Db, Follow, NodeName};
use crate::output::{Output, Records, object};

/// List the distinct nodes 1 to N hops from a node
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  capngraph neighbors flights.db Airport AUS
  capngraph neighbors flights.db Airport AUS --edge Route --hops 2 --count
  capngraph neighbors flights.db Airport AUS --edge Contains --direction in")]
pub struct Args {
    #[command(flatten)]
    db: Db,
    #[command(flatten)]
    start: NodeName,
    /// How far to go
    #[arg(long, value_name = "N", default_value_t = 1)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    hops: u32,
    #[command(flatten)]
    follow: Follow,
    /// Print only how many there are
    #[arg(long)]
    count: bool,
}

impl Args {
    pub fn run(self, out: &mut Output) -> Result<()> {
        let graph = self.db.open()?;
        let txn = graph.read()?;
        let via = self.follow.via(&txn)?;
        let start = self.start.id(&txn)?;
        let mut walk = txn.walk(start).repeat(1..=self.hops, move |walk| walk.step(&via));
        if self.count {
            let count = walk.count()?;
            return Ok(out.report(count, &object([("count", count)]))?);
        }
        if !out.json {
            // Each type has a table of its own.
            let mut nodes = walk.ids().collect::<Result<Vec<_>, _>>()?;
            nodes.sort_by_key(|node| txn.type_name(*node));
            walk = txn.walk_from(nodes);
        }
        let mut records = Records::new(out, &txn);
        for node in walk.records() {
            records.add(&node?)?;
        }
        records.finish()
    }
}

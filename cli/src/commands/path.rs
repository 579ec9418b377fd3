//! `capngraph path`

use anyhow::{Result, bail};
use capngraph::Field;
use capngraph::files::Lookup;

use crate::arguments::{Db, Follow, Missing, NodeName, node, record};
use crate::output::{Output, Records, Table, id_text, node_text, type_and_key};

/// Show the nodes of a shortest path, both ends included
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  capngraph path flights.db Airport AUS Airport WLG
  capngraph path flights.db Airport AUS Airport WLG --edge Route --weight dist")]
pub struct Args {
    #[command(flatten)]
    db: Db,
    #[command(flatten)]
    start: NodeName,
    /// The goal's type, or one of its labels
    #[arg(value_name = "GOAL_TYPE")]
    goal_type: String,
    /// The goal's key
    #[arg(value_name = "GOAL_KEY", allow_negative_numbers = true)]
    goal_key: String,
    /// Minimise the sum of this field of the edges, not their number
    #[arg(long, value_name = "FIELD")]
    weight: Option<String>,
    #[command(flatten)]
    follow: Follow,
}

impl Args {
    pub fn run(self, out: &mut Output) -> Result<()> {
        let graph = self.db.open()?;
        let txn = graph.read()?;
        let paths = txn.paths(self.follow.via(&txn)?);
        let start = self.start.id(&txn)?;
        let goal = node(&txn, &self.goal_type, &self.goal_key)?;
        let weight = self.weight.as_deref().map(|name| Lookup::new(&txn).edge_field(name));
        let found = match weight {
            Some(name) => paths.cheapest(start, goal, Field::named(name.to_owned()))?,
            None => paths.shortest(start, goal)?,
        };
        let Some(path) = found else {
            let start = node_text(&txn, start)?;
            let goal = node_text(&txn, goal)?;
            bail!(Missing(format!("there is no path from {start} to {goal}")));
        };

        // For each node, the edge that leads to it and the cost so far.
        let mut arrivals = vec![(String::new(), 0.0_f64)];
        for edge in txn.walk_from(path.edges).records() {
            let edge = edge?;
            let cost = weight.map(|name| edge.value(name)).transpose()?;
            let cost = cost.and_then(|cost| cost.as_f64()).unwrap_or(1.0);
            arrivals.push((id_text(&txn, edge.id()), arrivals[arrivals.len() - 1].1 + cost));
        }
        let total = weight.map_or("hops".into(), |name| format!("total {name}"));
        let mut table = Table::new(["type", "key", "by edge", &total]);
        for (node, (edge, cost)) in path.nodes.into_iter().zip(arrivals) {
            let node = record(&txn, node)?;
            let whole = cost.fract() == 0.0 && cost < u64::MAX as f64;
            let cost = if whole { (cost as u64).into() } else { cost.into() };
            if out.json {
                Records::new(out, &txn)
                    .add_with(&node, weight.map(|_| ("cost", cost)).as_slice())?;
            } else {
                let [type_name, key] = type_and_key(&txn, &node)?;
                table.row(out, [type_name, key, edge.into(), cost])?;
            }
        }
        Ok(table.finish(out)?)
    }
}

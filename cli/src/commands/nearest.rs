//! `capngraph nearest`

use anyhow::{Context, Result, anyhow};
use capngraph::files::Lookup;

use crate::arguments::Db;
use crate::output::{Output, Records};

/// List the nodes or edges whose vectors are nearest to a given one, nearest first
#[derive(clap::Args)]
#[command(after_help = "\
The distance is the Euclidean distance, one minus the cosine, or the negated dot product, as the
field's metric says.

Examples:
  capngraph nearest books.db Passage embedding --vector 0.1,-0.7,0.2
  capngraph nearest books.db Passage embedding --vector \"$(cat query.json)\" -k 3 'year>=2020'")]
pub struct Args {
    #[command(flatten)]
    db: Db,
    /// A node or edge type
    #[arg(value_name = "TYPE")]
    type_name: String,
    /// A field that is marked `vector`
    field: String,
    /// Consider only the records that meet these, written as for `find`
    #[arg(value_name = "CONDITION")]
    conditions: Vec<String>,
    /// Numbers between commas or spaces, with or without [ ] around them
    #[arg(long, value_name = "NUMBERS", allow_hyphen_values = true)]
    vector: String,
    /// How many to list
    #[arg(short, value_name = "N", default_value_t = 10)]
    k: usize,
    /// Measure every vector instead of using the index, which may miss a few
    #[arg(long)]
    exact: bool,
    /// How many candidates to keep; more miss less and take longer [default: 64, or twice -k]
    #[arg(long, value_name = "N", conflicts_with = "exact")]
    effort: Option<usize>,
}

impl Args {
    pub fn run(self, out: &mut Output) -> Result<()> {
        let query = numbers(&self.vector)?;
        let graph = self.db.open()?;
        let txn = graph.read()?;
        let lookup = Lookup::new(&txn);
        let mut search =
            lookup.nearest(&self.type_name, &self.field, &query, self.k, &self.conditions)?;
        if let Some(effort) = self.effort {
            search = search.effort(effort);
        }
        let hits = if self.exact { search.exact() } else { search }.hits()?;
        let mut records = Records::new(out, &txn);
        for hit in hits {
            let record = txn.get(hit.id)?;
            let record = record.context("a vector has no record; run `capngraph check`")?;
            records.add_with(&record, &[("distance", hit.distance.into())])?;
        }
        records.finish()
    }
}

fn numbers(text: &str) -> Result<Vec<f32>> {
    let text = text.trim();
    let text = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).unwrap_or(text);
    let items: Vec<_> = match text.contains(',') {
        true => text.split(',').map(str::trim).collect(),
        false => text.split_whitespace().collect(),
    };
    let parse =
        |item: &str| item.parse().map_err(|_| anyhow!("--vector: {item:?} is not a number"));
    items.into_iter().map(parse).collect()
}

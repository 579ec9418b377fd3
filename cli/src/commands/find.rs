//! `capngraph find`

use anyhow::Result;
use capngraph::files::Lookup;
use capngraph::{Plan, Value};

use crate::arguments::Db;
use crate::output::{Output, Records, object};

/// List the nodes or edges that meet every condition
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  capngraph find flights.db Airport country=US 'runways>=4'
  capngraph find flights.db Airport 'city^=San ' elev!=null --count
  capngraph find flights.db Airport --order-by elev --reverse --limit 10
  capngraph find flights.db Route 'dist>9000' --explain")]
pub struct Args {
    #[command(flatten)]
    db: Db,
    /// A node type, an edge type or a label. :NAME is always a label
    #[arg(value_name = "TYPE")]
    type_name: String,
    /// A field, one of = != < <= > >= ^= (starts with), and a value; or :LABEL.
    /// FIELD=null means absent
    #[arg(value_name = "CONDITION")]
    conditions: Vec<String>,
    /// List them in the order of a field, without those that lack it
    #[arg(long, value_name = "FIELD")]
    order_by: Option<String>,
    /// List them in the opposite order
    #[arg(long)]
    reverse: bool,
    /// Stop after this many
    #[arg(long, value_name = "N", conflicts_with = "count")]
    limit: Option<usize>,
    /// Print only how many there are
    #[arg(long, conflicts_with = "explain")]
    count: bool,
    /// Print only which index the search uses, if any
    #[arg(long)]
    explain: bool,
}

impl Args {
    pub fn run(self, out: &mut Output) -> Result<()> {
        let graph = self.db.open()?;
        let txn = graph.read()?;
        let lookup = Lookup::new(&txn);
        let mut search = lookup.list(&self.type_name, &self.conditions)?;
        if let Some(field) = self.order_by {
            search = search.order_by(&field);
        }
        if self.reverse {
            search = search.reverse();
        }
        if self.explain {
            let type_name = lookup.type_or_label(&self.type_name)?;
            return search.plans()?.iter().try_for_each(|plan| explain(out, type_name, plan));
        }
        if self.count {
            let count = search.count()?;
            return Ok(out.report(count, &object([("count", count)]))?);
        }
        let mut records = Records::new(out, &txn);
        for record in search.records(self.limit.unwrap_or(usize::MAX)) {
            records.add(&record?)?;
        }
        records.finish()
    }
}

fn explain(out: &mut Output, type_name: &str, plan: &Plan) -> Result<()> {
    let (kind, index, sentence) = match plan {
        Plan::Sort(unsorted) => return explain(out, type_name, unsorted),
        Plan::Index(name) => ("index", Some(name), format!("uses the index {name}")),
        Plan::Union(parts) => return parts.iter().try_for_each(|it| explain(out, type_name, it)),
        Plan::Label => ("label", None, "uses the list of nodes with the label".into()),
        _ => ("scan", None, format!("scans every {type_name}")),
    };
    Ok(out.report(sentence, &object([("plan", Value::from(kind)), ("index", index.into())]))?)
}

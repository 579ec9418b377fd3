//! `capngraph schema`

use std::io::Write;

use anyhow::Result;
use capngraph::files::Inferred;
use capngraph::{Rule, RuleKind, Value};

use crate::arguments::Db;
use crate::output::{Output, Table, object};

/// Print the stored schema
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  capngraph schema flights.db > flights.capnp
  capngraph schema flights.db --rules
  capngraph schema social.db --infer > social.capnp

A schema of several files is printed as one text, which `init` and `evolve` take as it is.")]
pub struct Args {
    #[command(flatten)]
    db: Db,
    /// List the indexes and constraints in force instead
    #[arg(long)]
    rules: bool,
    /// Propose declared types for what an open graph holds. This reads every record
    #[arg(long, conflicts_with = "rules")]
    infer: bool,
}

impl Args {
    pub fn run(self, out: &mut Output) -> Result<()> {
        let graph = self.db.open()?;
        let txn = graph.read()?;
        if self.infer {
            return super::infer::print(out, Inferred::from_graph(&txn)?);
        }
        if self.rules {
            let names = ["name", "type", "kind", "fields", "declared"];
            return Ok(Table::print(out, names, txn.rules().map(row))?);
        }
        let schema = txn.schema()?;
        let files = schema.sources();
        if out.json {
            let files =
                files.iter().map(|file| object([("name", file.name()), ("text", file.text())]));
            let version = Value::from(txn.schema_version());
            return Ok(out.json_line(&object([("version", version), ("files", files.collect())]))?);
        }
        let listing = schema.listing();
        if out.is_terminal {
            listing.lines().try_for_each(|line| out.line(line.replace('\t', "    ")))?;
        } else {
            out.write_all(listing.as_bytes())?;
        }
        Ok(())
    }
}

fn row(rule: &Rule) -> [Value<'_>; 5] {
    let kind = match rule.kind {
        RuleKind::UniqueEdge => "unique edge".into(),
        RuleKind::PropertyType(kind) => format!("type {kind:?}"),
        kind => format!("{kind:?}").to_lowercase(),
    };
    let name = (&rule.name).into();
    let type_name = format!("{}{}", if rule.on_label { ":" } else { "" }, rule.type_name).into();
    [name, type_name, kind.into(), rule.fields.iter().collect(), rule.declared.into()]
}

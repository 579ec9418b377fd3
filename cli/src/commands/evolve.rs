//! `capngraph evolve`

use anyhow::Result;
use capngraph::Value;
use capngraph::files::Lookup;

use crate::arguments::{Db, SchemaArgs};
use crate::output::{Output, ProgressBar, note, object};

/// Apply a changed schema, all or nothing
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  capngraph evolve flights.db --schema flights.capnp --dry-run
  capngraph evolve flights.db --schema flights.capnp")]
pub struct Args {
    #[command(flatten)]
    db: Db,
    #[command(flatten)]
    schema: SchemaArgs,
    /// Only show the plan. It reads no record, so a new constraint can still fail later
    #[arg(long)]
    dry_run: bool,
    /// Delete the records, and their edges, of a type that the new schema lacks; it repeats
    #[arg(long, value_name = "TYPE")]
    discard: Vec<String>,
}

impl Args {
    pub fn run(self, out: &mut Output) -> Result<()> {
        let graph = if self.dry_run { self.db.open()? } else { self.db.open_writable()? };
        let schema = self.schema.compile()?;
        let bar = ProgressBar::new();
        let mut evolution = graph.evolve(&schema).progress(move |progress| bar.step(progress));
        for name in &self.discard {
            evolution = evolution.discard(Lookup::new(&graph.read()?).type_name(name)?);
        }
        let changes = if self.dry_run { evolution.plan()? } else { evolution.run()? };
        for change in &changes {
            let description = ("description", Value::from(&change.description));
            let report = object([description, ("reads_records", change.reads_records.into())]);
            out.report(change, &report)?;
        }
        std::io::Write::flush(out)?;
        match (changes.is_empty(), self.dry_run) {
            (true, _) => note("the store already has this schema"),
            (false, true) => note("dry run: nothing was changed"),
            (false, false) => note(format!("now at version {}", graph.read()?.schema_version())),
        }
        Ok(())
    }
}

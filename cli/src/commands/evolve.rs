//! `capngraph evolve`

use anyhow::Result;
use capngraph::Value;
use capngraph::files::Lookup;

use crate::arguments::{Db, SchemaArgs};
use crate::output::{Output, ProgressBar, note, object};

/// Apply a changed schema, all or nothing
#[derive(clap::Args)]
#[command(mut_arg("schema", |schema| schema.required(true)))]
#[command(after_help = "\
Examples:
  capngraph evolve flights.db --schema flights.capnp --dry-run
  capngraph evolve flights.db --schema flights.capnp
  capngraph evolve users.db --schema users.capnp --drop User.secret --rename User.mail=email")]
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
    /// Rewrite the records of a type whose fields change their types or numbers; it repeats
    #[arg(long, value_name = "TYPE")]
    rewrite: Vec<String>,
    /// Carry a field's values to the field NEW, whatever their numbers; it repeats
    #[arg(long, value_name = "TYPE.FIELD=NEW", value_parser = parse_rename)]
    rename: Vec<(FieldName, String)>,
    /// Delete a field's values, even if a new field has its number; it repeats
    #[arg(long, value_name = "TYPE.FIELD", value_parser = parse_field)]
    drop: Vec<FieldName>,
}

#[derive(Clone)]
struct FieldName {
    type_name: String,
    field: String,
}

fn parse_field(text: &str) -> Result<FieldName, &'static str> {
    let (type_name, field) = text.split_once('.').ok_or("write it like User.secret")?;
    Ok(FieldName { type_name: type_name.into(), field: field.into() })
}

fn parse_rename(text: &str) -> Result<(FieldName, String), &'static str> {
    let example = "write it like User.mail=email";
    let (field, new_name) = text.split_once('=').ok_or(example)?;
    Ok((parse_field(field).map_err(|_| example)?, new_name.into()))
}

impl Args {
    pub fn run(self, out: &mut Output) -> Result<()> {
        let graph = if self.dry_run { self.db.open()? } else { self.db.open_writable()? };
        let schema = self.schema.compile()?;
        let bar = ProgressBar::new();
        let mut evolution = graph.evolve(&schema).progress(move |progress| bar.step(progress));
        let txn = graph.read()?;
        // A type that the store lacks may be gone since an earlier run, which the library judges.
        let spelling = |name: &str| Lookup::new(&txn).type_name(name).unwrap_or(name).to_owned();
        for name in &self.discard {
            evolution = evolution.discard(&spelling(name));
        }
        for name in &self.rewrite {
            evolution = evolution.rewrite(&spelling(name));
        }
        for (FieldName { type_name, field }, new_name) in &self.rename {
            evolution = evolution.rename_field(&spelling(type_name), field, new_name);
        }
        for FieldName { type_name, field } in &self.drop {
            evolution = evolution.drop_field(&spelling(type_name), field);
        }
        drop(txn);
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

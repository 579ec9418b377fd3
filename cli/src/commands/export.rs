//! `capngraph export`

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use capngraph::files::{Export, Format};
use capngraph::{ReadTxn, TypeDescription, Value};
use clap::{ValueEnum, ValueHint};

use crate::arguments::Db;
use crate::output::{Output, counted, note, object};

/// A file's name has at most 255 bytes, with its extension and any number.
const MAX_STEM_BYTES: usize = 200;

/// Write a type, or the whole graph, to files
///
/// `import` reads each of the formats back whole. Without TYPE, GraphML holds the whole graph,
/// and the other formats fill a directory with one file for each type.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  capngraph export flights.db Airport > airports.csv
  capngraph export flights.db Route --output routes.parquet
  capngraph export flights.db --output flights.graphml
  capngraph export flights.db --format jsonl --output flights/")]
pub struct Args {
    #[command(flatten)]
    db: Db,
    /// The node type, edge type or label [default: all]
    #[arg(value_name = "TYPE")]
    type_name: Option<String>,
    /// The format [default: by the extension of FILE, or else csv]
    #[arg(long, value_enum, ignore_case = true)]
    format: Option<Choice>,
    /// Write to this file, which .gz compresses [default: standard output]
    #[arg(long, short, value_name = "FILE", value_hint = ValueHint::AnyPath)]
    output: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Choice {
    Csv,
    #[value(alias = "ndjson")]
    Jsonl,
    Parquet,
    Graphml,
}

impl Args {
    pub fn run(self, out: &mut Output) -> Result<()> {
        let output = self.output.filter(|path| path != Path::new("-"));
        let format = match self.format {
            Some(Choice::Csv) => Format::Csv,
            Some(Choice::Jsonl) => Format::JsonLines,
            Some(Choice::Parquet) => Format::Parquet,
            Some(Choice::Graphml) => Format::GraphMl,
            None if out.json && output.is_none() => Format::JsonLines,
            None if output.as_deref().is_some_and(names_another_format) => {
                bail!("that extension is not of a format that can be written; choose with --format")
            }
            None => output.as_deref().and_then(Format::of_path).unwrap_or(Format::Csv),
        };
        let graph = self.db.open()?;
        let txn = graph.read()?;
        let export = match (&self.type_name, format, &output) {
            (Some(_), Format::GraphMl, _) => bail!("GraphML holds the whole graph; leave out TYPE"),
            (Some(name), ..) => Export::of_type(&txn, name, format)?,
            (None, Format::GraphMl, _) => Export::graphml(&txn),
            (None, _, Some(directory)) if Format::of_path(directory).is_none() => {
                return every_type(out, &txn, format, directory);
            }
            (None, ..) => {
                bail!("give a TYPE, or for the whole graph --format graphml or --output DIRECTORY")
            }
        };
        match output {
            Some(path) => save(out, &export, &path),
            None if format == Format::Parquet && out.is_terminal => {
                bail!("Parquet is not text; write it to a file with --output")
            }
            None => Ok(export.write(out).map(drop)?),
        }
    }
}

fn names_another_format(path: &Path) -> bool {
    let others = ["tsv", "xls", "xlsx", "xml", "zip"];
    let name = path.to_string_lossy().to_ascii_lowercase();
    let parts = name.strip_suffix(".gz").unwrap_or(&name).rsplit_once('.');
    parts.is_some_and(|(_, extension)| others.contains(&extension))
}

fn every_type(out: &mut Output, txn: &ReadTxn<'_>, format: Format, directory: &Path) -> Result<()> {
    if let Err(error) = std::fs::create_dir_all(directory) {
        bail!("{}: {error}", directory.display());
    }
    let mut types = txn.types();
    types.sort_by_key(|found| (!found.is_declared, found.is_edge));
    let mut taken = HashSet::new();
    types.iter().try_for_each(|found| {
        let mut stem = file_stem(found);
        // A declared type is told by its file's name, and an undeclared one by a column.
        if found.is_declared && !taken.insert(stem.to_lowercase()) {
            stem.clone_from(&found.name);
        }
        while !found.is_declared && !taken.insert(stem.to_lowercase()) {
            stem += &format!("_{}", taken.len());
        }
        let path = directory.join(format!("{stem}.{}", format.extension()));
        save(out, &Export::of_type(txn, &found.name, format)?, &path)
    })
}

/// The name of a type's file. It stays within the directory, whatever the type is called.
fn file_stem(found: &TypeDescription) -> String {
    let is_safe = |c: char| c.is_ascii_alphanumeric() || c == '_';
    match &found.shown_name {
        name if name.is_empty() => "nodes".into(),
        name if name.len() <= MAX_STEM_BYTES && name.chars().all(is_safe) => name.clone(),
        _ if found.is_declared => found.name.clone(),
        name => {
            let safe = name.chars().map(|c| if c.is_alphanumeric() { c } else { '_' });
            safe.take(MAX_STEM_BYTES / 4).collect()
        }
    }
}

fn save(out: &mut Output, export: &Export<'_>, path: &Path) -> Result<()> {
    let records = export.save(path)?;
    let place = path.display().to_string();
    if out.json {
        return Ok(
            out.json_line(&object([("created", Value::from(place)), ("records", records.into())]))?
        );
    }
    note(format_args!("wrote {} to {place}", counted(records, "record")));
    Ok(())
}

//! `capngraph import`

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail};
use capngraph::files::{Created, FileError, Imported};
use capngraph::{Error, Value};

use crate::arguments::{Db, parse_size};
use crate::inputs::Inputs;
use crate::output::{Output, ProgressBar, counted, note, object};

/// Load files of nodes and edges, all or nothing
///
/// It reads CSV with any common delimiter, edge lists, JSON, Parquet, Excel workbooks, GraphML, GEXF,
/// GML, Pajek, Matrix Market, SIF, and the exports of Neo4j and Neptune, with or without gzip. A
/// file's type is TYPE, or else is told from its type column, its name or its header.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  capngraph import flights.db --create --nodes airports.csv --edges routes.csv
  capngraph import club.db --create --graph karate.graphml
  capngraph import flights.db --nodes airports.csv --edges Route=2024.csv.gz
  capngraph import flights.db --nodes Airport=airports.dat --columns id,name,city --null '\\N'
  capngraph import flights.db --nodes changes.jsonl --upsert
  capngraph import web.db --edges Link=- --create-nodes < links.txt")]
pub struct Args {
    #[command(flatten)]
    db: Db,
    #[command(flatten)]
    inputs: Inputs,
    /// Infer a schema from the files, and create the store with it
    #[arg(long)]
    create: bool,
    /// Let a row change the node with its key, or the edge between its ends
    #[arg(long)]
    upsert: bool,
    /// Make a node for each end of an edge that has none
    #[arg(long)]
    create_nodes: bool,
    /// Load the good rows, and save the others with their reasons
    #[arg(long)]
    skip_bad_rows: bool,
    /// Save the skipped rows in this new file [default: DB/rejected-rows.csv]
    #[arg(long, value_name = "FILE", requires = "skip_bad_rows")]
    rejects: Option<PathBuf>,
    /// Load within this much memory, like 512M or 4G, and use temporary files past it [default: 768M]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory: Option<usize>,
}

impl Args {
    pub fn run(self, out: &mut Output) -> Result<()> {
        let graph =
            (!self.create).then(|| self.db.open_writable().map_err(suggest_create)).transpose()?;
        let directory = self.db.directory()?;
        let rejects = match self.rejects {
            Some(path) if path.exists() => bail!(Error::AlreadyExists(path)),
            Some(path) => path,
            None => unused_name(&directory),
        };
        let mut import = self.inputs.0.upsert(self.upsert).create_nodes(self.create_nodes);
        if let Some(bytes) = self.memory {
            import = import.memory_budget(bytes);
        }
        if self.skip_bad_rows {
            import = import.skip_bad_rows(&rejects);
        }
        let bar = ProgressBar::new();
        if let Some(graph) = graph {
            let report = import.run_with_progress(&graph, |at| bar.reading(at));
            drop(bar);
            return print(out, &report?, &rejects, Vec::new());
        }
        let created = import.create_with_progress(&directory, |at| bar.reading(at));
        drop(bar);
        let Created { inferred, imported, .. } = created.map_err(explain_existing)?;
        inferred.warnings.iter().for_each(|warning| note(format_args!("warning: {warning}")));
        let place = directory.display().to_string();
        if !out.json {
            inferred.decisions.iter().try_for_each(|decision| out.line(decision))?;
            out.line(format_args!("created {place}"))?;
        }
        let members = vec![
            ("created", Value::from(place)),
            ("schema", inferred.schema.into()),
            ("decisions", inferred.decisions.into_iter().collect()),
        ];
        print(out, &imported, &rejects, members)
    }
}

fn suggest_create(error: anyhow::Error) -> anyhow::Error {
    match error.downcast_ref() {
        Some(Error::NoStore(_)) => anyhow!("{error}; --create makes one that fits the files"),
        _ => error,
    }
}

fn explain_existing(error: FileError) -> anyhow::Error {
    match error {
        FileError::Graph(Error::AlreadyExists(_)) => {
            anyhow!("{error}; to add to that store, leave out --create")
        }
        other => other.into(),
    }
}

fn unused_name(directory: &Path) -> PathBuf {
    let mut path = directory.join("rejected-rows.csv");
    let mut number = 1;
    while path.exists() {
        number += 1;
        path.set_file_name(format!("rejected-rows-{number}.csv"));
    }
    path
}

/// Like `3 nodes (2 Airport, 1 Country)`.
fn tally(counts: &BTreeMap<String, u64>, noun: &str) -> String {
    let total = counted(counts.values().sum(), noun);
    let each: Vec<_> = counts.iter().map(|(name, count)| format!("{count} {name}")).collect();
    if each.is_empty() { total } else { format!("{total} ({})", each.join(", ")) }
}

/// `members` are added to the JSON.
fn print(
    out: &mut Output,
    report: &Imported,
    rejects: &Path,
    members: Vec<(&'static str, Value<'_>)>,
) -> Result<()> {
    report.warnings.iter().for_each(|warning| note(format_args!("warning: {warning}")));
    let mut sentence =
        format!("imported {} and {}", tally(&report.nodes, "node"), tally(&report.edges, "edge"));
    if report.updated > 0 {
        sentence += &format!(", updated {}", counted(report.updated, "record"));
    }
    let saved = report.first_rejected.as_ref().map(|first| {
        let rows = counted(report.rejected, "bad row");
        let path = rejects.display().to_string();
        note(format_args!("warning: skipped {rows}, saved in {path}; the first is {first}"));
        sentence += &format!(", skipped {rows}");
        path
    });
    let counts = [
        ("nodes", object(report.nodes.clone())),
        ("edges", object(report.edges.clone())),
        ("updated", report.updated.into()),
        ("rejected", report.rejected.into()),
        ("rejects", Value::from(saved)),
        ("skipped_lines", report.skipped_lines.into()),
    ];
    Ok(out.report(sentence, &object(counts.into_iter().chain(members)))?)
}

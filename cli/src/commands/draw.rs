//! `capngraph draw`

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail};
use capngraph::Value;
use capngraph::files::Drawing;
use clap::{ValueEnum, ValueHint};

use crate::arguments::{Db, Follow, node};
use crate::output::{Output, counted, note, object};

/// Draw the schema, or a node's surroundings, as a web page or for Graphviz
#[derive(clap::Args)]
#[command(mut_arg("direction", |direction| direction.default_value("both").requires("key")))]
#[command(mut_arg("edges", |edges| edges.requires("key")))]
#[command(after_help = "\
Examples:
  capngraph draw flights.db --output schema.html
  capngraph draw flights.db Airport WLG --edge Route --hops 2 --output wellington.html
  capngraph draw flights.db --format dot --output - | dot -Tsvg > schema.svg")]
pub struct Args {
    #[command(flatten)]
    db: Db,
    /// The type or label of the node in the middle [default: draw the schema]
    #[arg(value_name = "TYPE", requires = "key")]
    type_name: Option<String>,
    /// Its key
    #[arg(allow_negative_numbers = true)]
    key: Option<String>,
    /// The file to write, or - for standard output
    #[arg(long, short, value_name = "FILE", value_hint = ValueHint::FilePath)]
    output: PathBuf,
    /// What to write [default: as the file's extension says]
    #[arg(long, value_enum, ignore_case = true)]
    format: Option<Format>,
    /// How far to go from the node
    #[arg(long, value_name = "N", default_value_t = 1, requires = "key")]
    hops: u32,
    /// Stop at this many nodes, at most 1000
    #[arg(long, value_name = "N", default_value_t = 200, requires = "key")]
    max_nodes: usize,
    #[command(flatten)]
    follow: Follow,
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum Format {
    /// One page that needs no network
    #[value(alias = "htm")]
    Html,
    /// Graphviz's language
    #[value(alias = "gv")]
    Dot,
}

impl Format {
    /// The format that a file's extension names.
    pub(super) fn of(path: &Path) -> Option<Self> {
        Self::from_str(path.extension()?.to_str()?, true).ok()
    }

    pub(super) fn render(self, drawing: &Drawing) -> String {
        match self {
            Self::Html => drawing.html(),
            Self::Dot => drawing.dot(),
        }
    }
}

impl Args {
    pub fn run(self, out: &mut Output) -> Result<()> {
        let place = self.output.display().to_string();
        let Some(format) = self.format.or_else(|| Format::of(&self.output)) else {
            bail!("{place} does not end in .html or .dot; rename it, or pass --format html or dot");
        };
        let graph = self.db.open()?;
        let txn = graph.read()?;
        let is_schema = self.key.is_none();
        let drawing = match self.type_name.zip(self.key) {
            Some((type_name, key)) => {
                let via = self.follow.via(&txn)?;
                let center = node(&txn, &type_name, &key)?;
                Drawing::around(&txn, center, via, self.hops, self.max_nodes)?
            }
            None => Drawing::schema(&txn)?,
        };
        let nodes = drawing.node_count() as u64;
        let edges = drawing.edge_count() as u64;
        let size = format!("{} and {}", counted(nodes, "node"), counted(edges, "edge"));
        if drawing.is_partial() && is_schema {
            note(format_args!("warning: the graph is too large to draw whole; drew {size}"));
        } else if drawing.is_partial() {
            note(format_args!("warning: stopped at {size}; see --max-nodes, --hops and --edge"));
        }
        let text = format.render(&drawing);
        if self.output == Path::new("-") {
            return Ok(out.write_all(text.as_bytes())?);
        }
        std::fs::write(&self.output, text).map_err(|error| anyhow!("{place}: {error}"))?;
        let report = object([
            ("created", Value::from(&place)),
            ("nodes", nodes.into()),
            ("edges", edges.into()),
            ("partial", drawing.is_partial().into()),
        ]);
        Ok(out.report(format_args!("drew {size} in {place}"), &report)?)
    }
}

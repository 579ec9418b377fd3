//! `capngraph query`

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail, ensure};
use capngraph::files::ResultDrawing;
use clap::ValueHint;

use super::draw::Format;
use crate::arguments::Db;
use crate::output::{Output, counted, note};
use crate::statements::{CtrlC, Runner, Script, Settings};

/// Run openCypher statements, as one transaction
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  capngraph query flights.db 'MATCH (a:Airport) RETURN a.country, count(*)'
  capngraph query flights.db --param code='\"AUS\"' --json 'MATCH (a:Airport {code: $code}) RETURN a'
  capngraph query flights.db --draw long.html 'MATCH ()-[r:Route]->() WHERE r.dist > 9000 RETURN r'
  capngraph query flights.db --file changes.cypher")]
pub struct Args {
    #[command(flatten)]
    db: Db,
    /// The statements, with ; between them [default: read standard input]
    text: Option<String>,
    /// Read the statements from this file, or - for standard input
    #[arg(long, short, value_name = "FILE", value_hint = ValueHint::FilePath, conflicts_with = "text")]
    file: Option<PathBuf>,
    /// Also draw the nodes and edges of the results, in this .html or .dot file
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    draw: Option<PathBuf>,
    #[command(flatten)]
    settings: Settings,
}

impl Args {
    pub fn run(self, out: &mut Output) -> Result<()> {
        self.refuse_misplaced_arguments()?;
        let picture = self.draw.map(Picture::new).transpose()?;
        let text = match self.text {
            Some(text) if text != "-" => text,
            _ => read_text(self.file.as_deref())?,
        };
        let script = Script::new(text.trim_start_matches('\u{feff}'), 1);
        ensure!(!script.is_empty(), "there is no statement to run");
        let writes = script.writes()?;
        let graph = if writes { self.db.open_writable()? } else { self.db.open()? };

        let mut runner = Runner::new(self.settings);
        runner.drawing = picture.as_ref().map(|_| ResultDrawing::new("The result of a query"));
        runner.start();
        let _ctrl_c = CtrlC::catch_once();
        let draw = |runner: &mut Runner| match picture.as_ref().zip(runner.drawing.take()) {
            Some((picture, drawing)) => picture.save(drawing),
            None => Ok(()),
        };
        if writes {
            runner.wait_for_writers(&graph)?;
            // Rows are held until the commit. So none is shown of a transaction that fails, and the
            // reader can neither keep other writers waiting nor undo the work by closing the pipe.
            let (summary, held) = out.hold(|out| {
                graph.try_write(|txn| {
                    let summary = runner.write(txn, &script, out)?;
                    out.flush()?;
                    runner.check()?;
                    draw(&mut runner)?;
                    Ok(summary)
                })
            })?;
            let printed = out.release(held);
            note(summary.changes);
            return Ok(printed?);
        }
        let txn = graph.read()?;
        if picture.is_some() {
            let (_, held) = out.hold(|out| runner.read(&txn, &script, out))?;
            draw(&mut runner)?;
            return Ok(out.release(held)?);
        }
        let summary = runner.read(&txn, &script, out)?;
        if summary.rows == 0 && !runner.has_printed() && out.is_terminal && !out.json {
            note("no results");
        }
        Ok(())
    }

    /// Catches a statement given in place of the store, and a file in place of the statement.
    fn refuse_misplaced_arguments(&self) -> Result<()> {
        let root = &self.db.root;
        match &self.text {
            Some(text) => ensure!(
                text.contains(char::is_whitespace) || !Path::new(text).is_file(),
                "{text} is a file; to run its statements, pass it with --file"
            ),
            None => ensure!(
                self.file.is_some() || root.exists() || !root.to_string_lossy().contains(' '),
                "there is no store at {root:?}; name the store before the statements"
            ),
        }
        Ok(())
    }
}

fn read_text(file: Option<&Path>) -> Result<String> {
    if let Some(file) = file.filter(|file| *file != Path::new("-")) {
        return std::fs::read_to_string(file)
            .map_err(|error| anyhow!("{}: {error}", file.display()));
    }
    if file.is_none() && io::stdin().is_terminal() {
        bail!("give the statements as an argument, with --file or through a pipe; or use `shell`");
    }
    io::read_to_string(io::stdin()).map_err(|error| anyhow!("standard input: {error}"))
}

/// The file that `--draw` names.
struct Picture {
    path: PathBuf,
    format: Format,
}

impl Picture {
    fn new(path: PathBuf) -> Result<Self> {
        match Format::of(&path) {
            Some(format) => Ok(Self { path, format }),
            None => bail!("{} does not end in .html or .dot", path.display()),
        }
    }

    fn save(&self, drawing: ResultDrawing) -> Result<()> {
        let drawing = drawing.finish();
        let place = self.path.display();
        std::fs::write(&self.path, self.format.render(&drawing))
            .map_err(|error| anyhow!("{place}: {error}"))?;
        let nodes = counted(drawing.node_count() as u64, "node");
        let edges = counted(drawing.edge_count() as u64, "edge");
        note(format_args!("drew {nodes} and {edges} in {place}"));
        if drawing.is_partial() {
            note("warning: the results have more than a drawing holds; add a LIMIT");
        } else if drawing.node_count() == 0 {
            note("warning: only nodes, edges and paths are drawn, and the results have none");
        }
        Ok(())
    }
}

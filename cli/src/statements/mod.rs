//! What `query` and `shell` share: parameters, limits, and running a text of statements.

mod interrupt;
mod print;
mod script;

use std::collections::BTreeMap;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, ensure};
use capngraph::files::{ResultDrawing, parameter_from_json};
use capngraph::query::{CancelHandle, Changes, Params, QueryOptions, Value};
use capngraph::{Graph, ReadTxn, WriteTxn};
pub use interrupt::CtrlC;
pub use script::Script;

use crate::arguments::{parse_seconds, parse_size};
use crate::output::{Output, note};

/// How often a wait for another writer looks at the deadline and at Ctrl-C.
const POLL_INTERVAL: Duration = Duration::from_millis(50);
/// How long such a wait lasts before it is mentioned.
const SILENT_WAIT: Duration = Duration::from_secs(2);

/// The parameters and limits of statements.
#[derive(clap::Args)]
pub struct Settings {
    /// Give $NAME a value, like n=3 or code='"AUS"'; it repeats
    #[arg(long = "param", short, value_name = "NAME=JSON", value_parser = parse_parameter)]
    parameters: Vec<(String, Value<'static>)>,
    /// Stop after this long [default: no limit]
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    timeout: Option<Duration>,
    /// Stop a statement that needs more memory than this, like 64M or 4G [default: 512M]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory: Option<usize>,
}

/// Reads `NAME=JSON`.
pub fn parse_parameter(text: &str) -> Result<(String, Value<'static>)> {
    let (name, json) = text.split_once('=').unwrap_or_default();
    let name = name.trim();
    let name = name.strip_prefix('$').unwrap_or(name);
    ensure!(!name.is_empty(), "write a name, = and a value in JSON, like n=3");
    let value = parameter_from_json(json).map_err(|error| {
        let is_bare_text = json.trim_start().starts_with(|c: char| c.is_alphabetic() || c == '\'');
        let hint = if is_bare_text { "; text goes in double quotes" } else { "" };
        anyhow!("{error}{hint}")
    })?;
    Ok((name.into(), value))
}

/// Runs statements, and prints their results.
pub struct Runner {
    pub parameters: BTreeMap<String, Value<'static>>,
    /// If there is one, it gathers the nodes and edges of every result.
    pub drawing: Option<ResultDrawing>,
    timeout: Option<Duration>,
    memory: Option<usize>,
    deadline: Option<Instant>,
    cancel: CancelHandle,
    /// Whether a table has been printed.
    has_printed: bool,
    /// How many warnings were shown since [`start`](Self::start).
    warnings: usize,
}

/// What some statements did.
#[derive(Default)]
pub struct Summary {
    pub rows: u64,
    pub changes: Changes,
}

impl Runner {
    pub fn new(settings: Settings) -> Self {
        Self {
            parameters: settings.parameters.into_iter().collect(),
            drawing: None,
            timeout: settings.timeout,
            memory: settings.memory,
            deadline: None,
            cancel: interrupt::handle().clone(),
            has_printed: false,
            warnings: 0,
        }
    }

    /// Starts the time limit, and forgets an earlier Ctrl-C.
    pub fn start(&mut self) {
        self.deadline = self.timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        self.warnings = 0;
        self.cancel.reset();
    }

    pub fn has_printed(&self) -> bool {
        self.has_printed
    }

    /// Whether Ctrl-C was pressed since [`start`](Self::start).
    pub fn is_cancelled(&self) -> bool {
        self.cancel.is_cancelled()
    }

    /// Fails after Ctrl-C or past the time limit. The library does the same within a statement.
    pub fn check(&self) -> Result<()> {
        ensure!(!self.is_cancelled(), "the query was cancelled");
        let is_late = self.deadline.is_some_and(|deadline| Instant::now() >= deadline);
        ensure!(!is_late, "the query was still running at its deadline; see --timeout");
        Ok(())
    }

    /// Waits until no other transaction is writing. Unlike the wait in [`Graph::write`], this one
    /// ends at Ctrl-C and at the time limit.
    pub fn wait_for_writers(&self, graph: &Graph) -> Result<()> {
        let (sender, receiver) = mpsc::channel::<()>();
        let graph = graph.clone();
        std::thread::Builder::new().spawn(move || {
            // The transaction is abandoned as soon as it begins. The real one reports any error.
            _ = graph.try_write(|_| Err::<(), _>(anyhow!("abandoned")));
            drop(graph);
            drop(sender);
        })?;
        let mut mention_at = Some(Instant::now() + SILENT_WAIT);
        while receiver.recv_timeout(POLL_INTERVAL) == Err(RecvTimeoutError::Timeout) {
            self.check().map_err(|error| anyhow!("while waiting for another writer, {error}"))?;
            if mention_at.take_if(|time| Instant::now() >= *time).is_some() {
                note("waiting for another writer to finish");
            }
        }
        Ok(())
    }

    /// Runs each statement of a script that does not write, up to the first that fails.
    pub fn read(
        &mut self,
        txn: &ReadTxn<'_>,
        script: &Script<'_>,
        out: &mut Output,
    ) -> Result<Summary> {
        let mut summary = Summary::default();
        for statement in script.statements() {
            let rows = txn.query_with(statement.text, self.params(), &self.options());
            self.print(&statement, rows, &mut summary, out)
                .map_err(|error| statement.locate(error))?;
        }
        Ok(summary)
    }

    /// Runs each statement of a script, up to the first that fails.
    pub fn write(
        &mut self,
        txn: &mut WriteTxn<'_>,
        script: &Script<'_>,
        out: &mut Output,
    ) -> Result<Summary> {
        let mut summary = Summary::default();
        for statement in script.statements() {
            let rows = txn.query_with(statement.text, self.params(), &self.options());
            self.print(&statement, rows, &mut summary, out)
                .map_err(|error| statement.locate(error))?;
        }
        Ok(summary)
    }

    fn params(&self) -> Params<'static> {
        self.parameters.clone().into_iter().collect()
    }

    fn options(&self) -> QueryOptions {
        let options = QueryOptions::new().cancel_handle(self.cancel.clone());
        let options = self.deadline.into_iter().fold(options, QueryOptions::deadline);
        self.memory.into_iter().fold(options, QueryOptions::memory_limit)
    }
}

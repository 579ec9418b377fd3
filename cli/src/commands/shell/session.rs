//! The shell's loop: statements, commands and transactions.

use std::fs::File;
use std::io::{self, Write};
use std::os::fd::AsFd;
use std::time::Instant;

use anyhow::{Result, anyhow, bail, ensure};
use capngraph::query::Vocabulary;
use capngraph::{Graph, ReadTxn, WriteTxn};

use super::input::{Entry, Input};
use crate::output::{Output, Table, counted, note};
use crate::statements::{CtrlC, Runner, Script, Summary, parse_parameter};

/// Each command's name, what follows the name, and what the command does.
pub const COMMANDS: [(&str, &str, &str); 9] = [
    ("begin", "", "Start a transaction. Other writers wait until it ends"),
    ("commit", "", "Keep its changes"),
    ("rollback", "", "Discard its changes"),
    ("param", " NAME=JSON", "Give $NAME a value"),
    ("params", "", "List the parameters"),
    ("schema", "", "List the labels, edge types and properties"),
    ("timing", " on|off", "Show how long each statement takes"),
    ("help", "", "List these commands"),
    ("quit", "", "Leave, as :exit and Ctrl-D do"),
];

pub struct Session<'a> {
    graph: &'a Graph,
    input: Input,
    runner: Runner,
    out: &'a mut Output,
    shows_timing: bool,
    failures: u64,
    /// Whether Ctrl-C has stopped any statement.
    was_interrupted: bool,
}

/// Why the loop that reads entries ended.
#[derive(Clone, Copy, PartialEq)]
enum End {
    Commit,
    Rollback,
    Quit,
}

impl<'a> Session<'a> {
    pub fn new(graph: &'a Graph, input: Input, runner: Runner, out: &'a mut Output) -> Self {
        Self { graph, input, runner, out, shows_timing: true, failures: 0, was_interrupted: false }
    }

    /// Runs until the input ends. With piped input, it fails if any statement or command did.
    pub fn run(mut self) -> Result<()> {
        let _ctrl_c = self.input.is_terminal().then(CtrlC::catch);
        if self.input.is_terminal() {
            note(
                "End each statement with a semicolon. :help lists the commands, and Ctrl-D leaves.",
            );
        }
        self.read_entries(None)?;
        let is_failed = self.failures > 0 && !self.input.is_terminal();
        ensure!(!is_failed, "the input had {}", counted(self.failures, "error"));
        Ok(())
    }

    /// `txn` is the transaction that `:begin` started.
    fn read_entries(&mut self, mut txn: Option<&mut WriteTxn<'_>>) -> Result<End> {
        loop {
            if self.input.is_terminal() {
                // Completion can do without the names if the store cannot be read just now.
                let vocabulary = self.reading(txn.as_deref(), Vocabulary::of);
                self.input.complete_with(vocabulary.unwrap_or_default());
            }
            let prompt = if txn.is_some() { "capngraph* " } else { "capngraph> " };
            let end = match self.input.next(prompt)? {
                Entry::End => Some(End::Quit),
                Entry::Command(line) => {
                    let outcome = self.command(&line, txn.as_deref());
                    self.report(outcome).flatten()
                }
                // Ctrl-C also stops the program that feeds the pipe, perhaps within a statement.
                Entry::Unfinished(..) if self.was_interrupted => Some(End::Quit),
                Entry::Statements(text, line) | Entry::Unfinished(text, line) => {
                    self.statements(&Script::new(&text, line), txn.as_deref_mut())
                }
            };
            if let Some(end) = end {
                return Ok(end);
            }
        }
    }

    /// Flushes the results, and prints and counts an error.
    fn report<T>(&mut self, outcome: Result<T>) -> Option<T> {
        let error = match (outcome, self.out.flush()) {
            (Ok(value), Ok(())) => return Some(value),
            (Err(error), _) => error,
            (_, Err(error)) => error.into(),
        };
        // The reader of the results has had enough, but the statements that follow may be writes.
        if !crate::is_closed_pipe(&error) {
            self.failures += 1;
            note(format_args!("error: {error}"));
        }
        None
    }

    fn statements(
        &mut self,
        script: &Script<'_>,
        mut txn: Option<&mut WriteTxn<'_>>,
    ) -> Option<End> {
        for statement in script.each() {
            self.runner.start();
            let _ctrl_c = CtrlC::catch();
            let started = Instant::now();
            let outcome = self.statement(&statement, txn.as_deref_mut());
            if let Some(summary) = self.report(outcome) {
                self.summarize(&summary, started);
            }
            if self.runner.is_cancelled() {
                self.was_interrupted = true;
                self.input.discard_pasted();
                return is_reading_a_file().then_some(End::Quit);
            }
        }
        None
    }

    fn statement(
        &mut self,
        script: &Script<'_>,
        txn: Option<&mut WriteTxn<'_>>,
    ) -> Result<Summary> {
        let Self { graph, runner, out, .. } = self;
        match txn {
            Some(txn) => runner.write(txn, script, out),
            None if script.writes()? => {
                runner.wait_for_writers(graph)?;
                let (summary, held) =
                    out.hold(|out| graph.try_write(|txn| runner.write(txn, script, out)))?;
                out.release(held)?;
                Ok(summary)
            }
            None => runner.read(&graph.read()?, script, out),
        }
    }

    fn summarize(&self, summary: &Summary, started: Instant) {
        let mut parts = Vec::new();
        if summary.rows > 0 || summary.changes.is_empty() {
            parts.push(counted(summary.rows, "row"));
        }
        if !summary.changes.is_empty() {
            parts.push(summary.changes.to_string());
        }
        let milliseconds = started.elapsed().as_secs_f64() * 1e3;
        let time =
            if self.shows_timing { format!(" in {milliseconds:.1} ms") } else { String::new() };
        note(format_args!("{}{time}", parts.join(", ")));
    }

    fn command(&mut self, line: &str, txn: Option<&WriteTxn<'_>>) -> Result<Option<End>> {
        let line = line.trim_end_matches(';').trim_end();
        let (name, argument) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        match (&*name.to_lowercase(), argument.trim()) {
            ("begin", "") if txn.is_some() => bail!("a transaction is open already"),
            ("begin", "") => return Ok(self.transaction()),
            ("commit" | "rollback", "") if txn.is_none() => {
                bail!("no transaction is open; :begin starts one")
            }
            ("commit", "") => return Ok(Some(End::Commit)),
            ("rollback", "") => return Ok(Some(End::Rollback)),
            ("quit" | "exit", "") => return Ok(Some(End::Quit)),
            ("param", assignment) => self.runner.parameters.extend([parse_parameter(assignment)?]),
            ("params", "") => self.list_parameters()?,
            ("schema", "") => self.list_names(txn)?,
            ("timing", "on") => self.shows_timing = true,
            ("timing", "off") => self.shows_timing = false,
            ("help", "") => {
                let rows = COMMANDS.map(|(name, argument, does)| {
                    [format!(":{name}{argument}").into(), does.into()]
                });
                Table::print(self.out, ["command", "does"], rows)?;
            }
            (name, _) => match COMMANDS.iter().find(|(known, ..)| *known == name) {
                Some((_, argument, _)) => bail!("write it as :{name}{argument}"),
                None => bail!("there is no command :{name}; :help lists them"),
            },
        }
        Ok(None)
    }

    /// Runs the entries that follow `:begin` in one transaction.
    fn transaction(&mut self) -> Option<End> {
        let graph = self.graph;
        let mut ending = None;
        self.runner.start();
        let committed = self.runner.wait_for_writers(graph).and_then(|()| {
            graph.try_write(|txn| match ending.insert(self.read_entries(Some(txn))) {
                Ok(End::Commit) => Ok(()),
                _ => Err(anyhow!("rolled back")),
            })
        });
        match ending {
            Some(Ok(End::Commit)) => {
                self.report(committed.map(|()| note("committed")));
                None
            }
            Some(Ok(End::Rollback)) => {
                note("rolled back");
                None
            }
            Some(ending) => {
                self.report(ending);
                self.report::<()>(Err(anyhow!(
                    "there was no :commit, so the transaction was rolled back"
                )));
                Some(End::Quit)
            }
            // It did not begin. The statements that were meant for it must not each be committed.
            None => {
                self.report(committed);
                self.input.discard_pasted();
                if self.input.is_terminal() {
                    return None;
                }
                note("the input after :begin was not run");
                Some(End::Quit)
            }
        }
    }

    fn list_parameters(&mut self) -> Result<()> {
        let parameters = self.runner.parameters.iter();
        let rows = parameters.map(|(name, value)| [name.into(), value.to_string().into()]);
        Ok(Table::print(self.out, ["name", "value"], rows)?)
    }

    fn list_names(&mut self, txn: Option<&WriteTxn<'_>>) -> Result<()> {
        let Vocabulary { labels, edge_types, properties, .. } =
            self.reading(txn, Vocabulary::of)?;
        let kinds = [("labels", labels), ("edge types", edge_types), ("properties", properties)];
        let rows =
            kinds.map(|(kind, names)| [kind.into(), Vec::from_iter(names).join(", ").into()]);
        Ok(Table::print(self.out, ["kind", "names"], rows)?)
    }

    /// Reads in the open transaction, or else in a new one.
    fn reading<T>(
        &self,
        txn: Option<&WriteTxn<'_>>,
        read: impl FnOnce(&ReadTxn<'_>) -> capngraph::Result<T>,
    ) -> capngraph::Result<T> {
        match txn {
            Some(txn) => read(txn),
            None => read(&self.graph.read()?),
        }
    }
}

/// Whether standard input is a file. Nobody is then there to decide what follows a Ctrl-C.
fn is_reading_a_file() -> bool {
    let metadata =
        io::stdin().as_fd().try_clone_to_owned().and_then(|fd| File::from(fd).metadata());
    metadata.is_ok_and(|metadata| metadata.is_file())
}

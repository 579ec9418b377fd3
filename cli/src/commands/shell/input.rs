//! Gathers the lines of a terminal or a pipe into statements and commands.

use std::collections::VecDeque;
use std::io::{self, IsTerminal};
use std::path::PathBuf;

use anyhow::{Result, anyhow};
use capngraph::query::{self, Vocabulary};
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{Behavior, CompletionType, Config, Editor};

use super::completion::Completion;
use crate::output::note;

const HISTORY_ENTRIES: usize = 1_000;
const CONTINUATION_PROMPT: &str = "      ...> ";

pub enum Entry {
    /// A line that is a command of the shell, without its colon.
    Command(String),
    /// One or more statements, and the number of their first line.
    Statements(String, usize),
    /// A statement that piped input ends with, and that has no `;`.
    Unfinished(String, usize),
    End,
}

enum Line {
    Text(String),
    CtrlC,
    End,
}

pub struct Input {
    /// `None` if the input is a pipe or a file.
    terminal: Option<Terminal>,
    lines_read: usize,
}

impl Input {
    pub fn new() -> Result<Self> {
        let terminal = io::stdin().is_terminal().then(Terminal::new).transpose()?;
        Ok(Self { terminal, lines_read: 0 })
    }

    pub fn is_terminal(&self) -> bool {
        self.terminal.is_some()
    }

    /// Sets the names that the tab key completes.
    pub fn complete_with(&mut self, vocabulary: Vocabulary) {
        if let Some(terminal) = &mut self.terminal {
            terminal.editor.set_helper(Some(Completion(vocabulary)));
        }
    }

    /// Drops the lines that were pasted and have not run yet.
    pub fn discard_pasted(&mut self) {
        if let Some(terminal) = &mut self.terminal {
            terminal.pasted.clear();
        }
    }

    pub fn next(&mut self, prompt: &str) -> Result<Entry> {
        let mut text = String::new();
        let mut first_line = 1;
        loop {
            let prompt = if text.is_empty() { prompt } else { CONTINUATION_PROMPT };
            let line = match self.line(prompt)? {
                Line::Text(line) => line,
                Line::CtrlC => {
                    text.clear();
                    continue;
                }
                Line::End if text.is_empty() || self.is_terminal() => return Ok(Entry::End),
                Line::End => return Ok(Entry::Unfinished(text, first_line)),
            };
            if text.is_empty() {
                if let Some(command) = command_in(&line) {
                    self.remember(&line);
                    return Ok(Entry::Command(command.into()));
                }
                if !self.is_terminal() {
                    first_line = self.lines_read;
                }
            }
            let may_end = text.is_empty() || line.contains(';') || line.contains("*/");
            text.push_str(&line);
            text.push('\n');
            if may_end && query::split(&text).is_empty() {
                text.clear();
            } else if may_end && query::is_complete(&text) {
                self.remember(text.trim_end());
                return Ok(Entry::Statements(text, first_line));
            }
        }
    }

    fn line(&mut self, prompt: &str) -> Result<Line> {
        if let Some(terminal) = &mut self.terminal {
            return terminal.line(prompt);
        }
        self.lines_read += 1;
        let mut line = String::new();
        match io::stdin().read_line(&mut line) {
            Ok(0) => Ok(Line::End),
            Ok(_) => {
                let line = line.strip_suffix('\n').unwrap_or(&line);
                let marks: &[char] = if self.lines_read == 1 { &['\u{feff}'] } else { &[] };
                Ok(Line::Text(line.trim_start_matches(marks).into()))
            }
            Err(error) => Err(anyhow!("standard input, line {}: {error}", self.lines_read)),
        }
    }

    fn remember(&mut self, entry: &str) {
        if let Some(terminal) = &mut self.terminal {
            terminal.remember(entry);
        }
    }
}

/// The command that a line holds. Those that a lost user types need no colon.
fn command_in(line: &str) -> Option<&str> {
    let line = line.trim();
    let word = line.trim_end_matches(';');
    let is_bare = ["help", "quit", "exit"].iter().any(|name| word.eq_ignore_ascii_case(name));
    if is_bare { Some(word) } else { line.strip_prefix(':') }
}

struct Terminal {
    editor: Editor<Completion, FileHistory>,
    history_file: Option<PathBuf>,
    /// The lines of a paste, or of an entry from the history, that have not been read yet.
    pasted: VecDeque<String>,
}

impl Terminal {
    fn new() -> Result<Self> {
        // With the results redirected, the prompt must still go to the terminal.
        let is_redirected = !io::stdout().is_terminal();
        let config = Config::builder()
            .max_history_size(HISTORY_ENTRIES)?
            .completion_type(CompletionType::List)
            .behavior(if is_redirected { Behavior::PreferTerm } else { Behavior::Stdio })
            .build();
        let mut editor = Editor::with_config(config)?;
        let history_file = match std::env::var_os("CAPNGRAPH_HISTORY") {
            Some(path) => (!path.is_empty()).then(|| path.into()),
            None => std::env::home_dir().map(|home| home.join(".capngraph_history")),
        };
        if let Some(path) = &history_file {
            // There is no file at first. Any other problem is reported when the history is saved.
            _ = editor.load_history(path);
        }
        Ok(Self { editor, history_file, pasted: VecDeque::new() })
    }

    fn line(&mut self, prompt: &str) -> Result<Line> {
        if self.pasted.is_empty() {
            match self.editor.readline(prompt) {
                Ok(text) => self.pasted.extend(text.split('\n').map(String::from)),
                Err(ReadlineError::Interrupted) => return Ok(Line::CtrlC),
                Err(ReadlineError::Eof) => return Ok(Line::End),
                Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => {
                    note("error: the input is not UTF-8");
                    return Ok(Line::CtrlC);
                }
                Err(error) => return Err(anyhow!("the terminal: {error}")),
            }
        }
        Ok(Line::Text(self.pasted.pop_front().unwrap_or_default()))
    }

    fn remember(&mut self, entry: &str) {
        // Adding to the history in memory cannot fail.
        _ = self.editor.add_history_entry(entry);
        if let Some(path) = &self.history_file
            && let Err(error) = self.editor.append_history(path)
        {
            note(format_args!("warning: history is not kept in {}: {error}", path.display()));
            self.history_file = None;
        }
    }
}

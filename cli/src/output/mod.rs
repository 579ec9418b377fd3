//! Results on standard output, as tables or JSON, and remarks on standard error.

mod progress;
mod records;
mod table;

use std::borrow::Cow;
use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, Seek, Stdout, Write};

use capngraph::Value;
use capngraph::files::value_json;
pub use progress::ProgressBar;
pub use records::{Records, id_text, key_or_id, node_text, type_and_key, type_noun};
pub use table::Table;
use tempfile::SpooledTempFile;

/// Output that is held back moves to a temporary file past this many bytes.
const HELD_IN_MEMORY: usize = 16 << 20;

/// Standard output, buffered.
pub struct Output {
    /// Whether `--json` was given.
    pub json: bool,
    pub is_terminal: bool,
    stdout: BufWriter<Stdout>,
    /// Where output goes instead, during [`hold`](Self::hold).
    held: Option<Held>,
}

/// Output that has not been printed yet.
pub struct Held(BufWriter<SpooledTempFile>);

impl Output {
    pub fn new(json: bool) -> Self {
        let stdout = io::stdout();
        let is_terminal = stdout.is_terminal();
        Self { json, is_terminal, stdout: BufWriter::with_capacity(1 << 16, stdout), held: None }
    }

    /// Keeps back what `body` prints, for [`release`](Self::release). If `body` fails, that is lost.
    pub fn hold<T>(
        &mut self,
        body: impl FnOnce(&mut Self) -> anyhow::Result<T>,
    ) -> anyhow::Result<(T, Option<Held>)> {
        self.held = Some(Held(BufWriter::new(SpooledTempFile::new(HELD_IN_MEMORY))));
        let outcome = body(self);
        let held = self.held.take();
        Ok((outcome?, held))
    }

    /// Prints what was kept back.
    pub fn release(&mut self, held: Option<Held>) -> io::Result<()> {
        if let Some(Held(mut held)) = held {
            held.rewind().map_err(on_temporary_file)?;
            io::copy(held.get_mut(), self)?;
        }
        self.flush()
    }

    /// One line for people.
    pub fn line(&mut self, text: impl Display) -> io::Result<()> {
        writeln!(self, "{}", printable(&text.to_string()))
    }

    /// One line of JSON.
    pub fn json_line(&mut self, value: &Value<'_>) -> io::Result<()> {
        writeln!(self, "{}", value_json(value))
    }

    /// One result, as a sentence or with `--json` as a value.
    pub fn report(&mut self, sentence: impl Display, value: &Value<'_>) -> io::Result<()> {
        if self.json { self.json_line(value) } else { self.line(sentence) }
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.held {
            Some(Held(held)) => held.write(bytes).map_err(on_temporary_file),
            None => self.stdout.write(bytes).map_err(on_stdout),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match &mut self.held {
            Some(Held(held)) => held.flush().map_err(on_temporary_file),
            None => self.stdout.flush().map_err(on_stdout),
        }
    }
}

fn on_temporary_file(error: io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("a temporary file for the results: {error}"))
}

fn on_stdout(error: io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("standard output: {error}"))
}

/// A JSON object, with its members in this order.
pub fn object<'a>(
    members: impl IntoIterator<Item = (impl Into<Cow<'a, str>>, impl Into<Value<'a>>)>,
) -> Value<'a> {
    Value::Map(members.into_iter().map(|(name, value)| (name.into(), value.into())).collect())
}

/// Like `3 nodes`, or `1 node`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A warning or an error, on standard error.
pub fn note(message: impl Display) {
    for line in message.to_string().split('\n') {
        // There is nowhere left to report that this failed.
        _ = writeln!(io::stderr(), "{}", printable(line));
    }
}

/// Escapes what a terminal would obey instead of show: controls, and changes of text direction.
pub fn printable(text: &str) -> Cow<'_, str> {
    let obeyed =
        |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    if !text.contains(obeyed) {
        return text.into();
    }
    let mut shown = String::with_capacity(text.len() + 8);
    for c in text.chars() {
        if obeyed(c) { shown.extend(c.escape_default()) } else { shown.push(c) }
    }
    shown.into()
}

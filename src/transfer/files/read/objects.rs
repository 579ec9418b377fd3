//! Reads JSON objects: one to a line, one after another, or in an array.

use std::borrow::Cow;

use foldhash::HashMap;

use super::Source;
use super::batch::{Batch, Entry, Heading, Origin, Span};
use super::decode::{Text, count_lines};
use super::split::MAX_COLUMNS;
use crate::transfer::files::error::quoted;
use crate::transfer::files::layout::{END_KEYS, END_TYPES, ID, LABELS, TYPE};
use crate::transfer::files::{Dialect, json};
use crate::value::Value;

type Entries = Vec<(Cow<'static, str>, Value<'static>)>;

#[derive(Clone, Copy, PartialEq)]
enum Framing {
    /// A damaged line costs only itself.
    Lines,
    Sequence,
    /// Inside the array, and after its end.
    Array,
    Closed,
}

pub(super) struct Objects {
    text: Text,
    dialect: Dialect,
    framing: Framing,
    headings: Vec<Heading>,
    /// Each heading's position, and the last row that had it.
    columns: HashMap<Heading, (usize, u64)>,
    rows: u64,
    started: bool,
}

/// Whether text starts as JSON objects do. A header such as `[id],[name]` does not.
pub(super) fn is_json(text: &str) -> bool {
    let text = text.trim_start();
    match text.strip_prefix('[') {
        Some(rest) => rest.trim_start().starts_with(['{', ']']),
        None => {
            text.strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with(['"', '}']))
        }
    }
}

/// The length of the value that starts the bytes, if its end is among them.
fn value_length(bytes: &[u8]) -> Option<usize> {
    let (mut depth, mut at) = (0_usize, 0);
    loop {
        match bytes.get(at)? {
            b'"' => at += json::string_length(&bytes[at..])? - 1,
            b'{' | b'[' => depth += 1,
            b'}' | b']' | b',' | b'\n' if depth == 0 => return Some(at.max(1)),
            b'}' | b']' if depth == 1 => return Some(at + 1),
            b'}' | b']' => depth -= 1,
            _ => {}
        }
        at += 1;
    }
}

impl Objects {
    pub fn new(mut text: Text, dialect: &Dialect) -> Self {
        let mut lines = text.pending.split(['\n', '\r']).filter(|line| !line.trim().is_empty());
        let (first, second) = (lines.next().unwrap_or_default().trim(), lines.next());
        let framing = match text.pending.find('[').filter(|_| first.starts_with('[')) {
            Some(open) => {
                text.line += count_lines(text.take(open + 1).as_bytes());
                Framing::Array
            }
            None if first.ends_with('}') || second.is_none_or(|line| line.starts_with('{')) => {
                Framing::Lines
            }
            None => Framing::Sequence,
        };
        let (dialect, headings, columns) = (dialect.clone(), Vec::new(), HashMap::default());
        Self { text, dialect, framing, headings, columns, rows: 0, started: false }
    }

    /// Adds the cells of one object, or says why it cannot.
    fn add(
        &mut self,
        source: &str,
        cells: &mut Vec<(usize, Value<'static>)>,
    ) -> Result<(), String> {
        let entries = match json::parse(source, &self.dialect) {
            Ok(Value::Map(entries)) => entries,
            Ok(_) => {
                return Err(format!("{} is not a JSON object, as a row must be", quoted(source)));
            }
            Err(problem) => return Err(format!("{} cannot be read: {problem}", quoted(source))),
        };
        self.rows += 1;
        let named = match is_record(&entries) {
            true => unpack(entries),
            false => entries.into_iter().map(|(key, value)| (Heading::new(key), value)).collect(),
        };
        for (heading, value) in named {
            if !self.columns.contains_key(&heading) {
                if self.headings.len() >= MAX_COLUMNS {
                    return Err("the file has more than 65,536 keys, which is the limit".into());
                }
                self.columns.insert(heading.clone(), (self.headings.len(), 0));
                self.headings.push(heading.clone());
            }
            let Some((column, last)) = self.columns.get_mut(&heading) else { continue };
            if std::mem::replace(last, self.rows) == self.rows {
                return Err(format!("the key {} stands twice; remove one", quoted(&heading.title)));
            }
            cells.push((*column, value));
        }
        Ok(())
    }
}

/// Whether an object is a record as export and `--json` write it.
fn is_record(entries: &Entries) -> bool {
    let has = |key: &str| entries.iter().any(|(other, _)| other == key);
    let fits = |(key, value): &(Cow<'_, str>, Value<'_>)| match &**key {
        "fields" | "from" | "to" => matches!(value, Value::Map(_)),
        "id" | "type" => value.as_str().is_some(),
        other => ["key", "labels", "distance", "cost"].contains(&other),
    };
    has("fields") && has("type") && (has("key") || has("from")) && entries.iter().all(fits)
}

/// Spreads a record over the columns that CSV would give it.
fn unpack(entries: Entries) -> Vec<(Heading, Value<'static>)> {
    let keyless = |entries: &Entries| entries.iter().any(|(k, v)| k == "key" && v.is_null());
    let (mut cells, needs_id) = (Vec::new(), keyless(&entries));
    for (key, value) in entries {
        match (&*key, value) {
            ("id", id) if needs_id => cells.push((Heading::new(ID), id)),
            ("type", name) => cells.push((Heading::new(TYPE), name)),
            ("labels", labels) => cells.push((Heading::new(LABELS), labels)),
            ("fields", Value::Map(fields)) => {
                cells.extend(fields.into_iter().map(|(name, value)| {
                    (Heading { title: name.into(), origin: Origin::Exported }, value)
                }))
            }
            (end @ ("from" | "to"), Value::Map(parts)) => {
                let (side, naming) =
                    (usize::from(end == "to"), ["key", "id"][usize::from(keyless(&parts))]);
                for (part, value) in parts {
                    if part == "type" {
                        cells.push((Heading::new(END_TYPES[side]), value));
                    } else if part == naming {
                        cells.push((Heading::new(END_KEYS[side]), value));
                    }
                }
            }
            _ => {}
        }
    }
    cells
}

impl Source for Objects {
    fn next(&mut self) -> Result<Option<Batch>, String> {
        if std::mem::replace(&mut self.started, true) {
            if self.text.ended {
                return Ok(None);
            }
            self.text.extend()?;
        }
        let (mut batch, known) = (Batch::default(), self.headings.len());
        let (text, ended) = (std::mem::take(&mut self.text.pending), self.text.ended);
        // Lines are counted up to the start of each row, so never between a CR and its LF.
        let (mut at, mut counted) = (0, 0);
        loop {
            let between = |c: char| c.is_whitespace() || c == '\u{feff}' || c == ',';
            let rest = text[at..].trim_start_matches(between);
            let start = text.len() - rest.len();
            if rest.is_empty() {
                at = start - usize::from(text.ends_with('\r'));
                break;
            }
            self.text.line += count_lines(&text.as_bytes()[counted..start]);
            (at, counted) = (start, start);
            let length = match self.framing {
                Framing::Closed => {
                    return Err(format!(
                        "line {} has text after the end of the array",
                        self.text.line
                    ));
                }
                Framing::Array if rest.starts_with(']') => {
                    (self.framing, at) = (Framing::Closed, start + 1);
                    continue;
                }
                Framing::Lines => memchr::memchr2(b'\n', b'\r', rest.as_bytes()),
                _ => value_length(rest.as_bytes()),
            };
            let Some(length) = length.or(ended.then_some(rest.len())) else { break };
            at = start + length;
            let (line, source, first) = (self.text.line, Span::of(start..at), batch.values.len());
            match self.add(&text[start..at], &mut batch.values) {
                Ok(()) => {
                    let cells = Span::of(first..batch.values.len());
                    batch.entries.push(Entry { line, cells, source });
                }
                Err(problem) => batch.push_fault(line, source, problem),
            }
        }
        self.text.line += count_lines(&text.as_bytes()[counted..at]);
        if ended && self.framing == Framing::Array {
            let line = self.text.line;
            return Err(format!("it ends on line {line} inside its array; has it been cut short?"));
        }
        self.text.pending = text[at..].into();
        batch.text = text;
        batch.headings = (self.headings.len() > known).then(|| self.headings.clone());
        batch.warnings.append(&mut self.text.warnings);
        Ok(Some(batch))
    }
}

//! Reads JSON objects that are rows: one to a line, one after another, or in an array.

use super::records::{self, Entries, Kind};
use super::scanner::{Scanner, value_length};
use crate::files::Dialect;
use crate::files::error::quoted;
use crate::files::read::batch::Heading;
use crate::files::read::detect::unsupported;
use crate::files::read::rows::{RowBuilder, RowReader};
use crate::value::Value;

#[derive(Clone, Copy, PartialEq)]
enum Framing {
    /// A damaged line costs only itself.
    Lines,
    Sequence,
    /// Inside the array.
    Array,
    /// After the end of the array.
    Closed,
}

pub(super) struct Objects {
    scanner: Scanner,
    dialect: Dialect,
    framing: Framing,
    edges: bool,
    /// Whether exported records of the other kind are passed over. Otherwise they are errors.
    selects_exported: bool,
    rows: u64,
    /// A member of the first object that holds a list of objects, which may be the real rows.
    inner_list: Option<String>,
}

/// Whether a file's only object is no row, since it lacks the plain values that a row needs. pandas
/// writes a table so, by its columns or its index.
fn is_table(entries: &Entries, edges: bool) -> bool {
    let is_plain = |value: &Value<'_>| !matches!(value, Value::List(_) | Value::Map(_));
    let plain = entries.iter().filter(|(_, value)| is_plain(value)).count();
    // An end whose key has several fields is a list.
    let has_listed_end = entries
        .iter()
        .any(|(name, value)| matches!((&**name, value), ("from" | "to", Value::List(_))));
    entries.len() > 1 && plain <= usize::from(edges) && !has_listed_end
}

impl Objects {
    /// `scanner` is at the file's first value.
    pub fn new(mut scanner: Scanner, dialect: &Dialect, edges: bool) -> Self {
        let mut lines = scanner.rest().split(['\n', '\r']).filter(|line| !line.trim().is_empty());
        let first = lines.next().unwrap_or_default().trim_end();
        let framing = if first.starts_with('[') {
            scanner.advance(1);
            Framing::Array
        } else if first.ends_with('}') || lines.next().is_none_or(|line| line.starts_with('{')) {
            Framing::Lines
        } else {
            Framing::Sequence
        };
        Self {
            scanner,
            dialect: dialect.clone(),
            framing,
            edges,
            selects_exported: false,
            rows: 0,
            inner_list: None,
        }
    }

    pub fn select_exported(&mut self) {
        self.selects_exported = true;
    }

    /// What the first object is, without passing it. Refuses a file that is one object and no row.
    pub fn first_kind(&mut self) -> Result<Kind, String> {
        if self.scanner.peek()? != Some(b'{') {
            return Ok(Kind::Plain);
        }
        let length = self.row_length()?;
        let first = records::parse_object(&self.scanner.rest()[..length], &self.dialect);
        let Ok(entries) = first else { return Ok(Kind::Plain) };
        let kind = records::kind(&entries);
        let is_whole_file = self.framing != Framing::Array
            && self.scanner.has_read_all()
            && self.scanner.rest()[length..].trim().is_empty();
        if is_whole_file && kind == Kind::Plain && is_table(&entries, self.edges) {
            return Err(unsupported(
                "one JSON object that holds a whole table or tree",
                "write an object for each row, as pandas does with orient=\"records\", or a graph \
                 with networkx.node_link_data",
            ));
        }
        Ok(kind)
    }

    fn row_length(&mut self) -> Result<usize, String> {
        match self.framing {
            Framing::Lines => self.scanner.measure(|bytes| memchr::memchr2(b'\n', b'\r', bytes)),
            _ => self.scanner.measure(value_length),
        }
    }
}

impl RowReader for Objects {
    fn read(&mut self, rows: &mut RowBuilder) -> Result<bool, String> {
        let next = self.scanner.peek()?;
        rows.warn(self.scanner.take_warnings());
        let line = self.scanner.line;
        match (next, self.framing) {
            (None, Framing::Array) => return Err(self.scanner.cut_short()),
            (None, _) => {
                let wrapped = self.inner_list.take().filter(|_| self.rows == 1);
                rows.warn(wrapped.map(|name| {
                    format!(
                        "it is one object, and was read as one row; if the rows are those in {}, take \
                         them out, as jq can",
                        quoted(&name)
                    )
                }));
                return Ok(false);
            }
            (_, Framing::Closed) => {
                return Err(format!("line {line} has text after the end of the array"));
            }
            (Some(b']'), Framing::Array) => {
                self.scanner.advance(1);
                self.framing = Framing::Closed;
                return Ok(true);
            }
            _ => {}
        }
        let length = self.row_length()?;
        let source = self.scanner.advance(length);
        let entries = match records::parse_object(source, &self.dialect) {
            Ok(entries) => entries,
            Err(problem) => {
                rows.push_fault(line, source, problem);
                return Ok(true);
            }
        };
        self.rows += 1;
        if self.rows == 1 {
            let holds_objects = |value: &Value<'_>| matches!(value, Value::List(items) if matches!(items[..], [Value::Map(_), _, ..]));
            self.inner_list = entries
                .iter()
                .find(|(_, value)| holds_objects(value))
                .map(|(name, _)| name.to_string());
        }
        let kind = records::kind(&entries);
        let is_selected = kind == Kind::Apoc || (kind == Kind::Exported && self.selects_exported);
        if is_selected && records::is_edge(&entries) != self.edges {
            return Ok(true);
        }
        let cells = match kind {
            Kind::Apoc => records::apoc_cells(entries),
            Kind::Exported => records::exported_cells(entries),
            Kind::Plain => {
                entries.into_iter().map(|(key, value)| (Heading::new(key), value)).collect()
            }
        };
        rows.push(line, source, Ok(cells));
        Ok(true)
    }
}

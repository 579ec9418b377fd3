//! Gathers rows of named values into batches, for the formats that are not tables.

use foldhash::HashMap;

use super::batch::{Batch, DeclaredNode, Entry, Heading, Span, Structure};
use super::decode::PIECE_BYTES;
use super::skipped::SkippedLines;
use super::{Opened, Source};
use crate::files::error::quoted;
use crate::files::json::VALUE_BYTES;
use crate::value::Value;

/// The most columns in a file.
pub(super) const MAX_COLUMNS: usize = 1 << 16;

/// The warning for a file that says that its edges have no direction.
pub(super) const UNDIRECTED: &str = "it has undirected edges, and each is stored once, from its \
    source to its target; follow them both ways, with --direction both";

/// The values of one row, each with the heading of its column.
pub(super) type Cells = Vec<(Heading, Value<'static>)>;

/// A node's id as a value: an integer if that spells it exactly, and otherwise text.
pub(super) fn id_value(text: &str) -> Value<'static> {
    match text.parse::<i64>() {
        Ok(number) if number.to_string() == text => number.into(),
        _ => text.to_owned().into(),
    }
}

/// A cell as a number if it is written as plainly as one can be, and otherwise as text.
pub(super) fn plain_value(text: &str) -> Value<'static> {
    use crate::files::number;
    match id_value(text) {
        Value::Text(_) if text.contains(['.', 'e', 'E']) && number::survives_as_float(text) => {
            text.parse().map_or_else(|_| text.to_owned().into(), Value::Float)
        }
        value => value,
    }
}

/// Adds the id that a graph format gives a node or an edge. It goes first, and gives way to an
/// attribute that is also called `id`.
pub(super) fn insert_id(cells: &mut Cells, id: Value<'static>, title: &str) {
    cells.insert(0, (Heading::structural(title, Structure::Id), id));
}

/// The cells for the ids at the two ends of an edge.
pub(super) fn end_ids(source: Value<'static>, target: Value<'static>) -> Cells {
    vec![
        (Heading::structural("source", Structure::EndId(0)), source),
        (Heading::structural("target", Structure::EndId(1)), target),
    ]
}

/// Reads a format one record at a time.
pub(super) trait RowReader: Send {
    /// Reads a little further, and adds what it finds. Returns false at the end of the file.
    fn read(&mut self, rows: &mut RowBuilder) -> Result<bool, String>;
}

/// The columns that a file has shown so far, and the batch that is being filled.
#[derive(Default)]
pub(super) struct RowBuilder {
    headings: Vec<Heading>,
    /// Each heading's column.
    columns: HashMap<Heading, usize>,
    /// By column, the last row that had a value in it.
    last_rows: Vec<u64>,
    /// How many of the headings earlier batches have announced.
    announced: usize,
    rows: u64,
    batch: Batch,
    batch_bytes: usize,
    is_undirected: bool,
    pub skipped: SkippedLines,
}

impl RowBuilder {
    /// The column with this heading, which is added if it is new.
    pub fn column(&mut self, heading: Heading) -> Result<usize, String> {
        if let Some(column) = self.columns.get(&heading) {
            return Ok(*column);
        }
        if self.headings.len() >= MAX_COLUMNS {
            return Err("the file has more than 65,536 keys, which is the limit".into());
        }
        self.columns.insert(heading.clone(), self.headings.len());
        self.headings.push(heading);
        self.last_rows.push(0);
        Ok(self.headings.len() - 1)
    }

    /// Adds a row, or a fault if its cells could not be read. `source` is the row as it was
    /// written, and may be empty.
    pub fn push(&mut self, line: u64, source: &str, cells: Result<Cells, String>) {
        let placed = cells.and_then(|cells| {
            let place = |(heading, value)| Ok((self.column(heading)?, value));
            cells.into_iter().map(place).collect::<Result<Vec<_>, String>>()
        });
        match placed {
            Ok(cells) => self.push_columns(line, source, cells),
            Err(problem) => self.push_fault(line, source, problem),
        }
    }

    /// Adds a row whose columns are known.
    pub fn push_columns(
        &mut self,
        line: u64,
        source: &str,
        cells: impl IntoIterator<Item = (usize, Value<'static>)>,
    ) {
        self.rows += 1;
        let first = self.batch.values.len();
        for (column, value) in cells {
            if std::mem::replace(&mut self.last_rows[column], self.rows) == self.rows {
                let title = quoted(&self.headings[column].title);
                self.batch.values.truncate(first);
                return self.push_fault(
                    line,
                    source,
                    format!("the key {title} stands twice; remove one"),
                );
            }
            self.batch_bytes += size_of_value(&value);
            self.batch.values.push((column, value));
        }
        let cells = Span::of(first..self.batch.values.len());
        let source = self.keep_source(source);
        self.batch.entries.push(Entry { line, cells, source });
    }

    pub fn push_fault(&mut self, line: u64, source: &str, problem: String) {
        let source = self.keep_source(source);
        self.batch.push_fault(line, source, problem);
    }

    fn keep_source(&mut self, source: &str) -> Span {
        let start = self.batch.text.len();
        self.batch.text.push_str(source);
        self.batch_bytes += source.len().max(VALUE_BYTES);
        Span::of(start..self.batch.text.len())
    }

    pub fn declare_node(&mut self, node: DeclaredNode) {
        self.batch_bytes += size_of_value(&node.key);
        self.batch.declared_nodes.push(node);
    }

    pub fn warn(&mut self, warnings: impl IntoIterator<Item = String>) {
        self.batch.warnings.extend(warnings);
    }

    /// Warns, once, that the file's edges have no direction.
    pub fn note_undirected(&mut self) {
        if !std::mem::replace(&mut self.is_undirected, true) {
            self.warn([UNDIRECTED.into()]);
        }
    }

    fn take_batch(&mut self) -> Batch {
        let mut batch = std::mem::take(&mut self.batch);
        if self.headings.len() > self.announced {
            batch.headings = Some(self.headings.clone());
        }
        self.announced = self.headings.len();
        self.batch_bytes = 0;
        batch
    }
}

/// Roughly the memory that a value takes.
fn size_of_value(value: &Value<'_>) -> usize {
    let contents = match value {
        Value::Text(text) => text.len(),
        Value::List(items) => items.iter().map(size_of_value).sum(),
        Value::Map(entries) => entries.iter().map(|(_, value)| size_of_value(value)).sum(),
        _ => 0,
    };
    VALUE_BYTES + contents
}

struct Batched<R> {
    reader: R,
    rows: RowBuilder,
    ended: bool,
}

/// The source whose rows `reader` adds to `rows`.
pub(super) fn source(reader: impl RowReader + 'static, rows: RowBuilder) -> Opened {
    Ok(Box::new(Batched { reader, rows, ended: false }))
}

impl<R: RowReader> Source for Batched<R> {
    fn next(&mut self) -> Result<Option<Batch>, String> {
        if self.ended {
            return Ok(None);
        }
        // Values take several times the memory of their text, so the batch may be larger.
        while !self.ended && self.rows.batch_bytes < 4 * PIECE_BYTES {
            self.ended = !self.reader.read(&mut self.rows)?;
        }
        let mut batch = self.rows.take_batch();
        if self.ended {
            self.rows.skipped.report(&mut batch);
        }
        Ok(Some(batch))
    }
}

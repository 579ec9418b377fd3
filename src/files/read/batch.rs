//! Rows on their way from the thread that reads a file to the thread that uses them.

use std::ops::Range;

use super::doubt::Doubt;
use crate::files::cell::Cell;
use crate::value::Value;

/// The title of a column.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Heading {
    pub title: String,
    pub origin: Origin,
}

/// Where a column's title comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Origin {
    /// From a header or a key, which may also give a role or a type.
    Header,
    /// From the `fields` of an exported record: it is a name and nothing else.
    Exported,
    /// The name of an attribute in a graph format. It gives no role or type.
    Attribute,
    /// From a column that describes the file. Its cells are stored only if the type has a place.
    Optional,
    /// From the format itself, which fixes the column's role.
    Format(Structure),
    /// Made up, because the header leaves the column blank.
    Blank,
    /// Made up, because the file has no header.
    Position,
}

/// The part of a graph's structure that a format keeps in a column.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Structure {
    /// An id that the file's author chose, and that is stored under its title.
    Id,
    /// An id that a database gave out. It is stored, under this name, only for want of another key.
    /// With no name it is never stored.
    InternalId(&'static str),
    /// A node's type, and perhaps labels beside it.
    Labels,
    Type,
    /// The id of the source (0) or the target (1).
    EndId(usize),
    /// The key of the source (0) or the target (1).
    EndKey(usize),
    /// The column belongs to the rows that are not being read.
    Unused,
}

impl Heading {
    pub fn new(title: impl Into<String>) -> Self {
        Self::with_origin(title, Origin::Header)
    }

    pub fn with_origin(title: impl Into<String>, origin: Origin) -> Self {
        Self { title: title.into(), origin }
    }

    pub fn attribute(title: impl Into<String>) -> Self {
        Self::with_origin(title, Origin::Attribute)
    }

    pub fn structural(title: impl Into<String>, structure: Structure) -> Self {
        Self::with_origin(title, Origin::Format(structure))
    }

    pub fn made_up(at: usize, origin: Origin) -> Self {
        Self { title: format!("column{}", at + 1), origin }
    }
}

/// Where a cell lies in a batch's text.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Span(pub u32, pub u32);

impl Span {
    /// It is no range of any text.
    pub const NULL: Self = Self(1, 0);

    #[inline]
    pub fn of(range: Range<usize>) -> Self {
        Self(range.start as u32, range.end as u32)
    }

    #[inline]
    pub fn range(self) -> Range<usize> {
        self.0 as usize..self.1 as usize
    }
}

#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub line: u64,
    /// Among the batch's spans or values. Null for a row that has a fault instead.
    pub cells: Span,
    /// The row as it was written.
    pub source: Span,
}

/// A node that a file of edges declares, and that may have no edge.
pub(crate) struct DeclaredNode {
    pub line: u64,
    /// Whether it is of the sources' type (0) or the targets' (1).
    pub side: usize,
    pub key: Value<'static>,
}

#[derive(Default)]
pub(crate) struct Batch {
    /// Every column so far, if this batch is the first or has brought new ones.
    pub headings: Option<Vec<Heading>>,
    pub warnings: Vec<String>,
    /// How many comments, titles and repeated headers the file had. Only its last batch tells.
    pub skipped_lines: u64,
    pub declared_nodes: Vec<DeclaredNode>,
    /// The file that the rows come from, if a folder is being read.
    pub(super) member_file: Option<String>,
    /// For each row, or for none: the nodes at its ends, if the reading thread found both.
    pub ends: Vec<Option<[u64; 2]>>,
    pub(super) text: String,
    /// The cells of a text format: one for each column.
    pub(super) spans: Vec<Span>,
    /// The cells of a typed format, each with its column.
    pub(super) values: Vec<(usize, Value<'static>)>,
    pub(super) entries: Vec<Entry>,
    /// What is wrong with the rows that could not be split, by their lines.
    pub(super) faults: Vec<(usize, String)>,
    /// The rows that may be remarks or totals, by their positions.
    pub(super) doubts: Vec<(usize, Doubt)>,
}

impl Batch {
    #[inline]
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    pub fn row(&self, at: usize) -> Row<'_> {
        let cells = self.entries[at].cells.range();
        let spans = self.spans.get(cells.clone()).unwrap_or_default();
        Row { batch: self, at, spans, values: self.values.get(cells).unwrap_or_default() }
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        (0..self.len()).map(|at| self.row(at))
    }

    pub fn doubtful_rows(&self) -> impl Iterator<Item = (Row<'_>, Doubt)> {
        self.doubts.iter().map(|(at, doubt)| (self.row(*at), *doubt))
    }

    pub(super) fn push_fault(&mut self, line: u64, source: Span, problem: String) {
        self.faults.push((self.len(), problem));
        self.entries.push(Entry { line, cells: Span::NULL, source });
    }

    /// Makes null the cells that are one of these texts.
    pub(super) fn blank_out(&mut self, nulls: &[String]) {
        let named = |text: Option<&str>| nulls.iter().any(|null| Some(null.as_str()) == text);
        for span in self.spans.iter_mut().filter(|span| named(self.text.get(span.range()))) {
            *span = Span::NULL;
        }
        for (_, value) in &mut self.values {
            let scalar = !matches!(value, Value::Null | Value::List(_) | Value::Map(_));
            if scalar && named(Some(&Cell::of(value).spelling())) {
                *value = Value::Null;
            }
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Row<'b> {
    batch: &'b Batch,
    at: usize,
    spans: &'b [Span],
    values: &'b [(usize, Value<'static>)],
}

impl<'b> Row<'b> {
    /// How far it is doubted that the line is a row at all.
    pub fn doubt(self) -> Option<Doubt> {
        let doubts = &self.batch.doubts;
        doubts.binary_search_by_key(&self.at, |(at, _)| *at).ok().map(|found| doubts[found].1)
    }

    pub fn line(self) -> u64 {
        self.batch.entries[self.at].line
    }

    #[inline]
    pub fn ends(self) -> Option<[u64; 2]> {
        *self.batch.ends.get(self.at)?
    }

    /// The row as it was written. It is empty for a format that is not text.
    pub fn source(self) -> &'b str {
        self.batch.text.get(self.batch.entries[self.at].source.range()).unwrap_or_default()
    }

    /// Why the row has no cells, if it could not be split.
    #[inline]
    pub fn fault(self) -> Option<&'b str> {
        let faults = &self.batch.faults;
        faults.binary_search_by_key(&self.at, |(at, _)| *at).ok().map(|at| faults[at].1.as_str())
    }

    #[inline]
    fn text(self, span: Span) -> Cell<'b> {
        self.batch.text.get(span.range()).map_or(Cell::Null, Cell::Text)
    }

    #[inline]
    pub fn get(self, column: usize) -> Cell<'b> {
        match self.spans.get(column) {
            Some(span) => self.text(*span),
            None => {
                let likely = self.values.get(column).into_iter();
                let found = likely.chain(self.values).find(|(other, _)| *other == column);
                found.map_or(Cell::Null, |(_, value)| Cell::of(value))
            }
        }
    }

    fn has_quotes(self, span: Span) -> bool {
        span != Span::NULL && self.batch.text.as_bytes()[..span.0 as usize].ends_with(b"\"")
    }

    /// Whether a cell of delimited text was in quotes, and has no escapes.
    pub fn is_quoted(self, column: usize) -> bool {
        self.spans.get(column).is_some_and(|span| self.has_quotes(*span))
    }

    /// Whether the cell is in quotes that it does not need, in a row that has cells without them.
    /// Writers mark text in that way.
    pub fn is_quoted_as_text(self, column: usize, delimiter: u8) -> bool {
        let source = self.batch.entries[self.at].source.range();
        let is_bare = |span: &Span| {
            let is_guarded = || self.batch.text[..span.0 as usize].ends_with("\"'");
            *span != Span::NULL
                && source.contains(&span.range().start)
                && !self.has_quotes(*span)
                && !is_guarded()
        };
        self.is_quoted(column)
            && !self.get(column).spelling().contains(char::from(delimiter))
            && self.spans.iter().any(is_bare)
    }

    /// How many cells the row has. A JSON object has only those that it names.
    #[inline]
    pub fn len(self) -> usize {
        self.spans.len() + self.values.len()
    }

    /// A cell by its place in the row, with its column.
    #[inline]
    pub fn nth(self, at: usize) -> (usize, Cell<'b>) {
        match self.spans.get(at) {
            Some(span) => (at, self.text(*span)),
            None => (self.values[at].0, Cell::of(&self.values[at].1)),
        }
    }

    #[inline]
    pub fn cells(self) -> impl Iterator<Item = (usize, Cell<'b>)> {
        (0..self.len()).map(move |at| self.nth(at))
    }
}

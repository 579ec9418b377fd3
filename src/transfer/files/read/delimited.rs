//! Reads CSV and its kin, and edge lists.

use super::Source;
use super::batch::{Batch, Entry, Origin, Span};
use super::decode::Text;
use super::sniff::Table;
use super::split::Cells;
use crate::transfer::files::error::quoted;

pub(super) struct Delimited {
    text: Text,
    table: Table,
    /// The columns up to the last that has a title.
    titled: usize,
    started: bool,
}

impl Delimited {
    pub fn new(text: Text, table: Table) -> Self {
        let last = table.headings.iter().rposition(|heading| heading.origin != Origin::Blank);
        Self { text, table, titled: last.map_or(0, |last| last + 1), started: false }
    }

    /// Whether a row that is not as wide as the header differs only in empty columns at its end.
    /// One row alone with an extra cell has more likely had a value split in two.
    fn is_padded(&self, cells: &[Span]) -> bool {
        match cells.get(self.table.headings.len()..) {
            None => cells.len() >= self.titled,
            Some(extra) => {
                cells.len() == self.table.usual_width
                    && extra.iter().all(|cell| cell.range().is_empty())
            }
        }
    }

    #[cold]
    fn miscount(&self, source: &str, cells: usize) -> String {
        let columns = &self.table.headings;
        let remedy = match columns.get(cells) {
            Some(next) => {
                format!("it ends before column {}; add what is missing", quoted(&next.title))
            }
            None => "put quotes around a value that holds the delimiter".into(),
        };
        let (row, plural) = (quoted(source), if cells == 1 { "" } else { "s" });
        format!("{row} has {cells} field{plural} where {} are expected; {remedy}", columns.len())
    }
}

impl Source for Delimited {
    fn next(&mut self) -> Result<Option<Batch>, String> {
        let mut batch = Batch::default();
        if !std::mem::replace(&mut self.started, true) {
            batch.headings = Some(self.table.headings.clone());
        } else if self.text.ended {
            return Ok(None);
        } else {
            self.text.extend()?;
        }
        let (text, width) = (self.text.pending.as_str(), self.table.headings.len());
        let (mut cells, mut start, mut line) = (Cells::default(), 0, self.text.line);
        cells.spans.reserve(text.len().min(1 << 20) / 6);
        batch.entries.reserve(text.len().min(1 << 20) / 16);
        while start < text.len() {
            let first = cells.spans.len();
            let Some(split) = self.table.syntax.row(text, start, self.text.ended, &mut cells)
            else {
                break;
            };
            let (row, source) = (&cells.spans[first..], Span::of(start..split.end));
            if let Some(problem) = split.fault {
                let problem = format!("in {}, {problem}", quoted(&text[source.range()]));
                batch.push_fault(line, source, problem);
                cells.spans.truncate(first);
            } else if row.iter().all(|cell| *cell == Span::NULL) {
                cells.spans.truncate(first);
            } else if row.len() == width || self.is_padded(row) {
                let cells = Span::of(first..first + row.len().min(width));
                batch.entries.push(Entry { line, cells, source });
            } else if !text[start..].starts_with("# ") {
                batch.push_fault(line, source, self.miscount(&text[source.range()], row.len()));
            }
            (start, line) = (split.next, line + split.lines);
        }
        let rest = text[start..].into();
        batch.text = std::mem::replace(&mut self.text.pending, rest) + &cells.rewritten;
        (batch.spans, self.text.line) = (cells.spans, line);
        batch.warnings.append(&mut self.text.warnings);
        Ok(Some(batch))
    }
}

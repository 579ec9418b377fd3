//! The first rows of a delimited file, from which its syntax and its header are told.

use super::split::{Cells, Syntax, is_spaced_mark};
use crate::files::cell::{means_null, time};
use crate::files::number;
use crate::files::read::decode::Text;

/// How many rows are looked at, not counting those that may be comments.
pub(super) const SAMPLE_ROWS: usize = 200;
/// The most rows in a sample, with those.
pub(super) const MAX_SAMPLE_ROWS: usize = 10_000;

/// A row that is not blank.
pub(super) struct SampleRow {
    pub cells: Vec<String>,
    /// Where its text starts and ends in the pending text.
    pub source: std::ops::Range<usize>,
    /// Where the next row starts.
    pub next: usize,
    /// Counted from the start of the sample.
    pub line: u64,
    pub lines: u64,
    pub all_quoted: bool,
    pub has_fault: bool,
    pub after_blank: bool,
    /// Whether it starts with a comment mark. Once the rule for comments is known, it is set only
    /// for comments.
    pub is_marked: bool,
    /// Whether a space follows that mark.
    pub is_spaced: bool,
}

impl SampleRow {
    pub fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(String::as_str).filter(|cell| !cell.is_empty())
    }

    /// The cell in a column, which is empty if the row is too short.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }
}

/// `marks` are the characters that may start a comment.
pub(super) fn sample(text: &Text, syntax: &Syntax, marks: &str) -> Vec<SampleRow> {
    let all = text.pending.as_str();
    let mut rows = Vec::new();
    let mut unmarked = 0;
    let mut start = 0;
    let mut line = 0;
    let mut after_blank = false;
    while start < all.len() && unmarked < SAMPLE_ROWS && rows.len() < MAX_SAMPLE_ROWS {
        let mut found = Cells::default();
        let Some(split) = syntax.row(all, start, text.ended, &mut found) else { break };
        let source = all[start..split.end].trim_start_matches(' ');
        let is_marked = source.starts_with(|c| marks.contains(c));
        let row = SampleRow {
            cells: found.spans.iter().map(|span| found.text(all, *span).trim().into()).collect(),
            source: start..split.end,
            next: split.next,
            line,
            lines: split.lines,
            all_quoted: split.quoted_cells == found.spans.len(),
            has_fault: split.fault.is_some(),
            after_blank,
            is_marked,
            is_spaced: is_marked && is_spaced_mark(source.as_bytes()),
        };
        after_blank = row.filled().next().is_none() && !row.has_fault && !is_marked;
        if !after_blank {
            unmarked += usize::from(!is_marked);
            rows.push(row);
        }
        start = split.next;
        line += split.lines;
    }
    rows
}

/// The most common number of cells, and the share of the rows that have it.
pub(super) fn usual_width(rows: &[SampleRow]) -> (usize, f64) {
    let only_marked = rows.iter().all(|row| row.is_marked);
    let mut counts = std::collections::BTreeMap::new();
    for row in rows.iter().filter(|row| !row.is_marked || (only_marked && !row.cells.is_empty())) {
        *counts.entry(row.cells.len()).or_insert(0_u32) += 1;
    }
    let usual = counts.iter().max_by_key(|(width, count)| (**count, **width));
    let total = f64::from(counts.values().sum::<u32>());
    usual.map_or((1, 0.0), |(width, count)| (*width, f64::from(*count) / total))
}

pub(super) fn is_number(text: &str) -> bool {
    text.parse::<u64>().is_ok() || number::readings(text).iter().any(Option::is_some)
}

/// What a cell looks like.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum CellKind {
    /// Nothing, or a word for "no value".
    Missing,
    Number,
    Date,
    Bool,
    Text,
}

impl CellKind {
    pub fn of(text: &str) -> Self {
        let is_among = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(text));
        if is_number(text) {
            Self::Number
        } else if means_null(text)
            || is_among(&["na", "n/a", "nan", "none", "-", "?", "inf", "-inf", "infinity"])
        {
            Self::Missing
        } else if time::readings(text).iter().any(Option::is_some) {
            Self::Date
        } else if is_among(&["true", "false"]) {
            Self::Bool
        } else {
            Self::Text
        }
    }
}

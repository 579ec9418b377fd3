//! Tells the remarks and totals below a table from its last rows, by how they differ from the rest.

use super::remarks::{is_prose, is_report_footer};
use super::sample::{CellKind, SampleRow};
use super::totals::{Totals, is_summary_label};

/// How far from the end of a file its footer may start.
pub(super) const MAX_FOOTER_BYTES: usize = 2048;

/// How many of the last rows in a sample may be left out of the table's description.
const MAX_FOOTER_ROWS: usize = 12;

/// How many columns have the kind of their values compared.
const MAX_JUDGED_COLUMNS: usize = 256;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Verdict {
    Data,
    Skip,
    Unclear,
}

/// What the rows of a table have in common.
pub(super) struct TableProfile {
    is_spaced: bool,
    /// The fewest cells that a row has.
    least_width: usize,
    /// By column, the kind that all its values have, unless that is text.
    kinds: Vec<Option<CellKind>>,
    /// Whether some row has only one value.
    has_lone_values: bool,
    /// Whether some key reads as a remark does.
    has_prose: bool,
    has_footer_phrases: bool,
    totals: Totals,
}

/// The ways in which a row is unlike those of its table, each with its points.
struct Signs {
    structure: usize,
    wording: usize,
}

/// The sampled rows without any that may be a footer.
fn without_footer<'s, 'r>(body: &'s [&'r SampleRow], width: usize) -> &'s [&'r SampleRow] {
    let is_suspect = |row: &&&SampleRow| {
        let label = row.cell(0);
        (width > 1 && row.filled().count() == 1)
            || row.cells.len() != body[0].cells.len()
            || row.after_blank
            || is_summary_label(label)
            || is_prose(label)
            || is_report_footer(label)
    };
    let last = body.iter().skip(1).rev().take(MAX_FOOTER_ROWS);
    &body[..body.len() - last.take_while(is_suspect).count()]
}

fn only_kind(rows: &[&SampleRow], column: usize) -> Option<CellKind> {
    let kinds = rows.iter().map(|row| CellKind::of(row.cell(column)));
    let mut kinds = kinds.filter(|kind| *kind != CellKind::Missing);
    let first = kinds.next().filter(|kind| *kind != CellKind::Text)?;
    kinds.all(|kind| kind == first).then_some(first)
}

impl TableProfile {
    /// `body` is the sample below any header, and `is_complete` is set if that is the whole table.
    pub fn new(body: &[&SampleRow], width: usize, is_spaced: bool, is_complete: bool) -> Self {
        let rows = without_footer(body, width);
        Self {
            is_spaced,
            least_width: rows.iter().map(|row| row.cells.len()).min().unwrap_or(0),
            kinds: (0..width.min(MAX_JUDGED_COLUMNS)).map(|at| only_kind(rows, at)).collect(),
            has_lone_values: rows.iter().any(|row| row.filled().count() == 1),
            has_prose: rows.iter().any(|row| is_prose(row.cell(0))),
            has_footer_phrases: rows.iter().any(|row| is_report_footer(row.cell(0))),
            totals: Totals::new(body, width, is_complete),
        }
    }

    /// Whether some cell is not of the kind that all others in its column are.
    pub fn has_misfit(&self, cells: &[&str]) -> bool {
        cells.iter().zip(&self.kinds).any(|(cell, usual)| {
            usual.is_some_and(|usual| ![usual, CellKind::Missing].contains(&CellKind::of(cell)))
        })
    }

    /// Whether some cell is a number, a date or a truth value, as all others in its column are.
    pub fn has_typed_value(&self, cells: &[&str]) -> bool {
        cells.iter().zip(&self.kinds).any(|(cell, usual)| *usual == Some(CellKind::of(cell)))
    }

    fn signs(&self, cells: &[&str]) -> Signs {
        let filled: Vec<_> = cells.iter().copied().filter(|cell| !cell.is_empty()).collect();
        // Between spaces, the words of a remark look like cells.
        let is_split_up = self.is_spaced && cells.len() != self.least_width;
        let label =
            if is_split_up { filled.join(" ") } else { filled[..filled.len().min(1)].concat() };
        // Beside a key, one text that is left empty is nothing unusual.
        let lacks_only_a_text = cells.len() == 2 && self.kinds.get(1) == Some(&None);
        let structure = [
            cells.len() < self.least_width || is_split_up,
            filled.len() == 1 && !self.has_lone_values && !lacks_only_a_text,
            filled.len() > 1 && self.has_misfit(cells),
        ];
        let is_phrase = is_report_footer(&label) && !self.has_footer_phrases;
        Signs {
            structure: structure.into_iter().filter(|holds| *holds).count(),
            wording: 2 * usize::from(is_phrase) + usize::from(is_prose(&label) && !self.has_prose),
        }
    }

    /// Whether nothing sets a row apart, so that any footer starts below it.
    pub fn is_ordinary(&self, cells: &[&str]) -> bool {
        let Signs { structure, wording } = self.signs(cells);
        structure + wording == 0 && self.totals.judge(cells) == Verdict::Data
    }

    /// Judges a row below the last ordinary one. One sign is common in data, two leave a doubt, and
    /// three make a footer if its wording is among them.
    pub fn judge(&self, cells: &[&str], is_set_apart: bool) -> Verdict {
        let Signs { structure, wording } = self.signs(cells);
        match (self.totals.judge(cells), structure + wording + usize::from(is_set_apart)) {
            (Verdict::Skip, _) => Verdict::Skip,
            (Verdict::Unclear, _) if is_set_apart => Verdict::Skip,
            (_, 3..) if wording > 0 => Verdict::Skip,
            (_, 2..) => Verdict::Unclear,
            (verdict, _) => verdict,
        }
    }
}

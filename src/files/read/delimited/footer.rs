//! Tells the remarks and totals in and below a table from its rows, by how they differ from the rest.

use super::remarks::{is_machine_footer, is_prose, is_punctuated, is_report_footer, is_total};
use super::sample::{CellKind, SampleRow};
use super::totals::{Totals, is_summary_label};
use crate::files::read::doubt::Doubt;

/// How far from the end of a file its footer may start.
pub(super) const MAX_FOOTER_BYTES: usize = 2048;

/// How many of the last rows in a sample may be left out of the table's description.
const MAX_FOOTER_ROWS: usize = 12;

/// How many columns have the kind of their values compared.
const MAX_JUDGED_COLUMNS: usize = 256;

/// Whether a line is a row, in order of the evidence against it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Verdict {
    Data,
    Doubtful(Doubt),
    Skip,
}

/// What the values of one column have in common.
struct ColumnProfile {
    /// The kind that all have, unless that is text.
    kind: Option<CellKind>,
    is_always_filled: bool,
    is_capitalised: bool,
}

/// What the rows of a table have in common.
pub(super) struct TableProfile {
    is_spaced: bool,
    /// The fewest cells that a row has.
    least_width: usize,
    columns: Vec<ColumnProfile>,
    /// Whether some row has only one value.
    has_lone_values: bool,
    /// Whether a few rows at most have only one value, and all others have three or more and no gap.
    is_dense: bool,
    /// Whether some key reads as a remark does, in a row that is like the others.
    has_prose: bool,
    has_footer_phrases: bool,
    totals: Totals,
}

/// The ways in which a row is unlike those of its table, each with its points.
struct Signs {
    structure: usize,
    wording: usize,
}

fn is_worded_as_remark(row: &SampleRow) -> bool {
    is_prose(row.cell(0)) || is_report_footer(row.cell(0))
}

/// The sampled rows without any that may be a footer.
fn without_footer<'s, 'r>(body: &'s [&'r SampleRow], width: usize) -> &'s [&'r SampleRow] {
    let is_suspect = |row: &&&SampleRow| {
        (width > 1 && row.filled().count() == 1)
            || row.cells.len() != body[0].cells.len()
            || row.after_blank
            || is_summary_label(row.cell(0))
            || is_worded_as_remark(row)
    };
    let last = body.iter().skip(1).rev().take(MAX_FOOTER_ROWS);
    &body[..body.len() - last.take_while(is_suspect).count()]
}

impl ColumnProfile {
    fn new(rows: &[&SampleRow], column: usize) -> Self {
        let cells = || rows.iter().map(|row| row.cell(column));
        let mut kinds = cells().map(CellKind::of).filter(|kind| *kind != CellKind::Missing);
        let first = kinds.next().filter(|kind| *kind != CellKind::Text);
        Self {
            kind: first.filter(|first| kinds.all(|kind| kind == *first)),
            is_always_filled: cells().all(|cell| CellKind::of(cell) != CellKind::Missing),
            is_capitalised: cells().all(|cell| cell.starts_with(char::is_uppercase)),
        }
    }
}

impl TableProfile {
    /// `body` is the sample below any header, and `is_complete` is set if that is the whole table.
    pub fn new(body: &[&SampleRow], width: usize, is_spaced: bool, is_complete: bool) -> Self {
        let all = without_footer(body, width);
        // A few remarks among the rows must not make themselves usual.
        let (worded, plain): (Vec<_>, Vec<_>) =
            all.iter().copied().partition(|row| is_worded_as_remark(row));
        let rows = if plain.len() > worded.len() { &plain[..] } else { all };
        let with_values = |count| rows.iter().filter(|row| row.filled().count() == count).count();
        let lone = with_values(1);
        let mut profile = Self {
            is_spaced,
            least_width: rows.iter().map(|row| row.cells.len()).min().unwrap_or(0),
            columns: (0..width.min(MAX_JUDGED_COLUMNS))
                .map(|at| ColumnProfile::new(rows, at))
                .collect(),
            has_lone_values: lone > 0,
            is_dense: width > 2
                && lone * 3 <= rows.len()
                && lone + with_values(width) == rows.len(),
            has_prose: false,
            has_footer_phrases: false,
            totals: Totals::new(body, width, is_complete),
        };
        for row in worded {
            let cells: Vec<_> = row.cells.iter().map(String::as_str).collect();
            let is_usual = rows.len() == all.len()
                || (row.filled().count() > 1.min(width - 1) && !profile.runs_on(&cells));
            if is_usual && profile.signs(&cells).structure == 0 {
                profile.has_prose |= is_prose(row.cell(0));
                profile.has_footer_phrases |= is_report_footer(row.cell(0));
            }
        }
        profile
    }

    /// Whether some cell is not of the kind that all others in its column are.
    fn has_misfit(&self, cells: &[&str]) -> bool {
        cells.iter().zip(&self.columns).any(|(cell, column)| {
            let kind = CellKind::of(cell);
            column.kind.is_some_and(|usual| ![usual, CellKind::Missing].contains(&kind))
        })
    }

    /// Whether the types that suit the other rows would refuse this one.
    fn breaks_types(&self, cells: &[&str]) -> bool {
        let lacks_value = |(cell, column): (&&str, &ColumnProfile)| {
            cell.is_empty() && column.kind.is_some() && column.is_always_filled
        };
        self.has_misfit(cells) || cells.iter().zip(&self.columns).any(lacks_value)
    }

    /// Whether the second cell goes on in small letters, as a sentence does after a comma.
    fn runs_on(&self, cells: &[&str]) -> bool {
        cells.get(1).is_some_and(|cell| cell.starts_with(char::is_lowercase))
            && self.columns.get(1).is_some_and(|column| column.is_capitalised)
    }

    fn signs(&self, cells: &[&str]) -> Signs {
        let filled: Vec<_> = cells.iter().copied().filter(|cell| !cell.is_empty()).collect();
        // Between spaces, the words of a remark look like cells.
        let is_split_up = self.is_spaced && cells.len() != self.least_width;
        let label =
            if is_split_up { filled.join(" ") } else { filled[..filled.len().min(1)].concat() };
        // Beside a key, one text that is left empty is nothing unusual.
        let lacks_only_a_text =
            cells.len() == 2 && self.columns.get(1).is_some_and(|column| column.kind.is_none());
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

    /// The verdict on a line that is worded like a remark, and is more likely one than not.
    pub fn likely_remark(&self, cells: &[&str]) -> Verdict {
        Verdict::Doubtful(if self.breaks_types(cells) { Doubt::Strong } else { Doubt::Even })
    }

    /// Judges a row below the last ordinary one. One sign is common in data, two leave a doubt, and
    /// three make a footer likely if its wording is among them. It is certain only if it also stands
    /// apart, lacks cells or has a program's wording.
    pub fn judge_footer(&self, cells: &[&str], is_set_apart: bool) -> Verdict {
        let Signs { structure, wording } = self.signs(cells);
        let is_certain = is_set_apart
            || cells.len() != self.columns.len()
            || cells.first().is_some_and(|label| is_machine_footer(label));
        match (self.totals.judge(cells), structure + wording + usize::from(is_set_apart)) {
            (Verdict::Skip, _) => Verdict::Skip,
            (Verdict::Doubtful(_), _) if is_set_apart => Verdict::Skip,
            (_, 3..) if wording > 0 && is_certain => Verdict::Skip,
            (_, 3..) if wording > 0 => self.likely_remark(cells),
            (_, 2..) => Verdict::Doubtful(Doubt::Even),
            (verdict, _) => verdict,
        }
    }

    /// A quick test that is false for nearly every row that [`Self::judge_within`] takes for data.
    #[inline]
    pub fn may_be_remark(&self, key: &[u8], is_second_cell_empty: bool) -> bool {
        let has_words = || {
            let mut breaks = key.iter().filter(|byte| b" :*(".contains(byte));
            breaks.nth(1).is_some() || key.ends_with(b":")
        };
        (is_second_cell_empty && (self.is_dense || !self.has_lone_values))
            || (!self.has_prose && key.len() > 12 && has_words())
    }

    /// Judges a row that has ordinary rows below it. A long table has some odd rows, so it takes
    /// more to doubt one here than at the end.
    pub fn judge_within(&self, cells: &[&str]) -> Verdict {
        let [label, others @ ..] = cells else { return Verdict::Data };
        let Signs { structure, wording } = self.signs(cells);
        let is_alone = !others.is_empty() && others.iter().all(|cell| cell.is_empty());
        let is_unlike = structure > 0 || self.runs_on(cells) || (is_alone && !self.has_lone_values);
        if wording > 0 && is_unlike {
            let is_plain_remark = wording > 1 || is_punctuated(label);
            return Verdict::Doubtful(if is_plain_remark { Doubt::Even } else { Doubt::Slight });
        }
        let is_heading = is_alone && self.is_dense && CellKind::of(label) == CellKind::Text;
        let is_sum = is_total(label) && self.totals.has_only_amounts(cells);
        if is_heading || is_sum { Verdict::Doubtful(Doubt::Slight) } else { Verdict::Data }
    }

    /// Judges a line of nodes that starts like a comment and has as many cells as a row.
    pub fn judge_comment(&self, cells: &[&str]) -> Verdict {
        match cells.iter().skip(1).all(|cell| cell.is_empty()) || self.runs_on(cells) {
            true => Verdict::Skip,
            false => self.likely_remark(cells),
        }
    }
}

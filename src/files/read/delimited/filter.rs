//! Tells the rows within a table that are not data: repeated headers, titles, remarks and totals.

use super::footer::{TableProfile, Verdict};
use super::remarks::{
    is_machine_footer, is_report_footer, is_subtotal, is_total, starts_like_total,
};
use super::sample::{SampleRow, is_number};
use super::split::Cells;
use super::totals::{RunningTotals, has_true_subtotal};
use crate::files::read::batch::Span;
use crate::files::read::doubt::Doubt;
use crate::files::read::skipped::Skip;
use crate::files::{layout, titles};

/// How far below a section's title its header is looked for.
const MAX_LINES_BELOW_TITLE: usize = 8;

/// A row that has been split.
pub(super) struct Candidate<'r> {
    /// The text that it was split from.
    pub text: &'r str,
    pub source: &'r str,
    pub cells: &'r Cells,
    pub spans: &'r [Span],
    /// Whether only blank lines and remarks stand between it and a blank line above it.
    pub follows_gap: bool,
    pub is_last: bool,
    /// The text after it.
    pub below: &'r str,
    /// Whether no ordinary row stands below it, and it is none itself.
    pub may_be_footer: bool,
}

impl Candidate<'_> {
    pub fn cell(&self, column: usize) -> &str {
        self.spans.get(column).map_or("", |span| self.cells.text(self.text, *span))
    }

    pub fn texts(&self) -> Vec<&str> {
        (0..self.spans.len()).map(|column| self.cell(column).trim()).collect()
    }

    fn filled(&self) -> impl Iterator<Item = &str> {
        (0..self.spans.len()).map(|column| self.cell(column)).filter(|cell| !cell.is_empty())
    }
}

/// The default filter takes every row for data.
#[derive(Default)]
pub(super) struct RowFilter {
    is_active: bool,
    width: usize,
    /// The most values that a row has, which leaves out columns that are always empty.
    most_values: usize,
    is_spaced: bool,
    /// The header and the titles above it, which are repeated where files or pages were joined.
    repeats: Vec<(String, Skip)>,
    /// Bit `n` is set if one of those has a length of `n` modulo 64.
    repeat_lengths: u64,
    /// Whether a repeat may differ in case. It is set if the titles are unlikely to be values.
    ignores_case: bool,
    /// Whether the first cell of every row of data is a number.
    keys_are_numbers: bool,
    /// Whether blank lines are rare enough to set a remark apart.
    gaps_are_rare: bool,
    /// Whether `Subtotal` is a label here, since the rows above one add up to it.
    has_subtotals: bool,
    /// The sums so far, if the sample is not the whole table, until there are too many rows.
    pub running: Option<RunningTotals>,
    /// Whether a line that starts with `#` and does not fit the table is a comment.
    skips_misfits: bool,
    /// What the rows have in common, unless the table can have no footer.
    pub profile: Option<TableProfile>,
    /// Whether a line that starts with `# ` may be a row, since the file has no plain comment.
    pub doubts_comments: bool,
    /// Whether a title stands above the header, so that one may stand above each repeat of it.
    pub has_title: bool,
}

impl RowFilter {
    /// `body` is the sample below any header, without comments.
    pub fn new(body: &[&SampleRow], width: usize, is_spaced: bool) -> Self {
        let full: Vec<_> = body
            .iter()
            .filter(|row| row.cells.len() == width && row.filled().count() > 1.min(width - 1))
            .collect();
        let is_header = |row: &SampleRow| row.filled().all(titles::is_usual);
        let mut keys =
            full.iter().filter(|row| !is_header(row) && !is_total(row.cell(0))).peekable();
        let gaps = full.iter().filter(|row| row.after_blank).count();
        Self {
            is_active: true,
            width,
            most_values: body.iter().map(|row| row.filled().count()).max().unwrap_or(width),
            is_spaced,
            keys_are_numbers: keys.peek().is_some() && keys.all(|row| is_number(row.cell(0))),
            gaps_are_rare: gaps * 4 <= full.len() || (gaps == 1 && full.len() > 2),
            has_subtotals: has_true_subtotal(body, width),
            skips_misfits: !full.iter().any(|row| row.cell(0).starts_with('#')),
            ..Self::default()
        }
    }

    /// Makes any later line with this text a line to skip.
    pub fn skip_repeats(&mut self, source: &str, why: Skip) {
        // In one column of text, the title's word may just as well be a value.
        if self.is_active && (self.width > 1 || self.keys_are_numbers) {
            // A joined file keeps its byte-order mark.
            for line in [source.to_owned(), format!("\u{feff}{source}")] {
                self.repeat_lengths |= 1 << (line.len() % 64);
                self.repeats.push((line, why));
            }
        }
    }

    /// Makes any later copy of the header a line to skip. Joined files may come from programs that
    /// quote their titles differently.
    pub fn skip_header(&mut self, source: &str, titles: &[String], delimiter: u8) {
        let delimiter = char::from(delimiter).to_string();
        let quoted: Vec<_> = titles.iter().map(|title| format!("\"{title}\"")).collect();
        let mut lines = vec![source.to_owned(), titles.join(&delimiter), quoted.join(&delimiter)];
        lines.sort_unstable();
        lines.dedup();
        for line in lines {
            self.skip_repeats(&line, Skip::RepeatedHeader);
        }
        self.ignores_case = titles.iter().all(|title| titles::is_usual(title));
    }

    #[inline]
    fn repeat_of(&self, source: &[u8]) -> Option<Skip> {
        let is_same = |line: &[u8]| match self.ignores_case {
            true => line.eq_ignore_ascii_case(source),
            false => line == source,
        };
        self.repeats.iter().find(|(line, _)| is_same(line.as_bytes())).map(|(_, why)| *why)
    }

    /// Whether the first line of the text that is not blank repeats the header.
    fn starts_with_header(&self, text: &str) -> bool {
        let mut lines = text.split(['\n', '\r']).take(MAX_LINES_BELOW_TITLE);
        let first = lines.find(|line| line.contains(char::is_alphanumeric));
        matches!(first.and_then(|line| self.repeat_of(line.as_bytes())), Some(Skip::RepeatedHeader))
    }

    /// A quick test that is false for nearly every row of data. `key` is the row's first cell.
    #[inline]
    pub fn is_suspect(&self, source: &[u8], key: &[u8], is_second_cell_empty: bool) -> bool {
        let has_odd_key = || match self.keys_are_numbers {
            true => !key.first().is_some_and(u8::is_ascii_digit),
            false => self.profile.as_ref().is_some_and(|profile| {
                starts_like_total(key) || profile.may_be_remark(key, is_second_cell_empty)
            }),
        };
        self.has_title
            || has_odd_key()
            || (self.repeat_lengths >> (source.len() % 64) & 1 == 1
                && self.repeat_of(source).is_some())
    }

    /// Judges a line that starts like a comment, by the cells that it would have as a row.
    pub fn judge_comment(&self, cells: &[&str], edges: bool) -> Verdict {
        match &self.profile {
            _ if cells.len() != self.width => Verdict::Skip,
            // Edges are often commented out, so only a node with such a key makes this one a row.
            Some(_) if edges => Verdict::Doubtful(Doubt::Strong),
            Some(profile) => profile.judge_comment(cells),
            None => Verdict::Skip,
        }
    }

    /// Why a line is certainly not data, if it is a repeat of the header or a comment.
    pub fn classify(&self, row: &Candidate<'_>) -> Option<Skip> {
        if !self.is_active {
            return None;
        }
        let is_misfit = self.skips_misfits && row.spans.len() != self.width;
        let is_header = || row.filled().filter(|cell| layout::is_role(cell)).count() > 1;
        match self.repeat_of(row.source.as_bytes()) {
            None if is_misfit && row.source.starts_with(['#', '%']) => Some(Skip::Comment),
            None if self.keys_are_numbers && is_header() => Some(Skip::RepeatedHeader),
            repeat => repeat,
        }
    }

    /// Judges whether a line is a row, or a remark or a total.
    pub fn judge(&self, row: &Candidate<'_>, edges: bool) -> Verdict {
        let cells = row.texts();
        if self.running.as_ref().is_some_and(|sums| sums.add_up_to(&cells, row.may_be_footer)) {
            return Verdict::Skip;
        }
        let is_set_apart = row.follows_gap && self.gaps_are_rare;
        let by_profile = match &self.profile {
            None => Verdict::Data,
            Some(profile) if row.may_be_footer => profile.judge_footer(&cells, is_set_apart),
            Some(profile) => profile.judge_within(&cells),
        };
        let verdict = by_profile.max(self.judge_label(row, is_set_apart));
        // A remark that stands alone cannot be an edge, which has two ends.
        let is_remark = edges && row.filled().count() == 1 && is_report_footer(row.cell(0));
        if is_remark && verdict != Verdict::Data { Verdict::Skip } else { verdict }
    }

    /// Keeps the running sums up to date with a line that has been judged.
    #[cold]
    pub fn tally(&mut self, cells: &[&str], is_row: bool) {
        match &mut self.running {
            Some(sums) if is_row => sums.add(cells),
            Some(sums) => sums.skip(cells),
            None => {}
        }
        self.running.take_if(|sums| sums.is_full());
    }

    /// Judges a line by the words in its first cell, wherever it stands.
    fn judge_label(&self, row: &Candidate<'_>, is_set_apart: bool) -> Verdict {
        let first = row.cell(0);
        if !self.is_active || !first.contains(char::is_alphabetic) || is_number(first) {
            return Verdict::Data;
        }
        let fits = row.spans.len() == self.width;
        let filled = row.filled().count();
        let is_alone = self.width > 1 && (filled == 1 || (self.is_spaced && !fits));
        let is_sentence = first.split_whitespace().count() > 2 || first.contains(": ");
        let is_certain_remark = is_alone
            && (is_machine_footer(first)
                || (is_set_apart && is_sentence)
                || (self.has_title && self.starts_with_header(row.below)));
        let is_certain_subtotal = is_subtotal(first)
            && self.has_subtotals
            && filled > 1
            && row.filled().skip(1).all(is_number);
        if is_certain_remark || is_certain_subtotal {
            return Verdict::Skip;
        }
        let is_code = !row.source.contains(' ') && first.contains(char::is_numeric);
        let has_titles = || filled > 1 && row.filled().all(titles::is_usual);
        let is_among_numbers =
            self.keys_are_numbers && (is_total(first) || has_titles() || (is_alone && !is_code));
        let is_likely_remark = (is_alone && is_report_footer(first))
            || (is_total(first) && (row.is_last || row.follows_gap) && filled < self.most_values);
        match &self.profile {
            _ if !is_among_numbers && !is_likely_remark => Verdict::Data,
            _ if !fits || is_set_apart => Verdict::Skip,
            Some(_) if is_among_numbers => Verdict::Doubtful(Doubt::Strong),
            Some(profile) => profile.likely_remark(&row.texts()),
            None => Verdict::Skip,
        }
    }
}

//! Tells the rows within a table that are not data: repeated headers, titles, remarks and totals.

use super::footer::{TableProfile, Verdict};
use super::remarks::{is_report_footer, is_total, starts_with_subtotal};
use super::sample::{SampleRow, is_number};
use super::split::Cells;
use crate::files::read::batch::Span;
use crate::files::read::skipped::Skip;
use crate::files::titles;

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
    /// Whether the first row is named like a subtotal. With nothing above to sum, it is a key.
    subtotal_is_key: bool,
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
            is_spaced,
            keys_are_numbers: keys.peek().is_some() && keys.all(|row| is_number(row.cell(0))),
            gaps_are_rare: gaps * 4 <= full.len() || (gaps == 1 && full.len() > 2),
            subtotal_is_key: body
                .first()
                .is_some_and(|row| starts_with_subtotal(row.cell(0).as_bytes())),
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

    /// A quick test that is false for nearly every row of data. `first` starts the row's first cell.
    #[inline]
    pub fn is_suspect(&self, source: &[u8], first: Option<&u8>) -> bool {
        self.has_title
            || (self.keys_are_numbers && !first.is_some_and(u8::is_ascii_digit))
            || (!self.keys_are_numbers && starts_with_subtotal(source))
            || (self.repeat_lengths >> (source.len() % 64) & 1 == 1
                && self.repeat_of(source).is_some())
    }

    /// Judges a row that may be part of a footer.
    pub fn judge_footer(&self, row: &Candidate<'_>) -> Verdict {
        let profile = self.profile.as_ref().filter(|_| row.may_be_footer);
        let is_set_apart = row.follows_gap && self.gaps_are_rare;
        profile.map_or(Verdict::Data, |profile| profile.judge(&row.texts(), is_set_apart))
    }

    /// Whether the cells of a line that starts like a comment fit the table as well as a row's do.
    pub fn fits_as_row(&self, cells: &[&str]) -> bool {
        let fits =
            |profile: &TableProfile| profile.has_typed_value(cells) && !profile.has_misfit(cells);
        self.doubts_comments && cells.len() == self.width && self.profile.as_ref().is_some_and(fits)
    }

    /// Why a row is not data, if it is not.
    #[cold]
    pub fn classify(&self, row: &Candidate<'_>) -> Option<Skip> {
        if !self.is_active {
            return None;
        }
        if let Some(why) = self.repeat_of(row.source.as_bytes()) {
            return Some(why);
        }
        let fits = row.spans.len() == self.width;
        if !fits && self.skips_misfits && row.source.starts_with(['#', '%']) {
            return Some(Skip::Comment);
        }
        let first = row.cell(0);
        if !first.contains(char::is_alphabetic) || is_number(first) {
            return None;
        }
        let filled = row.filled().count();
        if self.keys_are_numbers && filled > 1 && row.filled().all(titles::is_usual) {
            return Some(Skip::RepeatedHeader);
        }
        let is_alone = self.width > 1 && (filled == 1 || (self.is_spaced && !fits));
        if is_alone && self.has_title && self.starts_with_header(row.below) {
            return Some(Skip::Title);
        }
        let is_code = !row.source.contains(' ') && first.contains(char::is_numeric);
        let is_sentence = first.split_whitespace().count() > 2 || first.contains(": ");
        let is_remark = is_alone
            && ((self.keys_are_numbers && !is_code)
                || is_report_footer(first)
                || (row.follows_gap && self.gaps_are_rare && is_sentence));
        let is_footer = is_total(first)
            && (self.keys_are_numbers || ((row.is_last || row.follows_gap) && filled < self.width));
        let is_subtotal = filled > 1
            && !self.subtotal_is_key
            && first.trim_end_matches(':').eq_ignore_ascii_case("subtotal")
            && row.filled().skip(1).all(is_number);
        (is_remark || is_footer || is_subtotal).then_some(Skip::Title)
    }
}

//! Tells a row of totals from a row of data, by adding up the rows above it.

use super::footer::Verdict;
use super::remarks::{is_average, is_subtotal, is_total, may_be_name, mentions_total};
use super::sample::{CellKind, SampleRow};
use crate::files::number;
use crate::files::read::doubt::Doubt;

/// How many columns are added up.
const MAX_COLUMNS: usize = 64;

/// How far a total may be from the sum of values that were rounded, as a share of that sum.
const TOLERANCE: f64 = 0.001;

/// How far a figure may be from a sum or a mean, as a share of it, and still be meant as one.
const NEAR: f64 = 0.05;

/// How many cells of a long table are added up, which bounds the time that this takes.
const MAX_RUNNING_CELLS: usize = 100_000;

/// A cell's number with a decimal point, and with a decimal comma.
fn amounts(cell: &str) -> [Option<f64>; 2] {
    let digits = cell.trim_matches(['$', '€', '£', '¥', '%', ' ']);
    number::readings(digits).map(|reading| reading?.parse().ok())
}

fn is_about(amount: f64, expected: f64) -> bool {
    (amount - expected).abs() <= expected.abs() * TOLERANCE
}

fn is_near(amount: f64, expected: f64) -> bool {
    (amount - expected).abs() <= expected.abs() * NEAR
}

/// Whether a number has so few digits that it may well be a sum by chance.
fn is_round(amount: f64) -> bool {
    number::significant_digits(&amount.to_string()).len() < 3
}

/// Whether a row's first cell may be the label of a figure that sums up the table.
pub(super) fn is_summary_label(cell: &str) -> bool {
    cell.is_empty() || mentions_total(cell) || is_average(cell)
}

/// Whether the sample has a row named `Subtotal` that adds up the rows just above it.
pub(super) fn has_true_subtotal(body: &[&SampleRow], width: usize) -> bool {
    let mut sections = body.split_inclusive(|row| is_subtotal(row.cell(0))).filter_map(|rows| {
        let (last, above) = rows.split_last().filter(|(last, _)| is_subtotal(last.cell(0)))?;
        let cells: Vec<_> = last.cells.iter().map(String::as_str).collect();
        let is_sum = |amount, tally: Tally| tally.count > 0 && is_about(amount, tally.sum);
        Some(Totals::new(above, width, true).count(&cells, is_sum) > 0)
    });
    sections.any(|adds_up| adds_up)
}

/// One column, read with one decimal mark.
#[derive(Clone, Copy, Default)]
struct Tally {
    count: u32,
    sum: f64,
    largest: f64,
}

#[derive(Clone)]
pub(super) struct Totals {
    /// By column and decimal mark, over the sampled rows that have no label of a summary.
    tallies: Vec<[Tally; 2]>,
    /// How many columns to the left of the table are empty.
    margin: usize,
    /// Whether the sample is the whole table.
    is_complete: bool,
}

impl Totals {
    pub fn new(body: &[&SampleRow], width: usize, is_complete: bool) -> Self {
        let indent = |row: &&SampleRow| row.cells.iter().position(|cell| !cell.is_empty());
        let mut totals = Self {
            tallies: vec![[Tally::default(); 2]; width.min(MAX_COLUMNS)],
            margin: body.iter().filter_map(indent).min().unwrap_or(0),
            is_complete,
        };
        for row in body {
            totals.add(&row.cells.iter().map(String::as_str).collect::<Vec<_>>());
        }
        totals
    }

    /// The column of a row's label: the table's first, unless the row starts with a later `Total`.
    fn label_column(&self, cells: &[&str]) -> usize {
        let first = cells.iter().position(|cell| !cell.is_empty());
        first.filter(|first| is_total(cells[*first])).unwrap_or(self.margin)
    }

    fn label<'c>(&self, cells: &[&'c str]) -> &'c str {
        cells.get(self.label_column(cells)).copied().unwrap_or_default()
    }

    fn add(&mut self, cells: &[&str]) {
        if is_summary_label(self.label(cells)) {
            return;
        }
        for (by_mark, cell) in self.tallies.iter_mut().zip(cells) {
            for (tally, amount) in by_mark.iter_mut().zip(amounts(cell)) {
                let Some(amount) = amount else { continue };
                tally.count += 1;
                tally.sum += amount;
                tally.largest = tally.largest.max(amount);
            }
        }
    }

    fn clear(&mut self) {
        self.tallies.fill(Default::default());
    }

    /// How many of a row's numbers pass a test against their columns.
    fn count(&self, cells: &[&str], test: impl Fn(f64, Tally) -> bool) -> usize {
        let passes = |(cell, tallies): &(&&str, &[Tally; 2])| {
            let mut readings = amounts(cell).into_iter().zip(**tallies);
            readings.any(|(amount, tally)| amount.is_some_and(|amount| test(amount, tally)))
        };
        cells.iter().zip(&self.tallies).skip(self.label_column(cells) + 1).filter(passes).count()
    }

    /// Whether a row has numbers after its label, and no words.
    pub fn has_only_amounts(&self, cells: &[&str]) -> bool {
        let is_word =
            |cell: &&str| CellKind::of(cell) != CellKind::Missing && amounts(cell) == [None; 2];
        self.count(cells, |_, _| true) > 0
            && !cells.iter().skip(self.label_column(cells) + 1).any(is_word)
    }

    /// Judges a row at the end of the table.
    pub fn judge(&self, cells: &[&str]) -> Verdict {
        let label = self.label(cells);
        if !self.has_only_amounts(cells) || CellKind::of(label) == CellKind::Number {
            return Verdict::Data;
        }
        let numbers = self.count(cells, |_, _| true);
        let is_unclear = if is_average(label) {
            let is_mean =
                |amount, tally: Tally| is_near(amount, tally.sum / f64::from(tally.count));
            !self.is_complete || self.count(cells, is_mean) > 0
        } else if is_summary_label(label) {
            // The third of the ids 1, 2 and 3 is a sum by chance.
            let is_sum = |amount: f64, tally: Tally| {
                self.is_complete && tally.count > 1 && amount != 3.0 && is_about(amount, tally.sum)
            };
            let sums = self.count(cells, is_sum);
            if sums == numbers || (sums > 0 && is_total(label)) {
                return Verdict::Skip;
            }
            let may_sum_up = |amount: f64, tally: Tally| match is_total(label) {
                true => amount >= tally.largest || amount == f64::from(tally.count),
                false => !self.is_complete && amount > tally.largest && amount >= tally.sum,
            };
            let is_about_table = |amount: f64, tally: Tally| {
                is_near(amount, tally.sum) || amount == f64::from(tally.count)
            };
            // `Total` is also a name, and the rows show that it is not their sum.
            let is_disproved =
                self.is_complete && may_be_name(label) && self.count(cells, is_about_table) == 0;
            if is_disproved && is_total(label) {
                return Verdict::Doubtful(Doubt::Slight);
            }
            self.count(cells, may_sum_up) > 0
        } else {
            // The label may be in any language. This row is in the tallies, and so is half of each.
            let least = if numbers > 1 { 10.0 } else { 100.0 };
            let is_sum = |amount: f64, tally: Tally| {
                tally.count > 3 && amount >= least && (amount * 2.0 - tally.sum).abs() < 0.005
            };
            let adds_up = self.is_complete && self.count(cells, is_sum) == numbers;
            if adds_up && numbers == 1 && self.count(cells, |amount, _| is_round(amount)) == 1 {
                return Verdict::Doubtful(Doubt::Slight);
            }
            adds_up
        };
        if is_unclear { Verdict::Doubtful(Doubt::Even) } else { Verdict::Data }
    }
}

/// The sums of the rows that have been read, in a table that is longer than its sample.
pub(super) struct RunningTotals {
    all: Totals,
    /// Of the rows since the last subtotal.
    section: Totals,
    cells: usize,
}

impl RunningTotals {
    pub fn new(body: &[&SampleRow], width: usize) -> Self {
        let mut all = Totals::new(body, width, true);
        all.clear();
        Self { section: all.clone(), all, cells: 0 }
    }

    /// Whether it has been given as many cells as it adds up.
    pub fn is_full(&self) -> bool {
        self.cells > MAX_RUNNING_CELLS
    }

    pub fn add(&mut self, cells: &[&str]) {
        self.all.add(cells);
        self.section.add(cells);
        self.cells += cells.len().min(MAX_COLUMNS);
    }

    /// Takes note of a line that is no row, since a subtotal starts a new section.
    pub fn skip(&mut self, cells: &[&str]) {
        if is_subtotal(self.section.label(cells)) {
            self.section.clear();
        }
    }

    /// Whether a row is the subtotal of its section, or in a footer the total of all rows.
    pub fn add_up_to(&self, cells: &[&str], may_be_footer: bool) -> bool {
        (may_be_footer && self.all.judge(cells) == Verdict::Skip)
            || (is_subtotal(self.section.label(cells))
                && self.section.judge(cells) == Verdict::Skip)
    }
}

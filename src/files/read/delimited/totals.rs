//! Tells a row of totals from a row of data, by adding up the rows above it.

use super::footer::Verdict;
use super::remarks::{is_average, is_subtotal, is_total, mentions_total};
use super::sample::{CellKind, SampleRow};
use crate::files::number;
use crate::files::read::doubt::Doubt;

/// How many columns are added up.
const MAX_COLUMNS: usize = 64;

/// How far a total may be from the sum of values that were rounded, as a share of that sum.
const TOLERANCE: f64 = 0.001;

/// A cell's number with a decimal point, and with a decimal comma.
fn amounts(cell: &str) -> [Option<f64>; 2] {
    let digits = cell.trim_matches(['$', '€', '£', '¥', '%', ' ']);
    number::readings(digits).map(|reading| reading?.parse().ok())
}

fn is_about(amount: f64, expected: f64) -> bool {
    (amount - expected).abs() <= expected.abs() * TOLERANCE
}

/// Whether a row's first cell may be the label of a figure that sums up the table.
pub(super) fn is_summary_label(cell: &str) -> bool {
    cell.is_empty() || mentions_total(cell) || is_average(cell)
}

/// Whether the sample has rows named `Subtotal`, of which none adds up the rows just above it.
pub(super) fn has_only_false_subtotals(body: &[&SampleRow], width: usize) -> bool {
    let mut sections = body.split_inclusive(|row| is_subtotal(row.cell(0))).filter_map(|rows| {
        let (last, above) = rows.split_last().filter(|(last, _)| is_subtotal(last.cell(0)))?;
        let cells: Vec<_> = last.cells.iter().map(String::as_str).collect();
        let is_sum = |amount, tally: Tally| tally.count > 0 && is_about(amount, tally.sum);
        Some(Totals::new(above, width, true).count(&cells, is_sum) > 0)
    });
    sections.next() == Some(false) && sections.all(|adds_up| !adds_up)
}

/// One column, read with one decimal mark.
#[derive(Clone, Copy, Default)]
struct Tally {
    count: u32,
    sum: f64,
    largest: f64,
}

pub(super) struct Totals {
    /// By column and decimal mark, over the sampled rows that have no label of a summary.
    tallies: Vec<[Tally; 2]>,
    /// Whether the sample is the whole table.
    is_complete: bool,
}

impl Totals {
    pub fn new(body: &[&SampleRow], width: usize, is_complete: bool) -> Self {
        let mut tallies = vec![[Tally::default(); 2]; width.min(MAX_COLUMNS)];
        for row in body.iter().filter(|row| !is_summary_label(row.cell(0))) {
            for (by_mark, cell) in tallies.iter_mut().zip(&row.cells) {
                for (tally, amount) in by_mark.iter_mut().zip(amounts(cell)) {
                    let Some(amount) = amount else { continue };
                    tally.count += 1;
                    tally.sum += amount;
                    tally.largest = tally.largest.max(amount);
                }
            }
        }
        Self { tallies, is_complete }
    }

    /// How many of a row's numbers pass a test against their columns.
    fn count(&self, cells: &[&str], test: impl Fn(f64, Tally) -> bool) -> usize {
        let passes = |(cell, tallies): &(&&str, &[Tally; 2])| {
            let mut readings = amounts(cell).into_iter().zip(**tallies);
            readings.any(|(amount, tally)| amount.is_some_and(|amount| test(amount, tally)))
        };
        cells.iter().zip(&self.tallies).skip(1).filter(passes).count()
    }

    /// Whether a row has numbers after its label, and no words.
    pub fn has_only_amounts(&self, cells: &[&str]) -> bool {
        let is_word =
            |cell: &&str| CellKind::of(cell) != CellKind::Missing && amounts(cell) == [None; 2];
        self.count(cells, |_, _| true) > 0 && !cells.iter().skip(1).any(is_word)
    }

    /// Judges a row at the end of the table.
    pub fn judge(&self, cells: &[&str]) -> Verdict {
        let [label, ..] = cells else { return Verdict::Data };
        if !self.has_only_amounts(cells) || CellKind::of(label) == CellKind::Number {
            return Verdict::Data;
        }
        let numbers = self.count(cells, |_, _| true);
        let is_unclear = if is_average(label) {
            let is_mean = |amount: f64, tally: Tally| {
                let mean = tally.sum / f64::from(tally.count);
                (amount - mean).abs() <= mean.abs() * 0.05
            };
            !self.is_complete || self.count(cells, is_mean) > 0
        } else if is_summary_label(label) {
            let is_sum = |amount: f64, tally: Tally| match self.is_complete {
                // The third of the ids 1, 2 and 3 is a sum by chance.
                true => tally.count > 1 && amount != 3.0 && is_about(amount, tally.sum),
                false => is_total(label) && amount > tally.largest && amount >= tally.sum,
            };
            let sums = self.count(cells, is_sum);
            if sums == numbers || (sums > 0 && is_total(label)) {
                return Verdict::Skip;
            }
            let may_sum_up = |amount: f64, tally: Tally| match is_total(label) {
                true => amount >= tally.largest || amount == f64::from(tally.count),
                false => !self.is_complete && amount > tally.largest && amount >= tally.sum,
            };
            self.count(cells, may_sum_up) > 0
        } else {
            // The label may be in any language. This row is in the tallies, and so is half of each.
            let least = if numbers > 1 { 10.0 } else { 100.0 };
            let is_sum = |amount: f64, tally: Tally| {
                tally.count > 3 && amount >= least && (amount * 2.0 - tally.sum).abs() < 0.005
            };
            self.is_complete && self.count(cells, is_sum) == numbers
        };
        if is_unclear { Verdict::Doubtful(Doubt::Even) } else { Verdict::Data }
    }
}

//! Looks through a file for the cell that settles how its other cells are to be read.

use std::cell::Cell;

use super::Input;
use super::cell::{Ambiguity, Convention, Notation, means_null};
use super::error::Result;
use super::number;
use super::read::{self, Batch, Expected, FileInfo};

/// A file that is being read, and what its columns have shown.
pub(super) struct NotationScan<'a> {
    pub input: &'a Input,
    pub info: FileInfo,
    /// By column.
    pub notations: Vec<Notation>,
    expected: Expected<'a>,
    /// For each convention, what the other columns said when they were first asked.
    consensus: [Cell<Option<Option<usize>>>; 2],
}

fn clue_in(batch: &Batch, convention: Convention, column: usize) -> Option<usize> {
    batch.rows().find_map(|row| convention.clue(row.get(column).text()?))
}

impl<'a> NotationScan<'a> {
    /// What one column can tell the others. A column of codes or lists tells nothing, though some
    /// of its cells may look like numbers. Nor does `555.123.456`, unless the file has semicolons.
    fn clue_for_others(
        &self,
        column: usize,
        convention: Convention,
        batch: &Batch,
    ) -> Option<usize> {
        let texts = batch.rows().filter_map(|row| row.get(column).text()).map(str::trim);
        let mut clue = None;
        let mut doubtful = false;
        for text in texts.filter(|text| !means_null(text) && text.contains(char::is_numeric)) {
            let found = convention.clue(text);
            if convention == Convention::Decimal {
                number::readings(text).into_iter().flatten().next()?;
                if found == Some(1) && !text.contains(',') && !self.info.has_semicolons() {
                    doubtful = true;
                    continue;
                }
            }
            clue = clue.or(found);
        }
        clue.or(self.notations[column].get(convention).filter(|_| !doubtful))
    }

    pub fn new(input: &'a Input, info: FileInfo, expected: Expected<'a>) -> Self {
        Self { input, info, notations: Vec::new(), expected, consensus: Default::default() }
    }

    pub fn widen(&mut self, columns: usize) {
        let notation = Notation::new(&self.input.dialect);
        if self.info.is_sheet && self.input.dialect.decimal.is_none() {
            notation.set(Convention::Decimal, 0);
        }
        self.notations.resize(columns, notation);
    }

    /// Gives the column a notation, and says whether it could. `alike` are the columns of its kind,
    /// which are asked if the column itself has no clue.
    pub fn settle(
        &self,
        ambiguity: Ambiguity,
        column: usize,
        alike: &[usize],
        batch: &Batch,
    ) -> Result<bool> {
        let convention = ambiguity.convention;
        let presumption = ambiguity.presumption(self.info.has_semicolons());
        let mut answer = clue_in(batch, convention, column);
        let notations = &self.notations;
        let ask = |batch: &Batch| {
            alike.iter().find_map(|at| self.clue_for_others(*at, convention, batch))
        };
        let consensus = &self.consensus[convention as usize];
        let mut common = consensus.get().unwrap_or_else(|| ask(batch));
        if answer.is_none() && presumption.is_none() && self.info.rereadable {
            let mut again = read::open(self.input, self.expected)?.1;
            while let Some(batch) = if answer.is_none() { again.next()? } else { None } {
                answer = clue_in(&batch, convention, column);
                common = common.or_else(|| ask(&batch));
            }
        }
        consensus.set(Some(common));
        let answer = answer.or(common).or(presumption);
        Ok(answer.inspect(|answer| notations[column].set(convention, *answer)).is_some())
    }
}

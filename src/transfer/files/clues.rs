//! Looks through a file for the cell that settles how its other cells are to be read.

use std::cell::Cell;

use super::Input;
use super::cell::{Doubt, Habit, Question, means_null, number};
use super::error::Result;
use super::read::{self, Batch, Expected, Facts};

/// A file that is being read, and what its columns have shown.
pub(super) struct Clues<'a> {
    pub input: &'a Input,
    pub facts: Facts,
    /// By column.
    pub habits: Vec<Habit>,
    expected: Expected<'a>,
    /// For each question, what the other columns said when they were first asked.
    consensus: [Cell<Option<Option<usize>>>; 2],
}

fn clue_in(batch: &Batch, question: Question, column: usize) -> Option<usize> {
    batch.rows().find_map(|row| question.clue(row.get(column).text()?))
}

impl<'a> Clues<'a> {
    /// What one column can tell the others. A column of codes or lists tells nothing, though some
    /// of its cells may look like numbers. Nor does `555.123.456`, unless the file has semicolons.
    fn lent_by(&self, column: usize, question: Question, batch: &Batch) -> Option<usize> {
        let texts = batch.rows().filter_map(|row| row.get(column).text()).map(str::trim);
        let (mut clue, mut doubtful) = (None, false);
        for text in texts.filter(|text| !means_null(text) && text.contains(char::is_numeric)) {
            let found = question.clue(text);
            if question == Question::Decimal {
                number::readings(text).into_iter().flatten().next()?;
                if found == Some(1) && !text.contains(',') && !self.facts.semicolons {
                    doubtful = true;
                    continue;
                }
            }
            clue = clue.or(found);
        }
        clue.or(self.habits[column].get(question).filter(|_| !doubtful))
    }

    pub fn new(input: &'a Input, facts: Facts, expected: Expected<'a>) -> Self {
        Self { input, facts, habits: Vec::new(), expected, consensus: Default::default() }
    }

    pub fn widen(&mut self, columns: usize) {
        self.habits.resize(columns, Habit::new(&self.input.dialect));
    }

    /// Gives the column a habit, and says whether it could. `alike` are the columns of its kind,
    /// which are asked if the column itself has no clue.
    pub fn settle(
        &self,
        doubt: Doubt,
        column: usize,
        alike: &[usize],
        batch: &Batch,
    ) -> Result<bool> {
        let (question, presumption) = (doubt.question, doubt.presumption(self.facts.semicolons));
        let mut answer = clue_in(batch, question, column);
        let habits = &self.habits;
        let ask = |batch: &Batch| alike.iter().find_map(|at| self.lent_by(*at, question, batch));
        let consensus = &self.consensus[question as usize];
        let mut common = consensus.get().unwrap_or_else(|| ask(batch));
        if answer.is_none() && presumption.is_none() && self.facts.bytes.is_some() {
            let mut again = read::open(self.input, self.expected)?.1;
            while let Some(batch) = if answer.is_none() { again.next()? } else { None } {
                answer = clue_in(&batch, question, column);
                common = common.or_else(|| ask(&batch));
            }
        }
        consensus.set(Some(common));
        let answer = answer.or(common).or(presumption);
        Ok(answer.inspect(|answer| habits[column].set(question, *answer)).is_some())
    }
}

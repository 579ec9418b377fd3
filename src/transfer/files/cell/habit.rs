//! What a column has shown about how it writes numbers and dates.

use std::cell::Cell;

use super::{Misfit, number, time};
use crate::transfer::files::Dialect;
use crate::transfer::files::error::quoted;

/// A matter on which files differ. Each has two answers, numbered as its readings are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Question {
    /// A decimal point, or a decimal comma?
    Decimal,
    /// The day first, or the month?
    DateOrder,
}

/// The question that one cell raises.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Doubt {
    pub question: Question,
    /// Set for `1.234`, and for `1,234` where an integer belongs.
    pub(super) point_is_likely: bool,
}

impl Doubt {
    /// The answer to take when the nearby rows give none. A file with semicolons gets none, since
    /// those come from where the decimal mark is a comma.
    pub fn presumption(self, semicolons: bool) -> Option<usize> {
        (self.point_is_likely && !semicolons).then_some(0)
    }
}

impl Question {
    /// The answer, if this text can be read in only one way.
    pub fn clue(self, text: &str) -> Option<usize> {
        let possible = match self {
            Self::Decimal => number::readings(text).map(|reading| reading.is_some()),
            Self::DateOrder => time::readings(text.trim()).map(|reading| reading.is_some()),
        };
        (possible[0] != possible[1]).then_some(possible[1].into())
    }

    pub fn remedy(self) -> &'static str {
        match self {
            Self::Decimal => "pass --decimal . or --decimal , to name the decimal mark",
            Self::DateOrder => "pass --date-format dmy or --date-format mdy",
        }
    }

    fn answer(self, answer: usize) -> &'static str {
        match self {
            Self::Decimal => ["a decimal point", "a decimal comma"][answer],
            Self::DateOrder => ["the day first", "the month first"][answer],
        }
    }
}

/// One column's answers. The first value that can be read in only one way binds all the others.
#[derive(Clone, Debug, Default)]
pub(crate) struct Habit([Cell<Option<usize>>; 2]);

impl Habit {
    pub fn new(dialect: &Dialect) -> Self {
        let order = dialect.date_format.as_deref();
        let order = ["dmy", "mdy"].iter().position(|known| Some(*known) == order);
        Self([dialect.decimal.map(|mark| (mark == ',').into()), order].map(Cell::new))
    }

    #[inline]
    pub fn get(&self, question: Question) -> Option<usize> {
        self.0[question as usize].get()
    }

    pub fn set(&self, question: Question, answer: usize) {
        self.0[question as usize].set(Some(answer));
    }

    /// The reading that fits the habit, or `None` if there is no reading at all.
    pub fn choose<T: PartialEq>(
        &self,
        question: Question,
        text: &str,
        mut readings: [Option<T>; 2],
    ) -> Result<Option<T>, Misfit> {
        let answer = match (&readings, self.get(question)) {
            ([a, b], _) if a == b => 0,
            (_, Some(answer)) if readings[answer].is_some() => answer,
            (_, Some(answer)) => {
                let (has, expected) = (question.answer(1 - answer), question.answer(answer));
                return Err(Misfit::Bad(format!(
                    "{} has {has}, but this column is read with {expected}; correct it, or {}",
                    quoted(text),
                    question.remedy()
                )));
            }
            ([Some(_), Some(_)], None) => {
                let point_is_likely = question == Question::Decimal && text.contains('.');
                let [a, b] = [0, 1].map(|answer| question.answer(answer));
                let (text, remedy) = (quoted(text), question.remedy());
                let problem = format!("{text} can be read with {a} or with {b}; {remedy}");
                return Err(Misfit::Unsure(Some(Doubt { question, point_is_likely }), problem));
            }
            ([_, second], None) => {
                self.set(question, second.is_some().into());
                second.is_some().into()
            }
        };
        Ok(readings[answer].take())
    }
}

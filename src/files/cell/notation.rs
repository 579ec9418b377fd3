//! What a column has shown about how it writes numbers and dates.

use std::cell::Cell;

use super::{CellError, number, time};
use crate::files::Dialect;
use crate::files::error::quoted;

/// A matter on which files differ. Each has two answers, numbered as its readings are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Convention {
    /// A decimal point, or a decimal comma?
    Decimal,
    /// The day first, or the month?
    DateOrder,
}

/// A cell that can be read by either form of a convention.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ambiguity {
    pub convention: Convention,
    /// Set for `1.234`, and for `1,234` where an integer belongs.
    pub(super) point_is_likely: bool,
}

impl Ambiguity {
    /// The answer to take when the nearby rows give none. A file with semicolons gets none, since
    /// those come from where the decimal mark is a comma.
    pub fn presumption(self, semicolons: bool) -> Option<usize> {
        (self.point_is_likely && !semicolons).then_some(0)
    }
}

impl Convention {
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
pub(crate) struct Notation([Cell<Option<usize>>; 2]);

impl Notation {
    pub fn new(dialect: &Dialect) -> Self {
        let order = dialect.date_format.as_deref();
        let order = ["dmy", "mdy"].iter().position(|known| Some(*known) == order);
        Self([dialect.decimal.map(|mark| (mark == ',').into()), order].map(Cell::new))
    }

    #[inline]
    pub fn get(&self, convention: Convention) -> Option<usize> {
        self.0[convention as usize].get()
    }

    pub fn set(&self, convention: Convention, answer: usize) {
        self.0[convention as usize].set(Some(answer));
    }

    /// The reading that fits the notation, or `None` if there is no reading at all.
    pub fn choose<T: PartialEq>(
        &self,
        convention: Convention,
        text: &str,
        mut readings: [Option<T>; 2],
    ) -> Result<Option<T>, CellError> {
        let answer = match (&readings, self.get(convention)) {
            ([a, b], _) if a == b => 0,
            (_, Some(answer)) if readings[answer].is_some() => answer,
            (_, Some(answer)) => {
                let has = convention.answer(1 - answer);
                let expected = convention.answer(answer);
                return Err(CellError::Invalid(format!(
                    "{} has {has}, but this column is read with {expected}; correct it, or {}",
                    quoted(text),
                    convention.remedy()
                )));
            }
            ([Some(_), Some(_)], None) => {
                let point_is_likely = convention == Convention::Decimal && text.contains('.');
                let [a, b] = [0, 1].map(|answer| convention.answer(answer));
                let text = quoted(text);
                let remedy = convention.remedy();
                let problem = format!("{text} can be read with {a} or with {b}; {remedy}");
                return Err(CellError::Ambiguous(
                    Some(Ambiguity { convention, point_is_likely }),
                    problem,
                ));
            }
            ([_, second], None) => {
                self.set(convention, second.is_some().into());
                second.is_some().into()
            }
        };
        Ok(readings[answer].take())
    }
}

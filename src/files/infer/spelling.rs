//! Tells the cells that look like numbers, but that a numeric field would change.
//!
//! `19.90` and `1,250.5` are numbers written in a usual way, and a field keeps their values. The
//! version `1.10` and the list `101,205,310` are not numbers, and only their text keeps them.

use foldhash::HashMap;

use crate::files::error::quoted;
use crate::files::number;
use crate::value::Value;

/// How many of a column's fractions are remembered, to find one that is written in two ways.
const MAX_REMEMBERED: usize = 1024;

/// The numeric types that keep a cell.
pub(super) struct NumericFit {
    pub as_integer: bool,
    pub as_float: bool,
    /// Whether a float has too few digits for it, which no flag can change.
    pub loses_digits: bool,
}

/// How the numbers of one column are written.
#[derive(Default)]
pub(super) struct Spellings {
    /// For each fraction without its trailing zeros, how many of those it had.
    trailing_zeros: HashMap<String, usize>,
    /// How many digits tenths are written with, by their whole part and by whether they are zero.
    digits_of_tenths: HashMap<(u16, bool), usize>,
    /// The first cell with several groups of three digits.
    first_grouped: Option<String>,
    /// Whether any cell is something else than groups of exactly three digits.
    has_other_shape: bool,
}

impl Spellings {
    /// Takes note of a cell that reads as a number with this decimal mark. `is_exact` is set where
    /// the file or the title says that the cell is text, so that it must come back to the letter.
    /// `is_number` is set where the user says the opposite, so that only lost digits count.
    pub fn observe(
        &mut self,
        text: &str,
        decimal_mark: char,
        is_exact: bool,
        is_number: bool,
    ) -> NumericFit {
        let is_triple =
            |group: &str| group.len() == 3 && group.bytes().all(|byte| byte.is_ascii_digit());
        let group_mark = if decimal_mark == '.' { ',' } else { '.' };
        if self.has_other_shape || is_number || !text.split(group_mark).all(is_triple) {
            self.has_other_shape = true;
        } else if text.contains(group_mark) {
            self.first_grouped.get_or_insert_with(|| text.into());
        }
        if is_exact {
            // Data frames write the code 7 as `7.0`.
            let whole = text.strip_suffix(".0").unwrap_or(text);
            return NumericFit {
                as_integer: whole.parse::<i128>().is_ok_and(|number| number.to_string() == whole),
                as_float: text.parse().is_ok_and(|float| Value::Float(float).to_string() == text),
                loses_digits: false,
            };
        }
        let may_lose_digits = text.len() > 15 || text.contains(['e', 'E']);
        let loses_digits = may_lose_digits && {
            let [with_point, with_comma] = number::readings(text);
            let reading = if decimal_mark == '.' {
                with_point.or(with_comma)
            } else {
                with_comma.or(with_point)
            };
            reading.is_some_and(|reading| !number::survives_as_float(&reading))
        };
        let zeros_matter = !is_number
            && (self.mixes_tenths(text, decimal_mark)
                || self.is_second_spelling(text, decimal_mark));
        NumericFit {
            loses_digits,
            as_integer: !zeros_matter,
            as_float: !loses_digits && !zeros_matter,
        }
    }

    /// Whether the column writes the tenths of one whole number with both one digit and two, like
    /// `3.9` and `3.10`, or `250.0` and `250.00`. Versions and codes do that, but no number format.
    fn mixes_tenths(&mut self, text: &str, decimal_mark: char) -> bool {
        let Some((whole, fraction)) = text.split_once(decimal_mark) else { return false };
        let ([tenths] | [tenths, b'0']) = fraction.as_bytes() else { return false };
        let Ok(whole) = whole.parse() else { return false };
        let digits =
            self.digits_of_tenths.entry((whole, *tenths == b'0')).or_insert(fraction.len());
        *digits != fraction.len()
    }

    /// Whether the column has the same fraction with other trailing zeros, like `1.1` and `1.10`.
    /// A float would make the two one value.
    fn is_second_spelling(&mut self, text: &str, decimal_mark: char) -> bool {
        let trimmed = text.trim_end_matches('0');
        if !trimmed.contains(decimal_mark)
            || trimmed.ends_with(decimal_mark)
            || text.contains(['e', 'E'])
        {
            return false;
        }
        let zeros = text.len() - trimmed.len();
        match self.trailing_zeros.get(trimmed) {
            Some(known) => *known != zeros,
            None => {
                if self.trailing_zeros.len() < MAX_REMEMBERED {
                    self.trailing_zeros.insert(trimmed.into(), zeros);
                }
                false
            }
        }
    }

    /// Whether every cell so far is made of groups of three digits.
    pub fn may_be_groups(&self) -> bool {
        !self.has_other_shape
    }

    /// Why the column is text, if every cell could as well be a list of ids or a telephone number.
    /// Real amounts do not all start with three digits.
    pub fn reason_for_text(&self) -> Option<String> {
        let example = self.first_grouped.as_ref().filter(|_| !self.has_other_shape)?;
        let mark = if example.contains(',') { '.' } else { ',' };
        Some(format!(
            "{} could be a list or a code; if it is a number, pass --decimal {mark}",
            quoted(example)
        ))
    }
}

//! The different values of a column, which show whether two columns name the same nodes.

use std::borrow::Cow;

use foldhash::HashMap;

use super::LEAST_TELLING_KEY;
use crate::files::read::Batch;

pub(super) struct DistinctValues<'b> {
    /// Each value, with the first row that has it.
    first_rows: HashMap<Cow<'b, str>, usize>,
    cells: usize,
}

impl<'b> DistinctValues<'b> {
    pub fn of(batch: &'b Batch, column: usize) -> Self {
        let mut values = Self { first_rows: HashMap::default(), cells: 0 };
        for (at, row) in batch.rows().enumerate() {
            let Some(cell) = row.get(column).present() else { continue };
            values.first_rows.entry(cell.spelling()).or_insert(at);
            values.cells += 1;
        }
        values
    }

    pub fn len(&self) -> usize {
        self.first_rows.len()
    }

    pub fn repeats(&self) -> bool {
        self.len() < self.cells
    }

    /// Whether all are whole numbers, and more than the two of a flag.
    pub fn are_ids(&self) -> bool {
        self.len() > 2 && self.first_rows.keys().all(|value| value.parse::<u64>().is_ok())
    }

    pub fn has_any_of(&self, other: &Self) -> bool {
        self.first_rows.keys().any(|value| other.first_rows.contains_key(value))
    }

    /// Whether a tenth of the smaller column's values are in the other too. Small numbers do not
    /// count, and nor do values in the same row, as where one column is a copy of the other.
    pub fn overlaps(&self, other: &Self) -> bool {
        let is_shared = |(value, row): &(&Cow<'_, str>, &usize)| {
            other.first_rows.get(*value).is_some_and(|other_row| other_row != *row)
                && value.parse::<i64>().ok().is_none_or(|number| number >= LEAST_TELLING_KEY)
        };
        let shared = self.first_rows.iter().filter(is_shared).count();
        shared > 0 && shared * 10 >= self.len().min(other.len())
    }
}

//! Tells whether the numbers at the two ends of a file's edges look like two separate sets of ids.

use crate::files::cell::Cell;

/// With fewer rows, or a narrower range, the ends differ by chance.
const LEAST_ROWS: u64 = 12;
const LEAST_SPAN: u64 = 3;

/// The whole numbers at one end.
#[derive(Clone, Copy)]
pub(super) struct IdRange {
    least: u64,
    most: u64,
    rows: u64,
}

impl IdRange {
    pub const EMPTY: Self = Self { least: u64::MAX, most: 0, rows: 0 };

    pub fn add(&mut self, cell: Cell<'_>) {
        if let Some(id) = cell.text().and_then(|text| text.parse().ok()) {
            self.least = self.least.min(id);
            self.most = self.most.max(id);
            self.rows += 1;
        }
    }

    /// Whether the ranges do not meet, or both count from the start and one runs much further.
    /// Within one set of nodes, the highest ids stand at both ends.
    pub fn is_apart_from(self, other: Self) -> bool {
        let is_telling =
            |range: Self| range.rows >= LEAST_ROWS && range.most - range.least >= LEAST_SPAN;
        let shorter = self.most.min(other.most);
        let longer = self.most.max(other.most);
        let later_start = self.least.max(other.least);
        is_telling(self)
            && is_telling(other)
            && (later_start > shorter || (later_start <= 1 && longer - shorter >= shorter / 2))
    }
}

impl std::fmt::Display for IdRange {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{} to {}", self.least, self.most)
    }
}

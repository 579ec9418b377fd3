//! Keeps count of what became of the lines that may not be rows.

use crate::files::read::doubt::{Doubt, DoubtfulRows, REMEDY};
use crate::files::read::skipped::{Skip, SkippedLines};
use crate::files::read::{Batch, Row};

/// The doubtful lines of one file.
#[derive(Default)]
pub(super) struct DoubtfulLines {
    loaded: DoubtfulRows,
    pub skipped: SkippedLines,
    /// The lines of the present batch that were refused.
    refused: foldhash::HashSet<u64>,
}

impl DoubtfulLines {
    /// Takes note of a row that does not fit the schema. Returns its problem, unless the misfit
    /// shows that the line is no row.
    pub fn refuse(&mut self, row: Row<'_>, problem: String) -> Option<String> {
        let Some(doubt) = row.doubt() else { return Some(problem) };
        self.refused.insert(row.line());
        if doubt != Doubt::Strong {
            return Some(format!("{problem}; {REMEDY}"));
        }
        let why = if row.source().starts_with(['#', '%']) { Skip::Comment } else { Skip::Title };
        self.skipped.add(why, row.line(), row.source());
        None
    }

    /// Counts the doubtful rows of a batch that were loaded.
    pub fn finish_batch(&mut self, batch: &Batch) {
        for (row, _) in batch.doubtful_rows() {
            if !self.refused.contains(&row.line()) {
                self.loaded.add(row);
            }
        }
        self.refused.clear();
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.skipped.warning().into_iter().chain(self.loaded.warning())
    }
}

//! Lines that could be rows, or remarks or totals, and what becomes of them.

use super::FileInfo;
use super::batch::{Batch, Row};
use crate::files::error::{FileError, Result, counted, quoted};

/// How far it is doubted that a line is a row, from least to most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Doubt {
    /// It is read as a row, with a warning.
    Slight,
    /// The two readings are close. Inference stops, and a declared schema takes it as a row.
    Even,
    /// It would not fit the types of the other rows. Inference skips it, and a declared schema
    /// takes it only if it fits.
    Strong,
}

/// The flag that leaves doubtful lines out.
pub(crate) const REMEDY: &str = "if it is a remark or a total, pass --skip-remarks";

/// Stops at the first line that only a declared schema or a flag can settle.
pub(crate) fn stop_if_even(batch: &Batch, file: &FileInfo) -> Result<()> {
    let Some((row, _)) = batch.doubtful_rows().find(|(_, doubt)| *doubt == Doubt::Even) else {
        return Ok(());
    };
    let problem = format!(
        "{} could be a row, or a remark or a total; pass --comment none to load it, or \
         --skip-remarks to leave it out",
        quoted(row.source())
    );
    Err(FileError::Ambiguous(file.bad_row(row.line(), None, problem)))
}

/// The doubtful lines of one file that were read as rows.
#[derive(Default)]
pub(crate) struct DoubtfulRows {
    count: u64,
    /// The number and the start of the first.
    first: Option<(u64, String)>,
}

impl DoubtfulRows {
    pub fn add(&mut self, row: Row<'_>) {
        self.count += 1;
        self.first.get_or_insert_with(|| (row.line(), quoted(row.source())));
    }

    pub fn warning(&self) -> Option<String> {
        let (line, text) = self.first.as_ref()?;
        let others = match self.count - 1 {
            0 => String::new(),
            others => format!(", like {} below it", counted(others, "doubtful line")),
        };
        Some(format!("line {line}, {text}, was read as a row{others}; {REMEDY}"))
    }
}

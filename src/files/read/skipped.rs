//! Counts the lines of a file that are not data, so that none is dropped without a word.

use super::batch::Batch;
use crate::files::error::{counted, quoted};

/// Why a line is not data.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Skip {
    Comment,
    /// A title above the table, or a remark or a total within or below it.
    Title,
    RepeatedHeader,
}

#[derive(Default)]
pub(crate) struct SkippedLines {
    /// By [`Skip`].
    counts: [u64; 3],
    /// The number and the start of the first line that was skipped.
    first: Option<(u64, String)>,
}

impl SkippedLines {
    #[cold]
    pub fn add(&mut self, why: Skip, line: u64, text: &str) {
        self.counts[why as usize] += 1;
        self.first.get_or_insert_with(|| (line, quoted(text.trim_end_matches([',', ';', '\t']))));
    }

    pub fn count(&self) -> u64 {
        self.counts.iter().sum()
    }

    pub fn warning(&self) -> Option<String> {
        let (line, text) = self.first.as_ref()?;
        let nouns = ["comment", "title", "repeated header"];
        let kinds = self.counts.iter().zip(nouns).filter(|(count, _)| **count > 0);
        let kinds: Vec<_> = kinds.map(|(count, noun)| counted(*count, noun)).collect();
        Some(format!(
            "skipped {} ({}), starting with line {line}, {text}; if that is data, pass --comment none",
            counted(self.count(), "line"),
            kinds.join(", "),
        ))
    }

    /// Tells a file's last batch what was skipped.
    pub fn report(&self, batch: &mut Batch) {
        batch.skipped_lines = self.count();
        batch.warnings.extend(self.warning());
    }
}

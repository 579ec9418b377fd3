//! Counts the lines of a file that are not data, so that none is dropped without a word.

use super::batch::Batch;
use crate::files::error::{counted, quoted};

/// Why a line is not data.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Skip {
    Comment,
    /// A title above the table, or a remark or a total within or below it.
    Title,
    RepeatedHeader,
}

#[derive(Default)]
pub(super) struct SkippedLines {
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

    /// Tells a file's last batch what was skipped.
    pub fn report(&self, batch: &mut Batch) {
        let Some((line, text)) = &self.first else { return };
        batch.skipped_lines = self.counts.iter().sum();
        let nouns = ["comment", "title", "repeated header"];
        let kinds = self.counts.iter().zip(nouns).filter(|(count, _)| **count > 0);
        let kinds: Vec<_> = kinds.map(|(count, noun)| counted(*count, noun)).collect();
        batch.warnings.push(format!(
            "skipped {} ({}), starting with line {line}, {text}; if that is data, pass --comment none",
            counted(batch.skipped_lines, "line"),
            kinds.join(", "),
        ));
    }
}

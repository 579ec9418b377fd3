//! A progress line on standard error, drawn only if that is a terminal.

use indicatif::{ProgressFinish, ProgressStyle};

use super::printable;

/// It disappears when it is dropped.
pub struct ProgressBar(indicatif::ProgressBar);

impl ProgressBar {
    pub fn new() -> Self {
        Self(indicatif::ProgressBar::no_length().with_finish(ProgressFinish::AndClear))
    }

    /// Shows a message and, if the total is known, how much of it is done.
    pub fn show(&self, message: &str, done: u64, total: Option<u64>) {
        if self.0.is_hidden() {
            return;
        }
        let template = match total {
            Some(_) => "{bar:24} {percent:>3}% {wide_msg}",
            None => "{spinner} {wide_msg}",
        };
        if let Ok(style) = ProgressStyle::with_template(template) {
            self.0.set_style(style);
        }
        self.0.set_message(printable(message).into_owned());
        self.0.update(|state| {
            state.set_len(total.unwrap_or(u64::MAX));
            state.set_pos(done);
        });
    }

    /// Shows how much of a file has been read.
    pub fn reading(&self, at: capngraph::files::Reading<'_>) {
        self.show(&format!("{}: {} rows", at.file, at.rows), at.bytes, at.total_bytes);
    }

    /// Shows how far an evolution or an upgrade has come.
    pub fn step(&self, progress: capngraph::Progress<'_>) {
        let capngraph::Progress { description, step, steps, records, .. } = progress;
        self.show(&format!("{step}/{steps} {description}: {records} records"), records, None);
    }
}

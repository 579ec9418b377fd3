//! What can go wrong with a file, and where.

use std::fmt;

use crate::error::Error;

pub(super) type Result<T, E = FileError> = std::result::Result<T, E>;

/// Why an import, an export or an inference failed. A failed import has changed nothing.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FileError {
    /// A row, or the header, does not fit the schema.
    #[error("{0}")]
    Row(Box<BadRow>),
    /// A value or a header can be read in two ways, and the file does not show which is meant.
    #[error("{0}")]
    Ambiguous(Box<BadRow>),
    /// The file as a whole cannot be read.
    #[error("{file}: {problem}")]
    #[non_exhaustive]
    Unreadable {
        /// The file's name.
        file: String,
        /// What is wrong, and what to do.
        problem: String,
    },
    /// The output did not take what was written.
    #[error("cannot write the output: {0}")]
    Output(#[from] std::io::Error),
    /// The store refused or failed.
    #[error(transparent)]
    Graph(#[from] Error),
}

/// A place in a file, and what is wrong there.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BadRow {
    /// The file's name.
    pub file: String,
    /// The line on which the row starts, from 1. In a Parquet file or a sheet, the row's number.
    pub line: u64,
    /// The column, if the fault lies in one.
    pub column: Option<String>,
    /// The value, what is wrong with it, and what to do.
    pub problem: String,
    /// What `line` counts.
    pub(super) unit: &'static str,
}

impl fmt::Display for BadRow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} {}", self.file, self.unit, self.line)?;
        self.column.iter().try_for_each(|column| write!(f, ", column {}", quoted(column)))?;
        write!(f, ": {}", self.problem)
    }
}

impl FileError {
    /// Whether the same call may succeed if it is made again. Only an error of the store
    /// [can be](Error::is_retryable).
    pub fn is_retryable(&self) -> bool {
        matches!(self, Self::Graph(error) if error.is_retryable())
    }

    pub(super) fn stopped(file: &str) -> Self {
        Self::unreadable(file, "the import was stopped")
    }

    pub(super) fn unreadable(file: &str, problem: impl ToString) -> Self {
        Self::Unreadable { file: file.into(), problem: problem.to_string() }
    }
}

/// Text for a message: in quotes, with control characters escaped, and cut short if it is long.
pub(super) fn quoted(text: &str) -> String {
    crate::Value::from(text).brief().replace(r"\\", r"\")
}

/// A count with its noun, like `3 lines` or `1 line`.
pub(super) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Text as one word of a shell command that a message suggests.
pub(super) fn argument(text: &str) -> String {
    let plain = |c: char| c.is_alphanumeric() || "/._".contains(c);
    match text {
        _ if !text.is_empty() && text.len() < 60 && text.chars().all(plain) => text.into(),
        _ if text.len() < 60 && !text.contains(|c: char| c == '\'' || c.is_control()) => {
            format!("'{text}'")
        }
        _ => quoted(text),
    }
}

//! Turns the library's errors into the exceptions of `capngraph._errors`.

use std::panic::{AssertUnwindSafe, catch_unwind};

use capngraph::files::FileError;
use capngraph::query::{Code, QueryError};
use capngraph::snapshot::SnapshotError;
use capngraph::{Error, SchemaError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

/// An error that can be made without the GIL, on any thread.
pub enum Failure {
    Graph(Error),
    File(FileError),
    Snapshot(SnapshotError),
    /// One of the binding's own, with its kind and its message.
    Own(&'static str, String),
}

pub type Outcome<T> = Result<T, Failure>;

impl Failure {
    pub fn own(kind: &'static str, message: impl Into<String>) -> Self {
        Self::Own(kind, message.into())
    }

    /// The exception. `text` is the statement that failed, if one did.
    pub fn into_exception(self, py: Python<'_>, text: Option<&str>) -> PyErr {
        self.build(py, text).map_or_else(|error| error, PyErr::from_value)
    }

    fn build<'py>(self, py: Python<'py>, text: Option<&str>) -> PyResult<Bound<'py, PyAny>> {
        let details = PyDict::new(py);
        let (kind, message) = match self {
            Self::Graph(error) => {
                details.set_item("is_retryable", error.is_retryable())?;
                (describe(&error, text, &details)?, error.to_string())
            }
            Self::File(error) => {
                if let FileError::Row(row) | FileError::Ambiguous(row) = &error {
                    details.set_item("file", &row.file)?;
                    details.set_item("line", row.line)?;
                    details.set_item("column_name", &row.column)?;
                } else if let FileError::Unreadable { file, .. } = &error {
                    details.set_item("file", file)?;
                }
                ("File".into(), error.to_string())
            }
            Self::Snapshot(error) => {
                details.set_item("is_retryable", error.is_retryable())?;
                ("Snapshot".into(), error.to_string())
            }
            Self::Own(kind, message) => (kind.into(), message),
        };
        py.import("capngraph._errors")?.call_method1("build", (kind, message, details))
    }
}

/// Fills in an error's details, and returns its kind.
fn describe(error: &Error, text: Option<&str>, details: &Bound<'_, PyDict>) -> PyResult<String> {
    match error {
        Error::Violation(violation) => details.set_item("rule", &violation.rule)?,
        Error::Query(query) => {
            describe_place(query, text, details)?;
            if let Some(cause) = query.store_error() {
                return describe(cause, text, details);
            }
            if query.code() == Code::WriteInReadTransaction {
                return Ok("ReadOnly".into());
            }
        }
        _ => {}
    }
    Ok(format!("{:?}", error.kind()))
}

fn describe_place(
    error: &QueryError,
    text: Option<&str>,
    details: &Bound<'_, PyDict>,
) -> PyResult<()> {
    let (line, column) = error.line_and_column().unzip();
    // Python counts characters, and the library bytes.
    let characters = |bytes: usize| Some(text?.get(..bytes)?.chars().count());
    let span = error.span().and_then(|span| characters(span.start).zip(characters(span.end)));
    details.set_item("line", line)?;
    details.set_item("column", column)?;
    details.set_item("span", span)?;
    details.set_item("code", format!("{:?}", error.code()))?;
    details.set_item("suggestion", error.suggestion())
}

/// Runs `body`, and turns a panic into a failure.
pub fn without_panic<T>(body: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
    catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("it panicked");
        Err(Failure::own("Internal", format!("a bug in capngraph: {text}")))
    })
}

/// The error for a value that cannot be converted without loss.
pub fn inconvertible(message: impl Into<String>) -> PyErr {
    Failure::own("Conversion", message).into()
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        Python::attach(|py| failure.into_exception(py, None))
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Graph(error)
    }
}

impl From<SchemaError> for Failure {
    fn from(error: SchemaError) -> Self {
        Self::Graph(error.into())
    }
}

impl From<FileError> for Failure {
    fn from(error: FileError) -> Self {
        match error {
            FileError::Graph(error) => Self::Graph(error),
            other => Self::File(other),
        }
    }
}

impl From<SnapshotError> for Failure {
    fn from(error: SnapshotError) -> Self {
        match error {
            SnapshotError::Graph(error) => Self::Graph(error),
            other => Self::Snapshot(other),
        }
    }
}

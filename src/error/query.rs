//! The errors and warnings of queries.

use std::fmt;
use std::ops::Range;

use capngraph_cypher::{Class, Code, Span, line_and_column, render};

use super::{Error, ErrorKind};

/// When a query's error was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Phase {
    /// Before the query ran.
    Compile,
    /// While it ran.
    Run,
}

/// A message about a part of a query's text.
#[derive(Clone, Debug)]
struct Report {
    message: String,
    suggestion: Option<String>,
    /// The bytes that it is about, and the line and column of the first.
    place: Option<(Range<usize>, (usize, usize))>,
    /// The message, with the line of the query and a marker.
    rendered: String,
}

impl Report {
    fn new(text: &str, span: Option<Span>, message: String, suggestion: Option<String>) -> Self {
        let range = span.map(|span| span.start as usize..span.end as usize);
        Self {
            rendered: match span {
                Some(span) => render(text, span, &message, suggestion.as_deref()),
                None => message.clone(),
            },
            place: range.map(|range| (range.clone(), line_and_column(text, range.start))),
            message,
            suggestion,
        }
    }
}

/// Why a query was refused, or failed. It displays with the line of the query that is at fault.
///
/// ```
/// use capngraph::query::Code;
///
/// # let graph = flights::sample()?;
/// let txn = graph.read()?;
/// let Err(capngraph::Error::Query(error)) = txn.query("MATCH (a:Airport) RETURN a.citty", ()) else {
///     panic!("an Airport has no such field");
/// };
/// assert_eq!(error.code(), Code::UnknownProperty);
/// assert_eq!(error.suggestion(), Some("city"));
/// # Ok::<(), capngraph::Error>(())
/// ```
#[derive(Debug)]
pub struct QueryError {
    class: Class,
    code: Code,
    phase: Phase,
    report: Report,
    cause: Option<Error>,
}

impl QueryError {
    #[cold]
    pub(crate) fn refused(text: &str, error: capngraph_cypher::Error) -> Error {
        let report =
            Report::new(text, Some(error.span), error.message.clone(), error.suggestion.clone());
        let phase = Phase::Compile;
        Error::Query(Box::new(Self {
            class: error.class,
            code: error.code,
            phase,
            report,
            cause: None,
        }))
    }

    #[cold]
    pub(crate) fn failed(
        text: &str,
        span: Option<Span>,
        class: Class,
        code: Code,
        message: String,
    ) -> Error {
        let report = Report::new(text, span, message, None);
        Error::Query(Box::new(Self { class, code, phase: Phase::Run, report, cause: None }))
    }

    /// Gives an error of the store its place in the query, if the query caused it.
    #[cold]
    pub(crate) fn caused(text: &str, span: Option<Span>, cause: Error) -> Error {
        let (class, code) = match cause.kind() {
            ErrorKind::HasEdges => (Class::ConstraintVerificationFailed, Code::DeleteConnectedNode),
            ErrorKind::Duplicate | ErrorKind::Constraint => {
                (Class::ConstraintVerificationFailed, Code::Refused)
            }
            ErrorKind::NotFound => (Class::EntityNotFound, Code::DeletedEntityAccess),
            ErrorKind::InvalidValue => (Class::TypeError, Code::InvalidPropertyType),
            ErrorKind::Limit => (Class::ResourceError, Code::LimitExceeded),
            ErrorKind::WrongType | ErrorKind::UnknownName | ErrorKind::InvalidRequest => {
                (Class::SemanticError, Code::Refused)
            }
            ErrorKind::Other => (Class::ProcedureError, Code::Refused),
            _ => return cause,
        };
        let report = Report::new(text, span, cause.to_string(), None);
        Error::Query(Box::new(Self { class, code, phase: Phase::Run, report, cause: Some(cause) }))
    }

    /// The broad type of the error, as openCypher names it.
    pub fn class(&self) -> Class {
        self.class
    }

    /// The exact cause.
    pub fn code(&self) -> Code {
        self.code
    }

    /// Whether the query had begun to run.
    pub fn phase(&self) -> Phase {
        self.phase
    }

    /// What is wrong, without the place or the suggestion.
    pub fn message(&self) -> &str {
        &self.report.message
    }

    /// The known name that is closest to a misspelt one.
    pub fn suggestion(&self) -> Option<&str> {
        self.report.suggestion.as_deref()
    }

    /// The bytes of the query's text that are at fault. A deadline, for one, may have no place.
    pub fn span(&self) -> Option<Range<usize>> {
        self.report.place.as_ref().map(|(span, _)| span.clone())
    }

    /// Where [`span`](Self::span) starts. Both count from one, and the column counts characters.
    pub fn line_and_column(&self) -> Option<(usize, usize)> {
        self.report.place.as_ref().map(|(_, position)| *position)
    }

    /// The store's own error, if it refused a write. A broken constraint is an [`Error::Violation`].
    pub fn store_error(&self) -> Option<&Error> {
        self.cause.as_ref()
    }

    pub(super) fn kind(&self) -> ErrorKind {
        match (&self.cause, self.code, self.phase) {
            (Some(cause), ..) => cause.kind(),
            (_, Code::LimitExceeded, _) => ErrorKind::Limit,
            (_, Code::MemoryExceeded, _) => ErrorKind::BudgetExceeded,
            (_, Code::DeadlineExceeded, _) => ErrorKind::DeadlineExceeded,
            (_, Code::Cancelled, _) => ErrorKind::Cancelled,
            (_, _, Phase::Compile) => ErrorKind::InvalidQuery,
            (_, _, Phase::Run) => ErrorKind::QueryFailed,
        }
    }
}

impl fmt::Display for QueryError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.report.rendered)
    }
}

// The message already has the cause's, so the cause is not given as a source.
impl std::error::Error for QueryError {}

/// Something in a query that is allowed, but is likely to be a mistake.
#[derive(Clone, Debug)]
pub struct QueryWarning {
    code: Code,
    report: Report,
}

impl QueryWarning {
    pub(crate) fn new(text: &str, warning: capngraph_cypher::Warning) -> Self {
        let report = Report::new(text, Some(warning.span), warning.message, warning.suggestion);
        Self { code: warning.code, report }
    }

    /// What it warns of.
    pub fn code(&self) -> Code {
        self.code
    }

    /// What looks wrong, without the place or the suggestion.
    pub fn message(&self) -> &str {
        &self.report.message
    }

    /// The known name that is closest to an unknown one.
    pub fn suggestion(&self) -> Option<&str> {
        self.report.suggestion.as_deref()
    }

    /// The bytes of the query's text that it is about.
    pub fn span(&self) -> Range<usize> {
        self.report.place.as_ref().map(|(span, _)| span.clone()).unwrap_or_default()
    }
}

impl fmt::Display for QueryWarning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.report.rendered)
    }
}

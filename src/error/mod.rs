//! The one error type of the library.

pub(crate) mod advice;
mod kind;
#[cfg(feature = "query")]
pub(crate) mod query;

use std::path::PathBuf;

use capngraph_schema::SchemaError;

pub use self::kind::ErrorKind;
use crate::id::{Id, NodeId};

/// A result whose error is [`Error`] unless another is named.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an operation failed. Each message says what went wrong, where, and what to do.
///
/// To act on an error, match on its [`kind`](Self::kind) or ask [`is_retryable`](Self::is_retryable).
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The operating system refused a read or a write.
    #[error("{}: {source}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file or directory.
        path: PathBuf,
        /// The operating system's error.
        source: std::io::Error,
    },
    /// The disk, a quota, a file-size limit or the address space is used up. Nothing was committed.
    #[error("{0}")]
    Full(String),
    /// Stored bytes are not what this library writes.
    #[error("the store is damaged: {0}; run `capngraph check`, or restore a backup")]
    Corrupt(String),
    /// The directory holds no store.
    #[error("there is no store at {}; create one with `capngraph init`", .0.display())]
    NoStore(PathBuf),
    /// The directory's data file is truncated, empty or another program's.
    #[error("{} is not a usable capngraph store: {problem}", path.display())]
    #[non_exhaustive]
    NotAStore {
        /// The data file.
        path: PathBuf,
        /// What is wrong with it.
        problem: String,
    },
    /// Something was to be created where data already is.
    #[error("{} already exists; choose another path or remove it first", .0.display())]
    AlreadyExists(PathBuf),
    /// The store's format is not the one that this release writes.
    #[error("{0}")]
    Format(String),
    /// A schema could not be compiled or accepted.
    #[error(transparent)]
    Schema(Box<SchemaError>),
    /// The program's schema disagrees with the stored one.
    #[error("the schema does not match the store: {0}")]
    SchemaMismatch(String),
    /// No type, field, index, constraint or namespace has this name.
    #[error("{0}")]
    UnknownName(String),
    /// A value does not fit the field that it is meant for.
    #[error("{place}: {problem}")]
    #[non_exhaustive]
    InvalidValue {
        /// The type and field.
        place: String,
        /// The value and what is wrong with it.
        problem: String,
    },
    /// The node or edge does not exist.
    #[error("{shown} does not exist")]
    #[non_exhaustive]
    NotFound {
        /// Its id.
        id: Id,
        /// The same as it is displayed, like `Airport:17`.
        shown: String,
    },
    /// An id, or an end of an edge, is of a type that is not allowed there.
    #[error("{0}")]
    WrongType(String),
    /// The node cannot be deleted while it has edges.
    #[error("{shown} still has edges; unlink them first, or detach the node as you delete it")]
    #[non_exhaustive]
    HasEdges {
        /// Its id.
        id: NodeId,
        /// The same as it is displayed, like `Airport:17`.
        shown: String,
    },
    /// A write would break a constraint.
    #[error(transparent)]
    Violation(Box<Violation>),
    /// A stated limit would be passed.
    #[error("{0}")]
    Limit(String),
    /// A walk ran past its deadline or its work budget.
    #[error("{0}")]
    Interrupted(String),
    /// Another transaction or process is in the way. [`Error::kind`] tells whether that will pass.
    #[error("{0}")]
    Busy(String),
    /// The graph was opened for reading only.
    #[error("the graph is open read-only")]
    ReadOnly,
    /// The request makes no sense as it stands.
    #[error("{0}")]
    InvalidRequest(String),
    /// A generated reader or builder failed.
    #[error("a field cannot be read or set: {0}")]
    Capnp(#[from] capnp::Error),
    /// A closure of the caller's failed. [`Error::other`] makes one.
    #[error(transparent)]
    Other(Box<dyn std::error::Error + Send + Sync>),
    /// A query was refused, or failed while it ran. It changed nothing.
    #[cfg(feature = "query")]
    #[error(transparent)]
    Query(Box<query::QueryError>),
}

/// A constraint that a write would have broken.
#[derive(Debug, thiserror::Error)]
#[error("constraint `{rule}` is violated: {problem}")]
#[non_exhaustive]
pub struct Violation {
    /// The name of its [`Rule`](crate::Rule).
    pub rule: String,
    /// The offending value, as it is displayed.
    pub value: String,
    /// The stored record that holds the value, if there is one.
    pub holder: Option<Id>,
    pub(crate) problem: String,
    pub(crate) kind: ErrorKind,
}

impl Error {
    /// Wraps an error or a message of your own, to end a write, a walk or a migration with.
    pub fn other(cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::Other(cause.into())
    }

    #[cold]
    pub(crate) fn corrupt(what: impl std::fmt::Display) -> Self {
        Self::Corrupt(what.to_string())
    }

    pub(crate) fn io(path: impl Into<PathBuf>) -> impl FnOnce(std::io::Error) -> Self {
        move |source| Self::Io { path: path.into(), source }
    }

    /// The error for an unknown `name`. Its message is `missing`, followed by the closest of the
    /// `known` names, or by all of them if none is close and they are few.
    #[cold]
    pub(crate) fn unknown<'a>(
        missing: String,
        name: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        let known: Vec<_> = known.into_iter().collect();
        let wanted: String = name.to_lowercase().chars().take(256).collect();
        let distance = |other: &str| strsim::osa_distance(&wanted, &other.to_lowercase());
        let closest = known.iter().min_by_key(|other| distance(other));
        Self::UnknownName(match closest {
            Some(other) if distance(other) <= wanted.len().div_ceil(3) => {
                format!("{missing}; did you mean `{other}`?")
            }
            Some(_) if known.len() <= 24 => format!("{missing}; there are: {}", known.join(", ")),
            _ => missing,
        })
    }
}

impl From<SchemaError> for Error {
    fn from(error: SchemaError) -> Self {
        Self::Schema(error.into())
    }
}

impl From<std::str::Utf8Error> for Error {
    fn from(error: std::str::Utf8Error) -> Self {
        Self::Capnp(error.into())
    }
}

impl From<capnp::NotInSchema> for Error {
    fn from(error: capnp::NotInSchema) -> Self {
        Self::Capnp(error.into())
    }
}

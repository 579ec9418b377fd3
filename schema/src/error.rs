//! What can be wrong with a schema.

use std::path::PathBuf;

/// A schema could not be read, compiled or accepted.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SchemaError {
    /// A file could not be read or written.
    #[error("{}: {source}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// The operating system's error.
        source: std::io::Error,
    },
    /// The Cap'n Proto compiler refused the file.
    #[error("{} does not compile: {detail}", path.display())]
    #[non_exhaustive]
    Compile {
        /// The schema's main file.
        path: PathBuf,
        /// What the compiler said, or where it said it.
        detail: String,
    },
    /// The file is good Cap'n Proto, but not a good graph schema.
    #[error("{place}: {problem}")]
    #[non_exhaustive]
    Invalid {
        /// The struct, or the struct and field.
        place: String,
        /// The mistake and its remedy.
        problem: String,
    },
    /// The compiled form is damaged.
    #[error("the compiled schema cannot be read: {0}")]
    Malformed(String),
}

impl SchemaError {
    pub(crate) fn invalid(place: impl Into<String>, problem: impl Into<String>) -> Self {
        Self::Invalid { place: place.into(), problem: problem.into() }
    }

    #[doc(hidden)]
    pub fn io(path: impl Into<PathBuf>) -> impl FnOnce(std::io::Error) -> Self {
        move |source| Self::Io { path: path.into(), source }
    }
}

macro_rules! malformed_from {
    ($($source:ty),*) => {$(
        impl From<$source> for SchemaError {
            fn from(error: $source) -> Self {
                Self::Malformed(error.to_string())
            }
        }
    )*};
}
malformed_from!(capnp::Error, capnp::NotInSchema, std::str::Utf8Error);

pub(crate) type Result<T> = std::result::Result<T, SchemaError>;

//! The error of a conversion, which gathers the path to the offending value as it unwinds.

use std::fmt::Display;

use crate::error::Error;

#[derive(Debug, thiserror::Error)]
pub(super) enum ConversionError {
    #[error("{problem}")]
    Value {
        /// Like `.stops[2].code`.
        path: String,
        problem: String,
    },
    /// The record could not be read.
    #[error(transparent)]
    Store(Box<Error>),
}

pub(super) type Converted<T> = Result<T, ConversionError>;

impl ConversionError {
    pub fn new(problem: impl Display) -> Self {
        Self::Value { path: String::new(), problem: problem.to_string() }
    }

    pub fn in_field(self, name: &str) -> Self {
        self.inside(&format!(".{name}"))
    }

    pub fn in_item(self, index: usize) -> Self {
        self.inside(&format!("[{index}]"))
    }

    fn inside(mut self, step: &str) -> Self {
        if let Self::Value { path, .. } = &mut self {
            path.insert_str(0, step);
        }
        self
    }

    /// `root` names the record or the type that the path starts from.
    pub fn at(self, root: &str) -> Error {
        match self {
            Self::Value { path, problem } => {
                Error::InvalidValue { place: format!("{root}{path}"), problem }
            }
            Self::Store(error) => *error,
        }
    }
}

impl From<Error> for ConversionError {
    fn from(error: Error) -> Self {
        Self::Store(error.into())
    }
}

impl serde_core::de::Error for ConversionError {
    fn custom<T: Display>(problem: T) -> Self {
        Self::new(problem)
    }

    fn missing_field(field: &'static str) -> Self {
        Self::new("there is no such value; if it may be absent, use an `Option`").in_field(field)
    }
}

impl serde_core::ser::Error for ConversionError {
    fn custom<T: Display>(problem: T) -> Self {
        Self::new(problem)
    }
}

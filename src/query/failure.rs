//! Errors of a running query, before they are joined with the query's text.

use capngraph_cypher::{Class, Code, Span};

pub(crate) type Outcome<T> = Result<T, Failure>;

/// Why a query stopped, and where. It is boxed so that an [`Outcome`] stays small.
#[derive(Debug)]
pub(crate) struct Failure(Box<(Cause, Option<Span>)>);

#[derive(Debug)]
pub(crate) enum Cause {
    Query { class: Class, code: Code, message: String },
    Store(crate::Error),
}

impl Failure {
    #[cold]
    pub fn new(class: Class, code: Code, message: impl Into<String>) -> Self {
        Self(Box::new((Cause::Query { class, code, message: message.into() }, None)))
    }

    /// An operator was given a value of a type that it does not take.
    #[cold]
    pub fn wrong_type(message: impl Into<String>) -> Self {
        Self::new(Class::TypeError, Code::InvalidArgumentType, message)
    }

    /// A value has the right type, but makes no sense where it is used.
    #[cold]
    pub fn invalid(message: impl Into<String>) -> Self {
        Self::new(Class::ArgumentError, Code::InvalidArgumentValue, message)
    }

    #[cold]
    pub fn out_of_range(message: impl Into<String>) -> Self {
        Self::new(Class::ArgumentError, Code::NumberOutOfRange, message)
    }

    /// The result that `what` describes is not a 64-bit integer.
    #[cold]
    pub fn overflow(what: impl std::fmt::Display) -> Self {
        let message = format!("{what} does not fit in a 64-bit integer");
        Self::new(Class::ArithmeticError, Code::IntegerOverflow, message)
    }

    #[cold]
    pub fn division_by_zero() -> Self {
        Self::new(Class::ArithmeticError, Code::DivisionByZero, "division by zero")
    }

    /// Sets the place unless there is one already, so that the innermost expression is named.
    #[cold]
    pub fn at(mut self, span: Span) -> Self {
        self.0.1.get_or_insert(span);
        self
    }

    pub fn into_parts(self) -> (Cause, Option<Span>) {
        *self.0
    }

    #[cfg(test)]
    pub fn code(&self) -> Code {
        match self.0.0 {
            Cause::Query { code, .. } => code,
            Cause::Store(_) => Code::Refused,
        }
    }
}

impl From<crate::Error> for Failure {
    #[cold]
    fn from(error: crate::Error) -> Self {
        Self(Box::new((Cause::Store(error), None)))
    }
}

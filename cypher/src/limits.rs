//! The bounds on a statement, and the guard that keeps recursion from overflowing the stack.

use crate::error::{Class, Code, Error, Span};

/// The most bytes in the text of a statement.
pub const MAX_TEXT_BYTES: usize = 16 << 20;

/// The most bytes in one name, such as that of a variable.
pub(crate) const MAX_NAME_BYTES: usize = 1024;

/// The most levels of brackets, subqueries, prefix operators and property lookups, one inside
/// another. A chain such as `a OR b OR c` is one level, whatever its length.
pub const MAX_NESTING: usize = 500;

/// The greatest height of a checked tree, where one level of nesting can hold several operators.
/// A tree of this height can be dropped on a small stack.
pub(crate) const MAX_HEIGHT: usize = 4 * MAX_NESTING + 16;

/// The most variables that shorthands such as `WITH DISTINCT *` may stand for in one statement.
pub(crate) const MAX_EXPANSION: usize = 16_000_000;

/// Runs one step of a recursion, on a new stack if little of this one is left.
#[inline]
pub(crate) fn with_stack<T>(step: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(128 << 10, 2 << 20, step)
}

pub(crate) fn exceeded(message: impl Into<String>, span: Span) -> Error {
    Error::new(Class::ResourceError, Code::LimitExceeded, message, span)
}

pub(crate) fn too_deep(span: Span) -> Error {
    exceeded(format!("the statement is nested more than {MAX_NESTING} levels deep"), span)
}

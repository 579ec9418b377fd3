//! Questions about the text of statements, which need no store.

use std::ops::Range;

use crate::error::Result;
use crate::error::query::QueryError;

/// Whether a statement needs a write transaction.
///
/// ```
/// assert!(capngraph::query::writes("CREATE (:Person)")?);
/// assert!(!capngraph::query::writes("MATCH (n) RETURN n")?);
/// # Ok::<(), capngraph::Error>(())
/// ```
///
/// # Errors
///
/// [`Query`](crate::Error::Query) if the statement is malformed.
pub fn writes(text: &str) -> Result<bool> {
    capngraph_cypher::writes(text).map_err(|error| QueryError::refused(text, error))
}

/// The statements of a script, which semicolons separate.
///
/// ```
/// let script = "RETURN ';'; RETURN 2";
/// assert_eq!(capngraph::query::split(script).len(), 2);
/// ```
pub fn split(script: &str) -> Vec<Range<usize>> {
    capngraph_cypher::split(script)
}

/// Whether the text ends with a semicolon that is outside any string or comment.
pub fn is_complete(text: &str) -> bool {
    capngraph_cypher::is_complete(text)
}

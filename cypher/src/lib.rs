//! Turns the text of an openCypher query into a checked, typed query. It uses no storage.
//!
//! [`compile`] splits the text into tokens, parses them into a syntax tree, and checks the tree
//! against a [`schema::Environment`]. The result is an [`ir::Statement`], in which every name is
//! resolved. Time and memory grow in proportion to the text.
//!
//! This crate is an internal part of capngraph, and its interface is not stable.

mod check;
mod error;
#[allow(missing_docs)]
pub mod functions;
#[allow(missing_docs)]
pub mod ir;
mod limits;
mod report;
pub mod schema;
mod syntax;
pub mod types;

pub use error::{Class, Code, Details, Error, Result, Span, Warning};
pub use limits::{MAX_NESTING, MAX_TEXT_BYTES};
pub use report::{closest, line_and_column, render};
pub use syntax::{is_complete, line_comments, split};

/// Parses and checks one statement, which may end with a `;`.
///
/// ```
/// use capngraph_cypher::schema::{ElementType, GraphSchema};
/// use capngraph_cypher::{Code, compile};
///
/// let graph = GraphSchema { open: true, types: vec![ElementType::undeclared_nodes(0)] };
/// let statement = compile("MATCH (p:Person {name: $name}) RETURN p.age AS age", &graph)?;
/// assert_eq!(statement.parameters[0].name, "name");
/// assert_eq!(statement.columns[0].name, "age");
///
/// let error = compile("MATCH (person) RETURN persn", &graph).unwrap_err();
/// assert_eq!(error.code, Code::UndefinedVariable);
/// assert_eq!(error.suggestion.as_deref(), Some("person"));
/// # Ok::<(), capngraph_cypher::Error>(())
/// ```
///
/// # Errors
///
/// Gives the first mistake that can be seen without running the statement, or
/// [`Code::LimitExceeded`] past [`MAX_TEXT_BYTES`] or [`MAX_NESTING`].
pub fn compile(text: &str, environment: &dyn schema::Environment) -> Result<ir::Statement> {
    check::check(&syntax::parse(text)?, environment)
}

/// Whether a statement needs a write transaction, by its syntax alone. One that is only explained
/// does not.
///
/// ```
/// assert!(capngraph_cypher::writes("MATCH (n) CALL (n) { SET n.seen = true }")?);
/// assert!(!capngraph_cypher::writes("RETURN 'CREATE' AS `SET`")?);
/// # Ok::<(), capngraph_cypher::Error>(())
/// ```
///
/// # Errors
///
/// Fails if the text is not one well-formed statement.
pub fn writes(text: &str) -> Result<bool> {
    let statement = syntax::parse(text)?;
    Ok(statement.first_write.is_some() && statement.mode != ir::Mode::Explain)
}

/// The labels that a statement gives to nodes, as it spells them.
///
/// # Errors
///
/// Fails if the text is not one well-formed statement.
pub fn written_labels(text: &str) -> Result<Vec<String>> {
    Ok(syntax::parse(text)?.written_labels.into_iter().map(Into::into).collect())
}

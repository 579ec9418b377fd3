//! A checked statement: every name is resolved, and every shorthand is spelt out.
//!
//! Variables are numbered [`Slot`]s. Each slot is bound in one place, so scopes no longer matter,
//! and `WITH a AS b` is no operation at all. The one exception is the outputs of a union, which
//! each of its parts binds.

mod clause;
mod command;
mod describe;
mod expr;
mod pattern;
mod visit;

use std::sync::Arc;

use capngraph_schema::model::Ty;
pub use clause::*;
pub use command::*;
pub use expr::*;
pub use pattern::*;

use crate::error::{Span, Warning};
use crate::types::{Type, TypeId, TypeSet};

/// A position in [`Statement::variables`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Slot(pub u32);

/// A position in [`Statement::keys`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct KeyId(pub u32);

/// A position in [`Statement::labels`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LabelId(pub u32);

#[derive(Clone, Debug)]
pub struct Statement {
    pub mode: Mode,
    pub body: Body,
    /// The columns of the result. There are none without a `RETURN` or a standalone `CALL`.
    pub columns: Vec<ResultColumn>,
    pub variables: Vec<Variable>,
    /// Each parameter once.
    pub parameters: Vec<Parameter>,
    /// Each property name once.
    pub keys: Vec<Key>,
    /// Each label or edge type that is tested for, once.
    pub labels: Vec<Label>,
    /// The subqueries that stand in expressions. One refers only to those before it.
    pub subqueries: Vec<Subquery>,
    /// Where the first clause that writes is, if there is one.
    pub first_write: Option<Span>,
    /// Edge types that the statement creates edges of, and that the open graph lacks so far. The
    /// statement must be checked again once they exist.
    pub new_edge_types: Vec<String>,
    /// The deepest nesting of expressions and subqueries together.
    pub depth: usize,
    pub warnings: Vec<Warning>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Run,
    Explain,
    Profile,
}

#[derive(Clone, Debug)]
pub enum Body {
    /// Clauses that start from one empty row.
    Query(Vec<Clause>),
    Command(Command),
}

#[derive(Clone, Debug)]
pub struct ResultColumn {
    /// The alias, or else the text of the expression.
    pub name: String,
    pub slot: Slot,
    /// What is known of the values at this point, which may be more than at the slot's binding.
    pub value: ValueType,
}

#[derive(Clone, Debug)]
pub struct Variable {
    /// The name in the query. It is empty for an anonymous variable.
    pub name: String,
    pub value: ValueType,
}

/// All that is known of the values of an expression.
#[derive(Clone, Debug, PartialEq)]
pub struct ValueType {
    pub ty: Type,
    pub nullable: bool,
    /// False if the value is a list that is known to hold no nulls.
    pub nullable_items: bool,
    /// Set if the value is a declared field, unchanged, that is stored in this way, or a list of such.
    pub storage: Option<Ty>,
}

#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: String,
    /// Its first use in the text.
    pub span: Span,
    /// The types that its uses call for, where they call for one. A use that tests for null calls
    /// for [`Type::Null`].
    pub uses: Vec<(ValueType, Span)>,
}

/// The name of a property or of a map's entry.
#[derive(Clone, Debug)]
pub struct Key {
    /// As the query spells it. Maps and open properties are looked up by exactly this.
    pub name: Arc<str>,
    /// The column that the name stands for, in each type that declares it.
    pub columns: Vec<(TypeId, usize)>,
}

/// A name after a colon.
#[derive(Clone, Debug)]
pub struct Label {
    /// The declared spelling if the name is a declared one, and otherwise the query's.
    pub name: String,
    /// The node and edge types whose every record has it.
    pub types: TypeSet,
    /// Whether nodes of other types may have it as a label of their own.
    pub stored: bool,
}

/// A query inside an expression. Its clauses start from the row that the expression is evaluated
/// for, and do not write.
#[derive(Clone, Debug)]
pub struct Subquery {
    pub clauses: Vec<Clause>,
    /// Every outer slot that it reads, those of enclosing comprehensions included, ascending.
    pub imports: Vec<Slot>,
    pub result: SubqueryResult,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SubqueryResult {
    /// Whether there is a row: `EXISTS { }`, or a pattern as a predicate.
    Exists,
    /// How many rows there are.
    Count,
    /// The slot's value in each row, nulls included: `COLLECT { }`, or a pattern comprehension.
    Collect(Slot),
    /// The slot's value in the first row, or null: `shortestPath` as an expression.
    First(Slot),
}

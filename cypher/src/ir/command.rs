//! Checked statements that create and drop indexes and constraints.
//!
//! `SHOW INDEXES`, `SHOW CONSTRAINTS`, `SHOW PROCEDURES` and `SHOW FUNCTIONS` are queries: calls of
//! `db.indexes`, `db.constraints`, `dbms.procedures` and `dbms.functions`.

use crate::error::Span;
use crate::types::Type;

#[derive(Clone, Debug)]
pub enum Command {
    CreateRule(NewRule),
    DropRule { name: String, is_index: bool, if_exists: bool, span: Span },
}

#[derive(Clone, Debug)]
pub struct NewRule {
    pub name: Option<String>,
    pub if_not_exists: bool,
    pub kind: NewRuleKind,
    pub target: RuleTarget,
    /// In the schema's own spelling, where they are declared.
    pub properties: Vec<String>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum NewRuleKind {
    Index,
    /// A text index. The store checks its options.
    FullText {
        language: Option<String>,
        weights: Vec<f32>,
    },
    Unique,
    Key,
    Present,
    OfType(Type),
}

#[derive(Clone, Debug)]
pub enum RuleTarget {
    /// A declared node type, by the name of its struct.
    NodeType(String),
    Label(String),
    /// An edge type by its own name. In an open graph it need not exist yet.
    EdgeType(String),
}

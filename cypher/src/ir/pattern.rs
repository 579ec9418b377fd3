//! Checked patterns: those to find, and those to create.

use super::{Expr, KeyId, Slot};
use crate::error::Span;
use crate::types::{TypeId, TypeSet};

/// All the patterns of one `MATCH`, as one graph. No edge may stand twice in a match, except that a
/// shortest path ignores the other edges.
#[derive(Clone, Debug, Default)]
pub struct Pattern {
    /// Each node variable once, anonymous ones included.
    pub nodes: Vec<NodePattern>,
    /// In the order in which they are written.
    pub edges: Vec<EdgePattern>,
    /// Conditions that must all be true: the nodes' labels as `HasLabels(Variable, ..)`, the maps of
    /// properties as `Compare(Equal, Property(Variable, ..), ..)`, and each `WHERE` split at `AND`.
    pub filters: Vec<Expr>,
    /// The named paths, each an [`ExprKind::Path`](super::ExprKind::Path).
    pub paths: Vec<(Slot, Expr)>,
}

#[derive(Clone, Debug)]
pub struct NodePattern {
    pub slot: Slot,
    /// Whether the slot was bound before the pattern. Its value may then be null, or if its type is
    /// `Any`, not a node.
    pub bound: bool,
    /// The types that a match can have, given its labels and the ends of its edges.
    pub types: TypeSet,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct EdgePattern {
    /// Holds the edge or, if there is a `length`, the list of edges from left to right.
    pub slot: Slot,
    /// Whether the slot was bound before the pattern.
    pub bound: bool,
    pub left: Slot,
    pub right: Slot,
    pub direction: Direction,
    /// The types that a match can have. This is the whole test, so `filters` does not repeat it.
    pub types: TypeSet,
    pub length: Option<Length>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    LeftToRight,
    RightToLeft,
    Either,
}

/// What makes an edge pattern stand for a path.
#[derive(Clone, Debug)]
pub struct Length {
    pub min: u32,
    pub max: Option<u32>,
    /// Set inside `shortestPath` and `allShortestPaths`.
    pub shortest: Option<Shortest>,
    /// The slot by which `edge_filters` refer to each edge of the path in turn.
    pub edge: Slot,
    /// The pattern's map of properties and its own `WHERE`, which each edge must meet.
    pub edge_filters: Vec<Expr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shortest {
    One,
    All,
}

/// What a `CREATE` or `MERGE` makes.
#[derive(Clone, Debug, Default)]
pub struct Creation {
    /// In order. The properties and ends of one refer only to those before it.
    pub elements: Vec<NewElement>,
    /// The named paths, each an [`ExprKind::Path`](super::ExprKind::Path).
    pub paths: Vec<(Slot, Expr)>,
}

#[derive(Clone, Debug)]
pub struct NewElement {
    pub slot: Slot,
    pub kind: NewKind,
    pub properties: Properties,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum NewKind {
    /// `labels` are those that the type does not give.
    Node { type_id: TypeId, labels: Vec<String> },
    /// `type_id` is `None` for one of [`Statement::new_edge_types`](super::Statement::new_edge_types).
    Edge { type_id: Option<TypeId>, source: Slot, target: Slot },
}

#[derive(Clone, Debug)]
pub enum Properties {
    Listed(Vec<(KeyId, Expr)>),
    /// A parameter that holds a map.
    Map(Expr),
}

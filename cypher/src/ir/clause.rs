//! Checked clauses. Each takes rows and gives rows.

use super::{Creation, Expr, KeyId, LabelId, Pattern, Slot};
use crate::error::Span;
use crate::functions::AggregateFunction;

/// A `WITH` or `RETURN` becomes, as far as it needs them, `Project`, `Aggregate`, `Project`,
/// `Distinct`, `Sort`, `Skip`, `Limit` and `Filter`.
#[derive(Clone, Debug)]
pub enum Clause {
    Match {
        optional: bool,
        pattern: Pattern,
    },
    Unwind {
        list: Expr,
        variable: Slot,
    },
    Filter(Expr),
    /// Binds new slots, and keeps the others. No expression reads a slot of the same clause.
    Project(Vec<(Slot, Expr)>),
    /// Gives a row for each group, with the keys and the aggregates. Inside a subquery, its imports
    /// stay readable too.
    Aggregate {
        keys: Vec<Slot>,
        aggregates: Vec<Aggregate>,
    },
    /// Keeps the first row with each combination of these slots.
    Distinct(Vec<Slot>),
    Sort(Vec<SortKey>),
    /// The expression reads no variable.
    Skip(Expr),
    /// The expression reads no variable.
    Limit(Expr),
    /// The rows of each part in turn. It is the first clause of its query, and each part binds all
    /// of `outputs`. Without `ALL`, a `Distinct` follows.
    Union {
        parts: Vec<Vec<Clause>>,
        outputs: Vec<Slot>,
    },
    Call(Call),
    /// `CALL { }`, which runs once for each row. With no outputs, it leaves the rows as they are.
    /// `outputs` are all bound inside `clauses`.
    Subquery {
        optional: bool,
        clauses: Vec<Clause>,
        imports: Vec<Slot>,
        outputs: Vec<Slot>,
    },
    Create(Creation),
    Merge(Box<Merge>),
    /// `SET` and `REMOVE`.
    Update(Vec<Update>),
    Delete {
        detach: bool,
        targets: Vec<Expr>,
    },
    /// `imports` are the outer slots that `clauses` read.
    Foreach {
        variable: Slot,
        list: Expr,
        clauses: Vec<Clause>,
        imports: Vec<Slot>,
    },
}

#[derive(Clone, Debug)]
pub struct Aggregate {
    pub output: Slot,
    pub function: AggregateFunction,
    pub distinct: bool,
    /// None for `count(*)`.
    pub arguments: Vec<Expr>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct SortKey {
    pub expr: Expr,
    pub descending: bool,
}

/// A call of a procedure. One that has no outputs at all leaves the rows as they are.
#[derive(Clone, Debug)]
pub struct Call {
    /// The id that the environment gave the procedure.
    pub procedure: usize,
    pub optional: bool,
    /// One for each input. Those that were left out are the literal `null`, or parameters in a
    /// standalone call without brackets.
    pub arguments: Vec<Expr>,
    /// The position of each yielded output in the signature, and its slot.
    pub outputs: Vec<(usize, Slot)>,
    pub span: Span,
}

/// `pattern` and `creation` bind the same slots.
#[derive(Clone, Debug)]
pub struct Merge {
    pub pattern: Pattern,
    pub creation: Creation,
    pub on_create: Vec<Update>,
    pub on_match: Vec<Update>,
}

/// A change to the node or edge that `target` gives. A null target is skipped.
#[derive(Clone, Debug)]
pub struct Update {
    pub target: Expr,
    pub change: Change,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Change {
    /// `REMOVE n.key` sets the literal `null`.
    Property(KeyId, Expr),
    /// `n = value` if `replace` is set, and otherwise `n += value`.
    Properties {
        replace: bool,
        value: Expr,
    },
    AddLabels(Vec<LabelId>),
    RemoveLabels(Vec<LabelId>),
}

//! Checked expressions.

use std::sync::Arc;

use super::{KeyId, LabelId, Slot};
use crate::error::Span;
use crate::functions::Function;
use crate::limits::with_stack;
use crate::types::Type;

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

impl Clone for Expr {
    fn clone(&self) -> Self {
        Self { kind: with_stack(|| self.kind.clone()), span: self.span }
    }
}

/// Chains of one operator are flat, so that their length adds nothing to the depth.
#[derive(Clone, Debug)]
pub enum ExprKind {
    Literal(Literal),
    /// A position in [`Statement::parameters`](super::Statement::parameters).
    Parameter(usize),
    /// A value that is computed once for each run. Only the planner makes these.
    Constant(usize),
    Variable(Slot),
    Property(Box<Expr>, KeyId),
    /// Whether a node has labels, or an edge has a type.
    HasLabels(Box<Expr>, LabelTest),
    List(Vec<Expr>),
    Map(Vec<(Arc<str>, Expr)>),
    /// Null if `base` is. Otherwise its properties if `all` is set, and then the entries.
    MapProjection {
        base: Box<Expr>,
        all: bool,
        entries: Vec<(Arc<str>, Expr)>,
    },
    /// `base[index]`, of a list, map, node or edge.
    Index(Box<Expr>, Box<Expr>),
    Slice {
        list: Box<Expr>,
        from: Option<Box<Expr>>,
        to: Option<Box<Expr>>,
    },
    Not(Box<Expr>),
    Negate(Box<Expr>),
    IsNull(Box<Expr>),
    /// `IS :: TYPE`, which is true of null if `nullable` is set.
    IsType {
        operand: Box<Expr>,
        types: Vec<Type>,
        nullable: bool,
    },
    And(Vec<Expr>),
    Or(Vec<Expr>),
    Xor(Vec<Expr>),
    Compare(Comparison, Box<Expr>, Box<Expr>),
    /// `a < b <= c`, in which each operand is evaluated once. Where the inner operands are variables,
    /// properties of variables, literals or parameters, the checker makes an `And` instead.
    CompareChain(Box<Expr>, Vec<(Comparison, Expr)>),
    /// Operators of one precedence, applied from left to right.
    Arithmetic(Box<Expr>, Vec<(Operator, Expr)>),
    In(Box<Expr>, Box<Expr>),
    TextTest(TextTest, Box<Expr>, Box<Expr>),
    /// With a subject, a branch is taken if its value equals the subject or, if that value is the
    /// literal `null`, if the subject is null.
    Case {
        subject: Option<Box<Expr>>,
        branches: Vec<(Expr, Expr)>,
        otherwise: Option<Box<Expr>>,
    },
    Function(Function, Vec<Expr>),
    Comprehension {
        variable: Slot,
        list: Box<Expr>,
        filter: Option<Box<Expr>>,
        map: Option<Box<Expr>>,
    },
    Quantified {
        quantifier: Quantifier,
        variable: Slot,
        list: Box<Expr>,
        predicate: Box<Expr>,
    },
    Reduce {
        accumulator: Slot,
        initial: Box<Expr>,
        variable: Slot,
        list: Box<Expr>,
        step: Box<Expr>,
    },
    /// The path through a pattern's slots: its first node, then each edge or list of edges with the
    /// node that it leads to. It is null if any of them is. Uses of a path variable in its own
    /// `MATCH` are replaced by this.
    Path(Slot, Vec<(Slot, Slot)>),
    /// A position in [`Statement::subqueries`](super::Statement::subqueries).
    Subquery(usize),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Literal {
    Null,
    Bool(bool),
    Int(i64),
    Float(f64),
    Text(Arc<str>),
}

/// A label expression. `All` of nothing is true.
#[derive(Clone, Debug, PartialEq)]
pub enum LabelTest {
    Has(LabelId),
    /// `%`: the node has some label. It is true of every edge.
    Wildcard,
    Not(Box<LabelTest>),
    All(Vec<LabelTest>),
    Any(Vec<LabelTest>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
    Power,
    /// `||`, of two texts or two lists.
    Concatenate,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TextTest {
    StartsWith,
    EndsWith,
    Contains,
    /// `=~`
    Matches,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Quantifier {
    All,
    Any,
    None,
    Single,
}

//! The syntax tree. Two parts of it are equal if they say the same, wherever they stand.

use std::borrow::Cow;
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

use crate::error::Span;
use crate::functions::{AggregateFunction, Function};
use crate::ir::{
    Comparison, Direction, Mode, NewRuleKind, Operator, Quantifier, Shortest, TextTest,
};
use crate::limits::with_stack;
use crate::types::Type;

/// A value with its place in the text, which takes no part in comparisons.
#[derive(Clone)]
pub(crate) struct Spanned<T> {
    pub value: T,
    pub span: Span,
}

impl<T: PartialEq> PartialEq for Spanned<T> {
    fn eq(&self, other: &Self) -> bool {
        with_stack(|| self.value == other.value)
    }
}

impl<T: Hash> Hash for Spanned<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        with_stack(|| self.value.hash(state));
    }
}

pub(crate) type Name<'a> = Spanned<Cow<'a, str>>;

pub(crate) struct Statement<'a> {
    pub mode: Mode,
    pub body: Body<'a>,
    /// The first word of the first clause or command that writes.
    pub first_write: Option<Span>,
    /// The labels that the statement gives to nodes.
    pub written_labels: Vec<Cow<'a, str>>,
}

pub(crate) enum Body<'a> {
    Query(Query<'a>),
    CreateRule(Box<Rule<'a>>),
    DropRule { name: Name<'a>, is_index: bool, if_exists: bool },
}

pub(crate) struct Rule<'a> {
    pub name: Option<Name<'a>>,
    pub if_not_exists: bool,
    pub kind: NewRuleKind,
    pub is_on_edges: bool,
    pub label: Name<'a>,
    pub properties: Vec<Name<'a>>,
    pub span: Span,
}

/// One list of clauses, or several joined by `UNION`. No list is empty.
#[derive(PartialEq, Hash)]
pub(crate) struct Query<'a> {
    pub parts: Vec<Vec<Clause<'a>>>,
    pub distinct: bool,
}

impl Drop for Query<'_> {
    fn drop(&mut self) {
        with_stack(|| self.parts.clear());
    }
}

/// The span is that of the clause's first word.
pub(crate) type Clause<'a> = Spanned<ClauseKind<'a>>;

#[derive(PartialEq, Hash)]
pub(crate) enum ClauseKind<'a> {
    Match { optional: bool, paths: Vec<Path<'a>>, filter: Option<Expr<'a>> },
    Unwind(Expr<'a>, Name<'a>),
    With(Box<Projection<'a>>),
    Return(Box<Projection<'a>>),
    Finish,
    Call(Box<Call<'a>>),
    Subquery { optional: bool, imports: Imports<'a>, query: Query<'a> },
    Create(Vec<Path<'a>>),
    Merge { path: Box<Path<'a>>, on_create: Vec<Update<'a>>, on_match: Vec<Update<'a>> },
    Update(Vec<Update<'a>>),
    Delete { detach: bool, targets: Vec<Expr<'a>> },
    Foreach { variable: Name<'a>, list: Expr<'a>, clauses: Vec<Clause<'a>> },
}

/// Which outer variables a `CALL { }` sees.
#[derive(PartialEq, Hash)]
pub(crate) enum Imports<'a> {
    /// Those that its first clause reads, if that is a `WITH`.
    ByWith,
    All,
    Listed(Vec<Name<'a>>),
}

#[derive(Default, PartialEq, Hash)]
pub(crate) struct Projection<'a> {
    pub distinct: bool,
    pub star: Option<StarOrder>,
    pub items: Vec<Item<'a>>,
    pub order: Vec<SortItem<'a>>,
    pub skip: Option<Expr<'a>>,
    pub limit: Option<Expr<'a>>,
    pub filter: Option<Expr<'a>>,
}

/// The order of the columns that `*` stands for.
#[derive(Clone, Copy, PartialEq, Hash)]
pub(crate) enum StarOrder {
    ByName,
    /// As they were bound, which is how `SHOW` lists them.
    ByBinding,
}

#[derive(PartialEq, Hash)]
pub(crate) struct Item<'a> {
    pub expr: Expr<'a>,
    /// The alias, the variable, or else the text of the expression.
    pub name: Name<'a>,
    pub has_alias: bool,
    pub has_aggregate: bool,
}

#[derive(PartialEq, Hash)]
pub(crate) struct SortItem<'a> {
    pub expr: Expr<'a>,
    pub descending: bool,
    pub has_aggregate: bool,
}

#[derive(PartialEq, Hash)]
pub(crate) struct Call<'a> {
    pub optional: bool,
    pub name: Name<'a>,
    /// `None` if the call has no brackets.
    pub arguments: Option<Vec<Expr<'a>>>,
    pub yields: Yields<'a>,
    pub filter: Option<Expr<'a>>,
}

#[derive(PartialEq, Hash)]
pub(crate) enum Yields<'a> {
    Unstated,
    Star,
    /// Every output, for the clauses that a `SHOW` stands for.
    Shown,
    /// Outputs, each with its variable.
    Listed(Vec<(Name<'a>, Name<'a>)>),
}

#[derive(PartialEq, Hash)]
pub(crate) struct Update<'a> {
    pub target: Expr<'a>,
    pub change: Spanned<Change<'a>>,
}

#[derive(PartialEq, Hash)]
pub(crate) enum Change<'a> {
    /// With no value, a removal.
    Property(Name<'a>, Option<Expr<'a>>),
    Properties {
        replace: bool,
        value: Expr<'a>,
    },
    Labels {
        add: bool,
        names: Vec<Name<'a>>,
    },
}

#[derive(PartialEq, Hash)]
pub(crate) struct Path<'a> {
    pub variable: Option<Name<'a>>,
    /// If this is set, there is exactly one edge.
    pub shortest: Option<Shortest>,
    /// One more than `edges`.
    pub nodes: Vec<Element<'a>>,
    pub edges: Vec<Edge<'a>>,
}

/// What stands in the brackets of a node or an edge.
pub(crate) type Element<'a> = Spanned<Filler<'a>>;

#[derive(Default, PartialEq, Hash)]
pub(crate) struct Filler<'a> {
    pub variable: Option<Name<'a>>,
    pub labels: Option<Labels<'a>>,
    /// A map or a parameter.
    pub properties: Option<Expr<'a>>,
    pub filters: Vec<Expr<'a>>,
}

#[derive(PartialEq, Hash)]
pub(crate) struct Edge<'a> {
    pub element: Element<'a>,
    pub direction: Direction,
    /// The least and the most edges.
    pub length: Option<(u32, Option<u32>)>,
}

pub(crate) type Labels<'a> = Spanned<LabelsKind<'a>>;

#[derive(PartialEq, Hash)]
pub(crate) enum LabelsKind<'a> {
    Name(Name<'a>),
    Wildcard,
    Not(Box<Labels<'a>>),
    All(Vec<Labels<'a>>),
    Any(Vec<Labels<'a>>),
}

/// An expression keeps its hash, so that looking up each part of one takes linear time in all.
pub(crate) struct Expr<'a> {
    pub kind: Box<ExprKind<'a>>,
    pub span: Span,
    hash: u64,
}

impl<'a> Expr<'a> {
    pub fn new(kind: ExprKind<'a>, span: Span) -> Self {
        let hash = foldhash::fast::FixedState::default().hash_one(&kind);
        Self { kind: Box::new(kind), span, hash }
    }

    pub fn into_kind(mut self) -> ExprKind<'a> {
        std::mem::replace(&mut self.kind, ExprKind::Null)
    }
}

impl PartialEq for Expr<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.hash == other.hash && with_stack(|| self.kind == other.kind)
    }
}

impl Eq for Expr<'_> {}

impl Hash for Expr<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.hash);
    }
}

impl Drop for Expr<'_> {
    fn drop(&mut self) {
        with_stack(|| *self.kind = ExprKind::Null);
    }
}

pub(crate) type Entries<'a> = Vec<(Name<'a>, Expr<'a>)>;

#[derive(PartialEq, Hash)]
pub(crate) enum ExprKind<'a> {
    Null,
    Bool(bool),
    Int(i64),
    /// The bits of an `f64`.
    Float(u64),
    Text(Arc<str>),
    Parameter(Name<'a>),
    Variable(Name<'a>),
    Property(Expr<'a>, Name<'a>),
    HasLabels(Expr<'a>, Box<Labels<'a>>),
    List(Vec<Expr<'a>>),
    Map(Entries<'a>),
    MapProjection {
        base: Name<'a>,
        all: bool,
        entries: Entries<'a>,
    },
    Index(Expr<'a>, Expr<'a>),
    Slice(Expr<'a>, Option<Expr<'a>>, Option<Expr<'a>>),
    Not(Expr<'a>),
    Sign {
        negative: bool,
        operand: Expr<'a>,
    },
    IsNull(Expr<'a>),
    IsType {
        operand: Expr<'a>,
        types: Vec<Type>,
        nullable: bool,
    },
    Logic(Connective, Vec<Expr<'a>>),
    Compare(Expr<'a>, Vec<(Comparison, Expr<'a>)>),
    Arithmetic(Expr<'a>, Vec<(Operator, Expr<'a>)>),
    In(Expr<'a>, Expr<'a>),
    TextTest(TextTest, Expr<'a>, Expr<'a>),
    Case(Box<Case<'a>>),
    /// The operand that `WHEN > 3` leaves out: the subject of the nearest `CASE`.
    CaseSubject,
    Function(Function, Vec<Expr<'a>>),
    Aggregate {
        function: AggregateFunction,
        distinct: bool,
        arguments: Vec<Expr<'a>>,
    },
    Iteration(Box<Iteration<'a>>),
    /// A pattern as a condition, or `shortestPath` as a value.
    Pattern(Box<Path<'a>>),
    /// `exists()` around a pattern.
    Exists(Expr<'a>),
    PatternComprehension {
        path: Box<Path<'a>>,
        filter: Option<Expr<'a>>,
        map: Expr<'a>,
    },
    Subquery(SubqueryKind, Query<'a>),
}

#[derive(Clone, Copy, PartialEq, Hash)]
pub(crate) enum Connective {
    And,
    Or,
    Xor,
}

#[derive(Clone, Copy, PartialEq, Hash)]
pub(crate) enum SubqueryKind {
    Exists,
    Count,
    Collect,
}

#[derive(PartialEq, Hash)]
pub(crate) struct Case<'a> {
    pub subject: Option<Expr<'a>>,
    pub branches: Vec<(Vec<When<'a>>, Expr<'a>)>,
    pub otherwise: Option<Expr<'a>>,
}

#[derive(PartialEq, Hash)]
pub(crate) enum When<'a> {
    /// A value to compare with the subject.
    Value(Expr<'a>),
    Condition(Expr<'a>),
}

/// An expression that binds a variable to each item of a list.
#[derive(PartialEq, Hash)]
pub(crate) struct Iteration<'a> {
    pub variable: Name<'a>,
    pub list: Expr<'a>,
    pub kind: IterationKind<'a>,
}

#[derive(PartialEq, Hash)]
pub(crate) enum IterationKind<'a> {
    Comprehension { filter: Option<Expr<'a>>, map: Option<Expr<'a>> },
    Quantified(Quantifier, Expr<'a>),
    Reduce { accumulator: Name<'a>, initial: Expr<'a>, step: Expr<'a> },
}

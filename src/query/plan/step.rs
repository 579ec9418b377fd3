//! The steps of a plan. Each takes batches of rows and gives batches of rows.

use std::sync::Arc;

use capngraph_cypher::Span;
use capngraph_cypher::ir::{
    Aggregate, Call, Comparison, Creation, Direction, Expr, KeyId, LabelId, Slot, Update,
};
use capngraph_cypher::types::{TypeId, TypeSet};

use crate::schema::model::Ty;
use crate::storage::Table;
use crate::storage::adjacency::{EdgeSelector, EdgeSelectors};

/// Steps that run one after the other.
pub(crate) type Steps = Arc<Vec<Step>>;

#[derive(Clone)]
pub(crate) struct Step {
    /// Numbers the step within its plan, for profiles and for tables that outlive an operator.
    pub id: usize,
    pub action: Action,
    /// The slots that the step reads or binds and that no later step reads, ascending.
    pub dead: Vec<Slot>,
    /// How many rows the planner expects the step to give.
    pub estimate: f64,
}

#[derive(Clone)]
pub(crate) enum Action {
    Require(Require),
    Scan(Arc<Scan>),
    Ends(Arc<Ends>),
    Expand(Arc<Expand>),
    /// An expansion whose far node is bound already.
    Connect(Arc<Expand>),
    /// An expansion that only weights each row by its number of matches.
    Degree(Arc<Expand>),
    /// Two such expansions from one node, whose edges must differ.
    DegreePair(Arc<[Expand; 2]>),
    /// Every path that repeats no edge.
    Trails(Arc<PathSearch>),
    /// Each node at which some path ends, once.
    Reach(Arc<PathSearch>),
    Shortest(Arc<Shortest>),
    /// Merges the rows that have the same node in this slot, which is their only one, and adds up
    /// their weights.
    Combine(Slot),
    Filter(Arc<Expr>),
    TestFields(Arc<FieldTests>),
    Project(Arc<Vec<(Slot, Expr)>>),
    Unwind(Arc<(Slot, Expr)>),
    Aggregate(Arc<Grouping>),
    Distinct(Arc<Vec<Slot>>),
    Sort(Arc<Sort>),
    Skip(Arc<Expr>),
    Limit(Arc<Expr>),
    Call(Arc<Call>),
    Join(Arc<Join>),
    Apply(Arc<Apply>),
    Parallel(Arc<Parallel>),
    Write(Arc<Write>),
}

/// Drops the rows in which a variable of a pattern is null, and refuses values of the wrong type.
#[derive(Clone, Copy)]
pub(crate) struct Require {
    pub slot: Slot,
    pub table: Table,
    pub span: Span,
}

/// Finds nodes or edges for each row. It may find more than the pattern's filters accept.
#[derive(Clone)]
pub(crate) struct Scan {
    pub slot: Slot,
    pub table: Table,
    /// No record is in two sources.
    pub sources: Vec<Source>,
    /// Set if the rows are only weighted by the number of records.
    pub count_only: bool,
    /// What the counted records must pass.
    pub tests: Option<Arc<FieldTests>>,
    /// The slots that the sources read.
    pub imports: Vec<Slot>,
}

/// Compares properties of one variable with values that are the same for every row.
#[derive(Clone)]
pub(crate) struct FieldTests {
    pub slot: Slot,
    pub tests: Vec<FieldTest>,
}

#[derive(Clone)]
pub(crate) struct FieldTest {
    pub key: KeyId,
    /// The expression that reads the property.
    pub property: Expr,
    pub comparison: Comparison,
    pub operand: Operand,
}

#[derive(Clone)]
pub(crate) enum Operand {
    Fixed(Expr),
    /// The worst first key among the rows that a later sort keeps, by the number in [`Sort::cutoff`].
    /// It is compared as a sort compares. Every row passes until the sort has enough rows.
    Cutoff(usize),
}

#[derive(Clone)]
pub(crate) enum Source {
    Type(TypeId),
    /// The nodes of a type that have a label of their own.
    Label(TypeId, LabelId),
    Index(Box<IndexSeek>),
    Id(IdSeek),
    Hash(HashSeek),
}

/// One value, or each item of a list.
#[derive(Clone)]
pub(crate) struct Sought {
    pub expr: Expr,
    pub is_list: bool,
    /// The property, if it may hold values of any kind and no filter tests it after the seek.
    pub unfiltered: Option<KeyId>,
}

#[derive(Clone)]
pub(crate) struct IndexSeek {
    pub index: u32,
    pub name: String,
    /// The types to keep. An index on a label has nodes of any type.
    pub types: TypeSet,
    /// The label, among those that the node must have, that the index is on.
    pub label: Option<LabelId>,
    /// How each field is stored, where the index holds it as a declared field.
    pub storage: Vec<Option<Ty>>,
    /// The values of the leading fields. At most one is a list.
    pub equal: Vec<Sought>,
    /// Bounds on the field after those.
    pub bounds: Bounds,
    /// Whether `equal` covers a whole unique index.
    pub is_unique: bool,
    /// The positions of the pattern's conditions that every record of the seek meets.
    pub decided: Vec<usize>,
}

/// The bounds are inclusive. The filter that each came from decides at the boundary.
#[derive(Clone, Default)]
pub(crate) struct Bounds {
    pub low: Option<Expr>,
    pub high: Option<Expr>,
    pub prefix: Option<Expr>,
}

#[derive(Clone)]
pub(crate) struct IdSeek {
    pub sought: Sought,
    pub types: TypeSet,
}

/// The build side of a hash join: the records of `sources`, by the value of a property.
#[derive(Clone)]
pub(crate) struct HashSeek {
    pub sources: Vec<Source>,
    pub key: KeyId,
    pub value: Expr,
}

/// Binds the nodes at the ends of an edge.
#[derive(Clone)]
pub(crate) struct Ends {
    pub edge: Slot,
    pub types: TypeSet,
    pub direction: Direction,
    /// The left node and the right one, each with the types that it may have.
    pub nodes: [(Slot, TypeSet); 2],
    /// Set if the step gives exactly one row for each, so that it is needed only for its nodes.
    pub keeps_every_row: bool,
}

/// Follows one edge from a bound node.
#[derive(Clone)]
pub(crate) struct Expand {
    pub from: Slot,
    pub edge: Slot,
    pub to: Slot,
    pub selectors: EdgeSelectors,
    /// Selects the same edges at the far node, if that is bound and is expected to have fewer.
    pub from_far_end: Option<EdgeSelectors>,
    pub to_types: TypeSet,
    /// Edges of the same `MATCH` that this one must not be.
    pub used_edges: Vec<UsedEdge>,
    /// Nodes that the far node must not be.
    pub other_nodes: Vec<Slot>,
    pub adjacent: Vec<Adjacent>,
    pub candidates: Option<Candidates>,
    /// Set if many rows that are far apart are expected to have each near node.
    pub revisits_nodes: bool,
}

/// Asks whether the far node of an expansion is a neighbour of another bound node.
#[derive(Clone)]
pub(crate) struct Adjacent {
    pub node: Slot,
    /// Selects the edges at `node`.
    pub selectors: EdgeSelectors,
    pub kind: AdjacentKind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum AdjacentKind {
    Required,
    Excluded,
    /// A later step finds the edge, so the expansion need test only where that is cheap.
    Expected,
}

/// Steps that list every node that can be the far node of an expansion, and perhaps more. Later steps
/// test all the conditions, so the expansion need use the list only where that pays.
#[derive(Clone)]
pub(crate) struct Candidates {
    pub steps: Steps,
    pub imports: Vec<Slot>,
    /// Listing this many costs about as much as one row that a later step drops.
    pub listed_per_row: f64,
}

/// An edge, or a list of edges, that a match already has.
#[derive(Clone, Copy)]
pub(crate) struct UsedEdge {
    pub slot: Slot,
    /// The nodes at the ends of a single edge.
    pub ends: Option<[Slot; 2]>,
    /// Whether `ends` are known to be the source and then the target.
    pub is_directed: bool,
}

impl UsedEdge {
    /// The end at which these selectors could find a single edge, and then its other end. `None` if
    /// they could find it at either.
    pub fn ends_seen_by(&self, selectors: &[EdgeSelector]) -> Option<[Slot; 2]> {
        let [source, target] = self.ends.filter(|_| self.is_directed)?;
        let all_read = |table| selectors.iter().all(|selector| selector.table == table);
        match (all_read(Table::Out), all_read(Table::In)) {
            (true, _) => Some([source, target]),
            (_, true) => Some([target, source]),
            _ => None,
        }
    }
}

/// Follows paths of variable length from a bound node.
#[derive(Clone)]
pub(crate) struct PathSearch {
    pub from: Slot,
    /// Gets the list of edges.
    pub edges: Slot,
    pub to: Slot,
    pub to_is_bound: bool,
    pub to_types: TypeSet,
    pub selectors: EdgeSelectors,
    /// The types of the nodes that can have such edges, if the schema limits them.
    pub near_types: Option<TypeSet>,
    pub is_undirected: bool,
    /// Set if the search runs from the pattern's right node, so that its lists must be reversed.
    pub is_reversed: bool,
    pub min: u32,
    pub max: u32,
    pub used_edges: Vec<UsedEdge>,
    /// What each edge must meet, with the slot by which each condition refers to it.
    pub edge_conditions: Vec<(Slot, Expr)>,
    /// What each node must meet, the two ends included.
    pub node_conditions: Vec<(Slot, Expr)>,
}

/// Finds the shortest paths between two bound nodes, among those that meet the conditions.
#[derive(Clone)]
pub(crate) struct Shortest {
    pub search: PathSearch,
    /// The selectors that follow the same edges from the other end.
    pub backward: EdgeSelectors,
    pub all: bool,
    /// What the whole path must meet.
    pub conditions: Vec<Expr>,
    /// Lengths that `conditions` do not let a path exceed.
    pub length_limits: Vec<Expr>,
}

#[derive(Clone)]
pub(crate) struct Grouping {
    pub keys: Vec<Slot>,
    /// Each argument is a variable.
    pub aggregates: Vec<Aggregate>,
    /// The imports of the enclosing subquery that later steps read.
    pub carried: Vec<Slot>,
    /// Set if a later step merges the results of several threads.
    pub is_partial: bool,
    /// See [`Parallel::ordinal`].
    pub ordinal: Option<Slot>,
}

#[derive(Clone)]
pub(crate) struct Sort {
    /// Each slot, and whether it sorts in descending order.
    pub keys: Vec<(Slot, bool)>,
    /// The `SKIP` and `LIMIT` that follow. Only as many rows as their sum are needed. Empty if
    /// there is no limit.
    pub needed: Vec<Expr>,
    /// The number under which it tells an earlier step its [cutoff](Operand::Cutoff).
    pub cutoff: Option<usize>,
    /// See [`Parallel::ordinal`].
    pub ordinal: Option<Slot>,
}

/// Runs a pattern for a whole batch at once. Its steps keep their rows in order.
#[derive(Clone)]
pub(crate) struct Join {
    pub kind: JoinKind,
    pub steps: Steps,
    /// Holds the position in the batch of the row that each match is for.
    pub origin: Slot,
    pub imports: Vec<Slot>,
    pub outputs: Vec<Slot>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum JoinKind {
    /// Gives each match, or a row of nulls if there is none.
    Optional,
    /// Keeps the rows that have a match.
    Semi,
    /// Keeps the rows that have no match.
    Anti,
}

/// Runs each part for each row in turn: a subquery, or the parts of a union.
#[derive(Clone)]
pub(crate) struct Apply {
    pub parts: Vec<Steps>,
    pub optional: bool,
    pub imports: Vec<Slot>,
    pub outputs: Vec<Slot>,
}

/// Cuts the rows of `source` into morsels, which threads take through `work`. It gives the results in
/// the order of the morsels, as one thread would.
pub(crate) struct Parallel {
    pub source: Steps,
    pub work: Steps,
    /// Set if `work` ends in a step that holds its rows until the input ends. That step then puts the
    /// number of the morsel that each row first came from in this slot.
    pub ordinal: Option<Slot>,
    /// The size of the first morsel. Later ones are sized by the time that it takes.
    pub first_morsel_rows: usize,
}

#[derive(Clone)]
pub(crate) enum Write {
    Create(Creation),
    Merge(Merge),
    Update(Vec<Update>),
    Delete {
        detach: bool,
        targets: Vec<Expr>,
    },
    /// A subquery or union that writes, and gives rows.
    Apply(Apply),
    /// A `FOREACH`, or a subquery that returns nothing. The rows stay as they are.
    ForEachRow(Apply),
}

#[derive(Clone)]
pub(crate) struct Merge {
    /// Finds the matches. Its outputs are the slots that `creation` binds.
    pub search: Apply,
    pub creation: Creation,
    pub on_create: Vec<Update>,
    pub on_match: Vec<Update>,
}

impl Scan {
    pub fn new(slot: Slot, table: Table, sources: Vec<Source>) -> Self {
        Self { slot, table, sources, count_only: false, tests: None, imports: Vec::new() }
    }
}

impl FieldTests {
    pub fn has_cutoff(&self) -> bool {
        self.tests.iter().any(|test| matches!(test.operand, Operand::Cutoff(_)))
    }
}

impl Expand {
    /// An expansion with no exceptions.
    pub fn new([from, edge, to]: [Slot; 3], selectors: EdgeSelectors, to_types: &[TypeId]) -> Self {
        Self {
            from,
            edge,
            to,
            selectors,
            from_far_end: None,
            to_types: to_types.to_vec(),
            used_edges: Vec::new(),
            other_nodes: Vec::new(),
            adjacent: Vec::new(),
            candidates: None,
            revisits_nodes: false,
        }
    }
}

//! The planner's optimisations, each of which can be turned off.

/// One optimisation of the planner. None changes a query's result, apart from the order of rows
/// that the query does not sort.
///
/// [`QueryOptions::rewrites`](crate::query::QueryOptions::rewrites) chooses among them, to compare a
/// result with that of the plain plan. A rewrite that is chosen by name applies even to work that is
/// too small to gain from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Rewrite {
    /// Computes an expression that reads no variable once, and not for each row.
    FoldConstants,
    /// Tests each condition as soon as its variables are bound.
    PushFilters,
    /// Plans consecutive `MATCH` clauses as one pattern.
    MergeMatches,
    /// Chooses by cost where a pattern starts, and the order and direction of its edges.
    OrderPatterns,
    /// Finds records through indexes, labels and ids.
    UseIndexes,
    /// Joins by hash where patterns meet on a value that has no index.
    HashJoin,
    /// Tests a short pattern in `WHERE` for a whole batch of rows at once.
    SemiJoin,
    /// Counts matches from degrees and stored counts, where only their number matters.
    CountWithoutListing,
    /// Searches breadth first, where only the distinct ends of paths matter.
    DistinctEnds,
    /// Keeps only the best rows while sorting for a `LIMIT`, drops worse ones early, and computes other
    /// columns after it.
    TopRows,
    /// Reads a record once for all its comparisons, tests labels in bitmaps, and computes with
    /// integers a column at a time.
    TestFields,
    /// Drops the far ends of an edge that are not in a set of nodes: the neighbours of another node,
    /// or the nodes that an index leads to.
    ScreenExpansions,
    /// Plans a pattern once for each branch of an `OR`, so that each can use an index.
    SplitDisjunctions,
    /// Shares long work among the cores, where it ends in an aggregate or a sort.
    Parallel,
}

impl Rewrite {
    /// Every rewrite.
    pub const ALL: &[Self] = &[
        Self::FoldConstants,
        Self::PushFilters,
        Self::MergeMatches,
        Self::OrderPatterns,
        Self::UseIndexes,
        Self::HashJoin,
        Self::SemiJoin,
        Self::CountWithoutListing,
        Self::DistinctEnds,
        Self::TopRows,
        Self::TestFields,
        Self::ScreenExpansions,
        Self::SplitDisjunctions,
        Self::Parallel,
    ];
}

/// A set of rewrites. The default has them all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Rewrites {
    disabled: u32,
    are_chosen: bool,
}

impl Rewrites {
    pub fn only(enabled: &[Rewrite]) -> Self {
        let disabled = Rewrite::ALL.iter().filter(|rewrite| !enabled.contains(rewrite));
        Self { disabled: disabled.map(|rewrite| 1 << *rewrite as u32).sum(), are_chosen: true }
    }

    pub fn without(self, rewrite: Rewrite) -> Self {
        Self { disabled: self.disabled | 1 << rewrite as u32, ..self }
    }

    /// Whether the caller named the rewrites.
    pub fn are_chosen(self) -> bool {
        self.are_chosen
    }

    pub fn has(self, rewrite: Rewrite) -> bool {
        self.disabled & 1 << rewrite as u32 == 0
    }
}

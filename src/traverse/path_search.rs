//! The input and the output that the searches for paths share.

use super::budget::Budget;
use crate::schema::Context;
use crate::storage::adjacency::EdgeSelectors;

/// What the searches work with. Side 0 grows from the start, and side 1 back from the goal.
pub(super) struct Search<'t> {
    pub cx: &'t Context<'t>,
    pub ends: [u64; 2],
    pub selectors: [EdgeSelectors; 2],
    pub budget: Budget,
}

/// A path's hops: each edge with the node that it leads to.
pub(super) type Hops = Vec<(u64, u64)>;

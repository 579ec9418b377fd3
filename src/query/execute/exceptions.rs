//! The entries of a run that an expansion must leave out.

use std::ops::Range;

use smallvec::SmallVec;

use super::batch::{Batch, Column};
use super::node_set::Bitmap;
use crate::query::plan;
use crate::query::value::Value;
use crate::storage::adjacency::Run;

pub(super) type Positions = SmallVec<[usize; 8]>;

/// Far ends of one type in ascending order, each with its edge.
pub(super) trait Entries {
    fn len(&self) -> usize;
    fn far(&self, position: usize) -> u64;
    fn edge(&self, position: usize) -> u64;
    /// The positions of the entries that lead to `far`.
    fn leading_to(&self, far: u64) -> Range<usize>;

    /// How many of the far ends, which must be of the bitmap's type, are in it.
    #[inline(always)]
    fn count_among(&self, bitmap: Bitmap<'_>) -> usize {
        (0..self.len()).map(|position| usize::from(bitmap.has(self.far(position)))).sum()
    }
}

impl Entries for Run<'_> {
    #[inline(always)]
    fn len(&self) -> usize {
        self.fars.len()
    }

    #[inline(always)]
    fn far(&self, position: usize) -> u64 {
        self.fars.get(position)
    }

    #[inline(always)]
    fn edge(&self, position: usize) -> u64 {
        self.edges.get(position)
    }

    #[inline(always)]
    fn leading_to(&self, far: u64) -> Range<usize> {
        self.fars.equal_range(far)
    }
}

/// The columns of one edge that the matches already have, and of its ends.
struct UsedEdges<'b> {
    edges: &'b [u64],
    nears: &'b [u64],
    fars: &'b [u64],
    /// Whether the expansion may find the edge at its far end too.
    goes_both_ways: bool,
}

/// The columns that hold the nodes that the far end must not be, and the edges that a match has.
pub(super) struct Exceptions<'b, 't> {
    other_nodes: SmallVec<[&'b [u64]; 2]>,
    used_edges: SmallVec<[UsedEdges<'b>; 2]>,
    used_paths: Vec<&'b Column<'t>>,
}

impl<'b, 't> Exceptions<'b, 't> {
    pub fn new(plan: &plan::Expand, batch: &'b Batch<'t>) -> Self {
        let edges = plan.used_edges.iter().filter_map(|used| {
            let seen = used.ends_seen_by(&plan.selectors);
            let [near, far] = seen.or(used.ends)?;
            let [edges, nears, fars] = [used.slot, near, far].map(|slot| batch.ids(slot));
            Some(UsedEdges { edges, nears, fars, goes_both_ways: seen.is_none() })
        });
        let paths = plan.used_edges.iter().filter(|used| used.ends.is_none());
        Self {
            other_nodes: plan.other_nodes.iter().map(|slot| batch.ids(*slot)).collect(),
            used_edges: edges.collect(),
            used_paths: paths.map(|used| batch.column(used.slot)).collect(),
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.other_nodes.is_empty() && self.used_edges.is_empty() && self.used_paths.is_empty()
    }

    /// Replaces `out` with the positions to leave out of entries of `node`, ascending. A single edge
    /// is sought by its far end, because the edges' ids lie in other cache lines.
    #[inline]
    pub fn find(&self, row: usize, node: u64, entries: &impl Entries, out: &mut Positions) {
        out.clear();
        for other in &self.other_nodes {
            entries.leading_to(other[row]).for_each(|position| out.push(position));
        }
        for UsedEdges { edges, nears, fars, goes_both_ways } in &self.used_edges {
            let far = match [nears[row], fars[row]] {
                [near, far] if near == node => far,
                [far, near] if near == node && *goes_both_ways => far,
                _ => continue,
            };
            if self.other_nodes.iter().all(|other| other[row] != far) {
                let used = entries.leading_to(far).find(|at| entries.edge(*at) == edges[row]);
                used.inspect(|position| out.push(*position));
            }
        }
        for path in &self.used_paths {
            let Some(Value::List(path)) = path.get(row) else { continue };
            let is_used =
                |edge| path.iter().filter_map(Value::as_edge).any(|used| used.raw() == edge);
            out.extend((0..entries.len()).filter(|at| is_used(entries.edge(*at))));
        }
        if out.len() > 1 {
            out.sort_unstable();
            out.dedup();
        }
    }
}

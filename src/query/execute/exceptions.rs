//! The entries of a run that an expansion must leave out.

use smallvec::SmallVec;

use super::batch::{Batch, Column};
use crate::query::plan;
use crate::query::value::Value;
use crate::storage::adjacency::Run;

pub(super) type Positions = SmallVec<[usize; 8]>;

/// The columns that hold the nodes that the far end must not be, and the edges that a match has.
pub(super) struct Exceptions<'b, 't> {
    other_nodes: SmallVec<[&'b [u64]; 2]>,
    /// Each single edge, and its two ends.
    used_edges: SmallVec<[[&'b [u64]; 3]; 2]>,
    used_paths: Vec<&'b Column<'t>>,
}

impl<'b, 't> Exceptions<'b, 't> {
    pub fn new(plan: &plan::Expand, batch: &'b Batch<'t>) -> Self {
        let edges = plan.used_edges.iter().filter_map(|used| {
            let [left, right] = used.ends?;
            Some([used.slot, left, right].map(|slot| batch.ids(slot)))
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

    /// Replaces `out` with the positions to leave out of a run of `node`, ascending. A single edge
    /// is sought by its far end, because the edges' ids lie in other cache lines.
    #[inline]
    pub fn find(&self, row: usize, node: u64, run: &Run<'_>, out: &mut Positions) {
        out.clear();
        for other in &self.other_nodes {
            out.extend(run.fars.equal_range(other[row]));
        }
        for columns in &self.used_edges {
            let [edge, left, right] = columns.map(|ids| ids[row]);
            if node == left || node == right {
                let far = if node == left { right } else { left };
                out.extend(run.fars.equal_range(far).filter(|at| run.edges.get(*at) == edge));
            }
        }
        for path in &self.used_paths {
            let Value::List(path) = path.value(row) else { continue };
            let is_used =
                |edge| path.iter().filter_map(Value::as_edge).any(|used| used.raw() == edge);
            out.extend((0..run.edges.len()).filter(|at| is_used(run.edges.get(*at))));
        }
        if out.len() > 1 {
            out.sort_unstable();
            out.dedup();
        }
    }
}

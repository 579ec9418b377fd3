//! Counts the edges of each row's node, without listing them.

use std::sync::Arc;

use super::batch::Batch;
use super::context::Context;
use super::edges::{Ids, for_each_run, leads_to};
use super::operator::Transform;
use crate::query::failure::Outcome;
use crate::query::plan;
use crate::storage::adjacency::Run;

pub(super) struct Degree(pub Arc<plan::Expand>);

/// The columns that tell which entries of a run do not count.
struct Exceptions<'b> {
    other_nodes: Vec<&'b [u64]>,
    /// Each edge that the match already has, and its two ends.
    used_edges: Vec<[&'b [u64]; 3]>,
}

impl Exceptions<'_> {
    /// How many entries of a run of `node` lead to an excluded node, or are a used edge.
    fn count(&self, row: usize, node: u64, run: &Run<'_>) -> usize {
        let mut count = 0;
        let mut others = Ids::new();
        for other in self.other_nodes.iter().map(|ids| ids[row]) {
            if !others.contains(&other) {
                others.push(other);
                count += run.fars.equal_range(other).len();
            }
        }
        for [edge, left, right] in self.used_edges.iter().map(|columns| columns.map(|ids| ids[row]))
        {
            let far = if node == left { right } else { left };
            if (node == left || node == right) && !others.contains(&far) {
                count += run.fars.equal_range(far).filter(|at| run.edges.get(*at) == edge).count();
            }
        }
        count
    }
}

impl<'t> Transform<'t> for Degree {
    fn apply(&mut self, batch: &mut Batch<'t>, cx: Context<'_, 't>) -> Outcome<()> {
        let plan = &*self.0;
        let used = plan.used_edges.iter().filter_map(|used| {
            let [left, right] = used.ends?;
            Some([used.slot, left, right].map(|slot| batch.ids(slot)))
        });
        let exceptions = Exceptions {
            other_nodes: plan.other_nodes.iter().map(|slot| batch.ids(*slot)).collect(),
            used_edges: used.collect(),
        };
        // Consecutive rows with the same node share one lookup.
        let column = batch.ids(plan.from);
        let mut nodes = Vec::with_capacity(column.len());
        let mut starts = Vec::with_capacity(column.len() + 1);
        for (row, node) in column.iter().enumerate() {
            if nodes.last() != Some(node) {
                nodes.push(*node);
                starts.push(row);
            }
        }
        starts.push(column.len());

        let mut counts = vec![0; batch.len];
        for_each_run(cx, &nodes, &plan.selectors, |position, run| {
            if leads_to(&run, &plan.to_types) {
                let rows = starts[position]..starts[position + 1];
                for (row, count) in rows.clone().zip(&mut counts[rows]) {
                    *count +=
                        (run.fars.len() - exceptions.count(row, nodes[position], &run)) as u64;
                }
            }
            Ok(true)
        })?;
        batch.remove(cx.dead);
        batch.weigh(counts);
        Ok(())
    }
}

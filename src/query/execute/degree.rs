//! Counts the edges of each row's node, without listing them.

use std::sync::Arc;

use super::batch::Batch;
use super::context::Context;
use super::edges::{for_each_run, leads_to};
use super::exceptions::{Exceptions, Positions};
use super::operator::Transform;
use crate::query::failure::Outcome;
use crate::query::plan;

pub(super) struct Degree(pub Arc<plan::Expand>);

impl<'t> Transform<'t> for Degree {
    fn apply(&mut self, batch: &mut Batch<'t>, cx: Context<'_, 't>) -> Outcome<()> {
        let plan = &*self.0;
        let exceptions = Exceptions::new(plan, batch);
        let mut excluded = Positions::new();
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
                    if !exceptions.is_empty() {
                        exceptions.find(row, nodes[position], &run, &mut excluded);
                    }
                    *count += (run.fars.len() - excluded.len()) as u64;
                }
            }
            Ok(true)
        })?;
        drop(exceptions);
        batch.remove(cx.dead);
        batch.weigh(counts);
        Ok(())
    }
}

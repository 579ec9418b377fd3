//! What the operators that follow edges share.

use std::sync::Arc;

use capngraph_cypher::ir::Direction;
use smallvec::SmallVec;

use super::batch::{Batch, Column};
use super::context::Context;
use super::operator::Transform;
use super::records::for_each_entry;
use crate::id::type_of;
use crate::query::failure::Outcome;
use crate::query::plan::{self, UsedEdge};
use crate::query::value::Value;
use crate::storage::adjacency::{EdgeSelector, Expansion, Run};
use crate::storage::{BATCH, Table};

pub(super) type Ids = SmallVec<[u64; 8]>;

/// Replaces `out` with the edges that a row's match already has.
#[inline]
pub(super) fn used_edges(used: &[UsedEdge], batch: &Batch<'_>, row: usize, out: &mut Ids) {
    out.clear();
    for used in used {
        match batch.column(used.slot) {
            Column::Nodes(ids) | Column::Edges(ids) => out.push(ids[row]),
            Column::Values(values) => {
                let edges = values[row].as_list().into_iter().flat_map(|list| list.iter());
                out.extend(edges.filter_map(Value::as_edge).map(|edge| edge.raw()));
            }
        }
    }
}

/// Whether a run has entries, and their far ends are of one of these types. All the far ends of a
/// run have the same type.
#[inline]
pub(super) fn leads_to(run: &Run<'_>, types: &[u16]) -> bool {
    !run.fars.is_empty() && types.contains(&type_of(run.fars.get(0)))
}

/// Gives `visit` each run of each node, with the node's position. It returns false to stop. The
/// nodes are taken in groups whose cache misses overlap.
#[inline]
pub(super) fn for_each_run<'t>(
    cx: Context<'_, 't>,
    nodes: &[u64],
    selectors: &[EdgeSelector],
    mut visit: impl FnMut(usize, Run<'t>) -> Outcome<bool>,
) -> Outcome<()> {
    let mut expansion = Expansion::default();
    for (group, nodes) in nodes.chunks(BATCH).enumerate() {
        expansion.load(cx.store(), nodes, selectors)?;
        let mut work = nodes.len();
        while let Some((position, run)) = expansion.next(cx.store(), nodes)? {
            work += run.fars.len();
            if !visit(group * BATCH + position, run)? {
                return Ok(());
            }
        }
        cx.budget().work(work)?;
    }
    Ok(())
}

/// Binds the nodes at the ends of each row's edge.
pub(super) struct Ends(pub Arc<plan::Ends>);

impl<'t> Transform<'t> for Ends {
    fn apply(&mut self, batch: &mut Batch<'t>, cx: Context<'_, 't>) -> Outcome<()> {
        let plan = &self.0;
        let mut origins = Vec::new();
        let mut columns = [Vec::new(), Vec::new()];
        for_each_entry(cx, Table::Edges, batch.ids(plan.edge), |row, entry| {
            let Some(entry) = entry.filter(|entry| plan.types.contains(&type_of(entry.id))) else {
                return Ok(());
            };
            let [source, target] = entry.ends;
            let orientations: &[_] = match plan.direction {
                Direction::RightToLeft => &[[target, source]],
                Direction::Either if source != target => &[[source, target], [target, source]],
                _ => &[[source, target]],
            };
            for ends in orientations {
                if ends
                    .iter()
                    .zip(&plan.nodes)
                    .all(|(end, (_, types))| types.contains(&type_of(*end)))
                {
                    origins.push(row as u32);
                    columns.iter_mut().zip(ends).for_each(|(column, end)| column.push(*end));
                }
            }
            Ok(())
        })?;
        *batch = batch.gather(&origins, cx.dead);
        for ((slot, _), ids) in plan.nodes.iter().zip(columns) {
            batch.set(*slot, Column::Nodes(ids));
        }
        Ok(())
    }
}

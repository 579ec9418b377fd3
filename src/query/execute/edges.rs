//! What the operators that follow edges share.

use std::sync::Arc;

use capngraph_cypher::ir::Direction;
use smallvec::SmallVec;

use super::batch::{Batch, Column};
use super::context::Context;
use super::operator::Transform;
use crate::id::type_of;
use crate::query::failure::Outcome;
use crate::query::plan::{self, UsedEdge};
use crate::query::value::Value;
use crate::storage::adjacency::{EdgeSelector, Expansion, Run};
use crate::storage::records::{self, Entry};
use crate::storage::{BATCH, Table};

pub(super) type Ids = SmallVec<[u64; 8]>;

/// Replaces `out` with the edges that a row's match already has.
#[inline]
pub(super) fn used_edges(used: &[UsedEdge], batch: &Batch<'_>, row: usize, out: &mut Ids) {
    out.clear();
    for used in used {
        let column = batch.column(used.slot);
        out.extend(column.as_ids().map(|(_, ids)| ids[row]));
        let path =
            column.get(row).and_then(Value::as_list).into_iter().flat_map(|list| list.iter());
        out.extend(path.filter_map(Value::as_edge).map(|edge| edge.raw()));
    }
}

/// Whether a run has entries, and their far ends are of one of these types. All the far ends of a
/// run have the same type.
#[inline]
pub(super) fn leads_to(run: &Run<'_>, types: &[u16]) -> bool {
    !run.fars.is_empty() && types.contains(&run.far_type())
}

/// Reads the runs of nodes, and keeps its memory from call to call.
#[derive(Default)]
pub(super) struct Hop<'t>(Expansion<'t>);

impl<'t> Hop<'t> {
    /// A hop that may leave out the runs whose far ends have none of these types.
    pub fn toward(far_types: &[u16]) -> Self {
        Self(Expansion::toward(far_types, false))
    }

    /// The same, for a caller that reads only the lengths of the runs.
    pub fn counting_toward(far_types: &[u16]) -> Self {
        Self(Expansion::toward(far_types, false).for_lengths())
    }

    /// Gives `visit` each run of each node, with the node's position. It returns false to stop. The
    /// nodes are taken in groups whose cache misses overlap.
    #[inline]
    pub fn for_each_run(
        &mut self,
        cx: Context<'_, 't>,
        nodes: &[u64],
        selectors: &[EdgeSelector],
        mut visit: impl FnMut(usize, Run<'t>) -> Outcome<bool>,
    ) -> Outcome<()> {
        for (group, nodes) in nodes.chunks(BATCH).enumerate() {
            self.0.load(cx.store(), nodes, selectors)?;
            let mut work = nodes.len();
            while let Some((position, run)) = self.0.next(cx.store(), nodes)? {
                work += run.fars.len();
                if !visit(group * BATCH + position, run)? {
                    return Ok(());
                }
            }
            cx.budget().work(work)?;
        }
        Ok(())
    }
}

/// Binds the nodes at the ends of each row's edge.
pub(super) struct Ends(pub Arc<plan::Ends>);

impl<'t> Transform<'t> for Ends {
    fn apply(&mut self, batch: &mut Batch<'t>, cx: Context<'_, 't>) -> Outcome<()> {
        let plan = &self.0;
        let mut origins = Vec::new();
        let mut columns = [Vec::new(), Vec::new()];
        let mut add = |row: usize, entry: Entry<'_>| {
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
        };
        let mut entries = [None; BATCH];
        for (group, edges) in batch.ids(plan.edge).chunks(BATCH).enumerate() {
            records::get_batch(cx.store(), Table::Edges, edges, &mut entries)?;
            for (position, entry) in entries[..edges.len()].iter().enumerate() {
                if let Some(entry) = entry.filter(|entry| plan.types.contains(&type_of(entry.id))) {
                    add(group * BATCH + position, entry);
                }
            }
        }
        *batch = batch.gather(&origins, cx.dead);
        for ((slot, _), ids) in plan.nodes.iter().zip(columns) {
            batch.set(*slot, Column::Nodes(ids));
        }
        Ok(())
    }
}

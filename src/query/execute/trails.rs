//! Lists the paths of a variable-length pattern, depth first. No path repeats an edge.

use std::collections::HashSet;
use std::sync::Arc;

use capngraph_cypher::ir::{Expr, Slot};

use super::batch::{Batch, Column};
use super::context::Context;
use super::edges::{Hop, Ids, used_edges};
use super::evaluate::Evaluator;
use super::memory::Reservation;
use super::operator::RowSource;
use crate::id::{Id, type_of};
use crate::query::failure::Outcome;
use crate::query::plan::PathSearch;
use crate::query::value::Value;
use crate::storage::adjacency::Run;

/// The edges of a path beyond this many are kept in a hash set too.
const LINEAR_SEARCH_LENGTH: usize = 32;

fn meets<'t>(
    conditions: &[(Slot, Expr)],
    value: Value<'t>,
    evaluator: &mut Evaluator<'_, 't>,
) -> Outcome<bool> {
    for (slot, condition) in conditions {
        if evaluator.with(*slot, value.clone(), |it| it.truth(condition))? != Some(true) {
            return Ok(false);
        }
    }
    Ok(true)
}

impl PathSearch {
    pub(super) fn allows_node(
        &self,
        node: u64,
        evaluator: &mut Evaluator<'_, '_>,
    ) -> Outcome<bool> {
        meets(&self.node_conditions, Value::Node(Id::from_raw(node)), evaluator)
    }

    /// Whether a path may follow `edge` to `far`.
    #[inline]
    pub(super) fn allows(
        &self,
        edge: u64,
        far: u64,
        evaluator: &mut Evaluator<'_, '_>,
    ) -> Outcome<bool> {
        if self.edge_conditions.is_empty() && self.node_conditions.is_empty() {
            return Ok(true);
        }
        Ok(meets(&self.edge_conditions, Value::Edge(Id::from_raw(edge)), evaluator)?
            && self.allows_node(far, evaluator)?)
    }

    /// Whether a path for this row may end at `node`.
    #[inline]
    pub(super) fn may_end_at(&self, node: u64, input: &Batch<'_>, row: usize) -> bool {
        match self.to_is_bound {
            true => input.ids(self.to)[row] == node,
            false => self.to_types.contains(&type_of(node)),
        }
    }

    /// The value of the pattern's variable, for edges in the order of the search.
    pub(super) fn edge_list<'t>(&self, edges: &[u64]) -> Value<'t> {
        let edges = edges.iter().map(|edge| Value::Edge(Id::from_raw(*edge)));
        if self.is_reversed { Value::list(edges.rev()) } else { Value::list(edges) }
    }
}

/// A depth-first search that keeps its own stack.
#[derive(Default)]
pub(super) struct TrailWalk<'t> {
    /// The edges of the current path.
    pub path: Vec<u64>,
    /// Those of `path` after its first [`LINEAR_SEARCH_LENGTH`].
    far_edges: HashSet<u64, foldhash::fast::RandomState>,
    /// The runs that are still to be followed, each with the length of the path that leads to it.
    pending: Vec<(Run<'t>, usize)>,
    /// The node that the last path ended at, until its edges have been looked up.
    unexpanded: Option<u64>,
    hop: Hop<'t>,
    memory: Reservation,
}

impl<'t> TrailWalk<'t> {
    pub fn start(&mut self, node: u64) {
        self.path.clear();
        self.far_edges.clear();
        self.pending.clear();
        self.unexpanded = Some(node);
    }

    pub fn stop(&mut self) {
        self.pending.clear();
        self.unexpanded = None;
    }

    /// Moves to the next path of 1 to `max` edges, and returns the node that it ends at.
    pub fn next(
        &mut self,
        search: &PathSearch,
        max: usize,
        used: &[u64],
        evaluator: &mut Evaluator<'_, 't>,
        cx: Context<'_, 't>,
    ) -> Outcome<Option<u64>> {
        if let Some(node) = self.unexpanded.take()
            && self.path.len() < max
            && search.near_types.as_ref().is_none_or(|types| types.contains(&type_of(node)))
        {
            let first = self.pending.len();
            self.hop.for_each_run(cx, &[node], &search.selectors, |_, run| {
                self.pending.push((run, self.path.len()));
                Ok(true)
            })?;
            self.pending[first..].reverse();
            self.memory
                .cover(cx.budget(), size_of_val(&self.pending[..]) + self.path.len() * 24)?;
        }
        while let Some((run, length)) = self.pending.last_mut() {
            let length = *length;
            let Some((far, edge)) = run.fars.pop_front().zip(run.edges.pop_front()) else {
                self.pending.pop();
                continue;
            };
            for dropped in self.path.iter().skip(length.max(LINEAR_SEARCH_LENGTH)) {
                self.far_edges.remove(dropped);
            }
            self.path.truncate(length);
            let is_repeat = self.path[..length.min(LINEAR_SEARCH_LENGTH)].contains(&edge)
                || length > LINEAR_SEARCH_LENGTH && self.far_edges.contains(&edge);
            if !is_repeat && !used.contains(&edge) && search.allows(edge, far, evaluator)? {
                if length >= LINEAR_SEARCH_LENGTH {
                    self.far_edges.insert(edge);
                }
                self.path.push(edge);
                self.unexpanded = Some(far);
                return Ok(Some(far));
            }
        }
        Ok(None)
    }
}

pub(super) struct Trails<'t> {
    plan: Arc<PathSearch>,
    walk: TrailWalk<'t>,
    used: Ids,
    /// The first node, until the path of no edges has been considered.
    empty_path: Option<u64>,
    ends: Vec<u64>,
    lists: Vec<Value<'t>>,
    list_bytes: usize,
}

impl Trails<'_> {
    pub fn new(plan: Arc<PathSearch>) -> Self {
        Self {
            plan,
            walk: TrailWalk::default(),
            used: Ids::new(),
            empty_path: None,
            ends: Vec::new(),
            lists: Vec::new(),
            list_bytes: 0,
        }
    }
}

impl<'t> RowSource<'t> for Trails<'t> {
    fn start(&mut self, input: &Batch<'t>, row: usize, cx: Context<'_, 't>) -> Outcome<()> {
        let node = input.ids(self.plan.from)[row];
        used_edges(&self.plan.used_edges, input, row, &mut self.used);
        if self.plan.allows_node(node, &mut Evaluator::new(cx, input, row))? {
            self.walk.start(node);
            self.empty_path = Some(node);
        }
        Ok(())
    }

    fn fill(
        &mut self,
        _: usize,
        input: &Batch<'t>,
        row: usize,
        cx: Context<'_, 't>,
    ) -> Outcome<usize> {
        let plan = &*self.plan;
        let mut evaluator = Evaluator::new(cx, input, row);
        loop {
            let end = match self.empty_path.take() {
                None => self.walk.next(plan, plan.max as usize, &self.used, &mut evaluator, cx)?,
                first => first,
            };
            let Some(end) = end else { return Ok(0) };
            if self.walk.path.len() >= plan.min as usize && plan.may_end_at(end, input, row) {
                self.ends.push(end);
                if cx.is_wanted(plan.edges) {
                    cx.budget().work(self.walk.path.len())?;
                    self.list_bytes += self.walk.path.len() * size_of::<Value<'_>>();
                    self.lists.push(plan.edge_list(&self.walk.path));
                }
                return Ok(1);
            }
        }
    }

    fn gathered_bytes(&self) -> usize {
        self.list_bytes
    }

    fn attach(&mut self, output: &mut Batch<'t>) {
        self.list_bytes = 0;
        output.set(self.plan.to, Column::Nodes(std::mem::take(&mut self.ends)));
        if !self.lists.is_empty() {
            output.set(self.plan.edges, Column::Values(std::mem::take(&mut self.lists)));
        }
    }
}

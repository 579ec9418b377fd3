//! Finds the distinct ends of a variable-length pattern, breadth first.
//!
//! The pattern's least length is at most one. So a node other than the first is an end if any walk
//! reaches it in time, because the shortest such walk repeats no edge.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use super::batch::{Batch, Column};
use super::context::Context;
use super::edges::Hop;
use super::evaluate::Evaluator;
use super::memory::Reservation;
use super::operator::RowSource;
use crate::query::failure::Outcome;
use crate::query::plan::PathSearch;

/// How many nodes are expanded before their ends are given.
const NODES_PER_STEP: usize = 256;

#[derive(Clone, Copy)]
struct Visit {
    depth: u32,
    /// The first edge of the path that reached the node. Zero for the first node.
    branch: u64,
}

pub(super) struct Reach {
    plan: Arc<PathSearch>,
    visits: HashMap<u64, Visit, foldhash::fast::RandomState>,
    /// The visited nodes, in order.
    queue: Vec<u64>,
    /// How many of `queue` have been expanded.
    expanded: usize,
    /// Set until the first node has been found to be an end.
    seeks_cycle: bool,
    /// Ends that have been found and not given.
    found: Vec<u64>,
    output: Vec<u64>,
    memory: Reservation,
}

impl Reach {
    pub fn new(plan: Arc<PathSearch>) -> Self {
        Self {
            plan,
            visits: HashMap::default(),
            queue: Vec::new(),
            expanded: 0,
            seeks_cycle: false,
            found: Vec::new(),
            output: Vec::new(),
            memory: Reservation::default(),
        }
    }

    /// Expands some more nodes. Returns false if none is left.
    fn step<'t>(&mut self, input: &Batch<'t>, row: usize, cx: Context<'_, 't>) -> Outcome<bool> {
        let plan = &*self.plan;
        let waiting = self.queue[self.expanded..].iter().take(NODES_PER_STEP);
        let visits = waiting.map(|node| (*node, self.visits[node]));
        let (nodes, visits): (Vec<_>, Vec<_>) =
            visits.take_while(|(_, it)| it.depth < plan.max).unzip();
        self.expanded += nodes.len();
        let first_new = self.queue.len();
        let mut evaluator = Evaluator::new(cx, input, row);
        let mut has_cycle = false;
        Hop::default().for_each_run(cx, &nodes, &plan.selectors, |position, run| {
            let near = visits[position];
            for (far, edge) in run.fars.iter().zip(run.edges.iter()) {
                let branch = if near.depth == 0 { edge } else { near.branch };
                match self.visits.entry(far) {
                    Entry::Vacant(entry) if plan.allows(edge, far, &mut evaluator)? => {
                        entry.insert(Visit { depth: near.depth + 1, branch });
                        self.queue.push(far);
                    }
                    Entry::Occupied(entry) if self.seeks_cycle && !has_cycle => {
                        has_cycle = closes_cycle(plan, near, edge, *entry.get())
                            && plan.allows(edge, far, &mut evaluator)?;
                    }
                    _ => {}
                }
            }
            Ok(true)
        })?;
        self.memory.cover(cx.budget(), self.queue.len() * 64)?;
        self.seeks_cycle &= !has_cycle;
        let new = self.queue[first_new..].iter().chain(has_cycle.then(|| &self.queue[0]));
        self.found.extend(new.rev().filter(|node| plan.may_end_at(**node, input, row)));
        Ok(!nodes.is_empty())
    }
}

/// Whether an edge between two visited nodes completes a short enough cycle through the first node.
fn closes_cycle(plan: &PathSearch, near: Visit, edge: u64, far: Visit) -> bool {
    if far.depth == 0 {
        return edge != near.branch;
    }
    let branch = if near.depth == 0 { edge } else { near.branch };
    plan.is_undirected && branch != far.branch && near.depth + far.depth < plan.max
}

impl<'t> RowSource<'t> for Reach {
    fn start(&mut self, input: &Batch<'t>, row: usize, cx: Context<'_, 't>) -> Outcome<()> {
        let node = input.ids(self.plan.from)[row];
        if self.visits.capacity() > 16 * self.queue.len().max(64) {
            self.visits = HashMap::default();
        }
        self.visits.clear();
        self.queue.clear();
        self.expanded = 0;
        if self.plan.min > self.plan.max
            || !self.plan.allows_node(node, &mut Evaluator::new(cx, input, row))?
        {
            return Ok(());
        }
        self.visits.insert(node, Visit { depth: 0, branch: 0 });
        self.queue.push(node);
        let may_end_here = self.plan.may_end_at(node, input, row);
        self.seeks_cycle = may_end_here && self.plan.min > 0;
        self.found.extend((may_end_here && self.plan.min == 0).then_some(node));
        Ok(())
    }

    fn fill(
        &mut self,
        room: usize,
        input: &Batch<'t>,
        row: usize,
        cx: Context<'_, 't>,
    ) -> Outcome<usize> {
        while self.found.is_empty() && self.step(input, row, cx)? {}
        let count = room.min(self.found.len());
        self.output.extend(self.found.drain(self.found.len() - count..).rev());
        if self.plan.to_is_bound {
            self.expanded = self.queue.len();
        }
        Ok(count)
    }

    fn attach(&mut self, output: &mut Batch<'t>) {
        output.set(self.plan.to, Column::Nodes(std::mem::take(&mut self.output)));
    }
}

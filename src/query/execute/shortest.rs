//! `shortestPath` and `allShortestPaths`: a breadth-first search from both ends.
//!
//! If no shortest path meets the pattern's conditions, longer paths are tried depth first, one length
//! after the other.

use std::collections::HashMap;
use std::sync::Arc;

use super::batch::{Batch, Column};
use super::context::Context;
use super::edges::Hop;
use super::evaluate::Evaluator;
use super::memory::Reservation;
use super::operator::RowSource;
use super::trails::TrailWalk;
use crate::query::failure::Outcome;
use crate::query::plan::{self, PathSearch};
use crate::query::value::Value;
use crate::storage::adjacency::EdgeSelector;

/// Ends a chain of links.
const NO_LINK: u32 = u32::MAX;
/// The memory of a larger search is not kept for the next.
const MAX_REUSED_NODES: usize = 4096;

/// One way in which the search reached a node.
#[derive(Clone, Copy)]
struct Link {
    edge: u64,
    /// The position of the node at the edge's other end.
    parent: u32,
    /// The position of the node's next link.
    next: u32,
}

/// The search from one end.
#[derive(Default)]
struct Side {
    positions: HashMap<u64, u32, foldhash::fast::RandomState>,
    /// The visited nodes, in order.
    nodes: Vec<u64>,
    /// The first link of each node.
    first_links: Vec<u32>,
    links: Vec<Link>,
    /// The position of the first node of the deepest level.
    level_start: usize,
    depth: usize,
}

impl Side {
    fn start(&mut self, node: u64) {
        // Clearing a table takes as long as it is large.
        if self.nodes.len() > MAX_REUSED_NODES {
            *self = Self::default();
        }
        self.positions.clear();
        self.nodes.clear();
        self.first_links.clear();
        self.links.clear();
        self.level_start = 0;
        self.depth = 0;
        self.positions.insert(node, 0);
        self.nodes.push(node);
        self.first_links.push(NO_LINK);
    }

    fn frontier(&self) -> &[u64] {
        &self.nodes[self.level_start..]
    }

    /// Adds a level. With `every_link` it records each shortest way to a node, and otherwise it
    /// stops at the first node that `other` has visited. The last level needs only such nodes.
    fn deepen<'t>(
        &mut self,
        other: &Self,
        (search, selectors): (&PathSearch, &[EdgeSelector]),
        [every_link, is_last]: [bool; 2],
        evaluator: &mut Evaluator<'_, 't>,
        cx: Context<'_, 't>,
    ) -> Outcome<()> {
        let frontier = self.frontier().to_vec();
        let parents_start = std::mem::replace(&mut self.level_start, self.nodes.len());
        self.depth += 1;
        Hop::default().for_each_run(cx, &frontier, selectors, |parent, run| {
            for (at, far) in run.fars.iter().enumerate() {
                if is_last && !other.positions.contains_key(&far) {
                    continue;
                }
                let edge = run.edges.get(at);
                let known = self.positions.get(&far).map(|position| *position as usize);
                if known.is_some_and(|position| !every_link || position < self.level_start)
                    || !search.allows(edge, far, evaluator)?
                {
                    continue;
                }
                let position = known.unwrap_or_else(|| {
                    self.positions.insert(far, self.nodes.len() as u32);
                    self.nodes.push(far);
                    self.first_links.push(NO_LINK);
                    self.nodes.len() - 1
                });
                let next =
                    std::mem::replace(&mut self.first_links[position], self.links.len() as u32);
                self.links.push(Link { edge, parent: (parents_start + parent) as u32, next });
                if !every_link && other.positions.contains_key(&far) {
                    return Ok(false);
                }
            }
            Ok(true)
        })
    }

    /// Extends a choice of links until it reaches this side's end, taking each node's first link.
    fn complete(&self, mut node: u32, choice: &mut Vec<u32>) {
        while node != 0 {
            let link = self.first_links[node as usize];
            choice.push(link);
            node = self.links[link as usize].parent;
        }
    }

    /// Moves to the next choice of links from the same node. Returns false after the last.
    fn advance(&self, choice: &mut Vec<u32>) -> bool {
        while let Some(link) = choice.pop() {
            let next = self.links[link as usize].next;
            if next != NO_LINK {
                choice.push(next);
                self.complete(self.links[next as usize].parent, choice);
                return true;
            }
        }
        false
    }

    fn bytes(&self) -> usize {
        self.nodes.len() * 48 + size_of_val(&self.links[..])
    }
}

enum Phase {
    /// Listing the shortest paths.
    Shortest,
    /// Trying the paths of `length` edges. `has_longer` is set once some path has that many.
    Longer {
        length: usize,
        has_longer: bool,
    },
    Done,
}

pub(super) struct Shortest<'t> {
    plan: Arc<plan::Shortest>,
    phase: Phase,
    max: usize,
    /// The search from the left node, and the one from the right.
    sides: [Side; 2],
    /// The nodes where the searches meet that have not been taken yet.
    meetings: Vec<u64>,
    /// The current meeting, with the links from it to each end.
    current: Option<(u64, [Vec<u32>; 2])>,
    walk: TrailWalk<'t>,
    has_result: bool,
    output: Vec<Value<'t>>,
    output_bytes: usize,
    memory: Reservation,
}

impl<'t> Shortest<'t> {
    pub fn new(plan: Arc<plan::Shortest>) -> Self {
        Self {
            plan,
            phase: Phase::Done,
            max: 0,
            sides: Default::default(),
            meetings: Vec::new(),
            current: None,
            walk: TrailWalk::default(),
            has_result: false,
            output: Vec::new(),
            output_bytes: 0,
            memory: Reservation::default(),
        }
    }

    /// Deepens the side with the smaller frontier until the two meet, or cannot.
    fn meet(&mut self, evaluator: &mut Evaluator<'_, 't>, cx: Context<'_, 't>) -> Outcome<()> {
        let plan = &*self.plan;
        let every_link = plan.all || !plan.conditions.is_empty();
        let [left, right] = &mut self.sides;
        while self.meetings.is_empty()
            && left.depth + right.depth < self.max
            && !left.frontier().is_empty()
            && !right.frontier().is_empty()
        {
            let is_last = left.depth + right.depth + 1 == self.max;
            let (side, other, selectors) = match left.frontier().len() <= right.frontier().len() {
                true => (&mut *left, &*right, &plan.search.selectors),
                false => (&mut *right, &*left, &plan.backward),
            };
            side.deepen(other, (&plan.search, selectors), [every_link, is_last], evaluator, cx)?;
            self.meetings
                .extend(side.frontier().iter().filter(|node| other.positions.contains_key(node)));
            self.memory.cover(cx.budget(), side.bytes() + other.bytes())?;
        }
        Ok(())
    }

    fn next_shortest(&mut self) -> Option<Vec<u64>> {
        let [left, right] = &self.sides;
        let mut has_advanced = false;
        if let Some((meeting, [to_left, to_right])) = &mut self.current {
            has_advanced = right.advance(to_right);
            if !has_advanced && left.advance(to_left) {
                right.complete(right.positions[meeting], to_right);
                has_advanced = true;
            }
        }
        if !has_advanced {
            self.current = None;
            let meeting = self.meetings.pop()?;
            let choices = [left, right].map(|side| {
                let mut choice = Vec::new();
                side.complete(side.positions[&meeting], &mut choice);
                choice
            });
            self.current = Some((meeting, choices));
        }
        let (_, [to_left, to_right]) = self.current.as_ref()?;
        let first_half = to_left.iter().rev().map(|link| left.links[*link as usize].edge);
        Some(
            first_half
                .chain(to_right.iter().map(|link| right.links[*link as usize].edge))
                .collect(),
        )
    }

    /// The edges of the next path to try.
    fn next_path(
        &mut self,
        evaluator: &mut Evaluator<'_, 't>,
        cx: Context<'_, 't>,
    ) -> Outcome<Option<Vec<u64>>> {
        loop {
            let tried_length = match &mut self.phase {
                Phase::Done => return Ok(None),
                Phase::Shortest => match self.next_shortest() {
                    Some(path) => return Ok(Some(path)),
                    None => {
                        Some(self.sides[0].depth + self.sides[1].depth).filter(|length| *length > 0)
                    }
                },
                Phase::Longer { length, has_longer } => {
                    while let Some(end) =
                        self.walk.next(&self.plan.search, *length, &[], evaluator, cx)?
                    {
                        if self.walk.path.len() == *length {
                            *has_longer = true;
                            if end == self.sides[1].nodes[0] {
                                return Ok(Some(self.walk.path.clone()));
                            }
                        }
                    }
                    has_longer.then_some(*length)
                }
            };
            self.phase = match tried_length {
                Some(length) if !self.has_result && length < self.max => {
                    self.walk.start(self.sides[0].nodes[0]);
                    Phase::Longer { length: length + 1, has_longer: false }
                }
                _ => Phase::Done,
            };
        }
    }
}

impl<'t> RowSource<'t> for Shortest<'t> {
    fn start(&mut self, input: &Batch<'t>, row: usize, cx: Context<'_, 't>) -> Outcome<()> {
        let search = &self.plan.search;
        let mut evaluator = Evaluator::new(cx, input, row);
        let [from, to] = [search.from, search.to].map(|slot| input.ids(slot)[row]);
        self.phase = Phase::Done;
        self.has_result = false;
        self.current = None;
        self.meetings.clear();
        self.walk.stop();
        self.max = search.max as usize;
        for limit in &self.plan.length_limits {
            // No length compares with a value that is not a number.
            self.max = self.max.min(evaluator.value(limit)?.as_f64().unwrap_or(0.0) as usize);
        }
        if !search.allows_node(from, &mut evaluator)? || !search.allows_node(to, &mut evaluator)? {
            return Ok(());
        }
        self.sides[0].start(from);
        self.sides[1].start(to);
        if from == to {
            // The only shortest path from a node to itself has no edges.
            self.meetings.push(from);
        }
        self.meet(&mut evaluator, cx)?;
        if !self.meetings.is_empty() {
            self.phase = Phase::Shortest;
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
        let mut evaluator = Evaluator::new(cx, input, row);
        'paths: while let Some(edges) = self.next_path(&mut evaluator, cx)? {
            let plan = &*self.plan;
            cx.budget().work(edges.len())?;
            if edges.len() < plan.search.min as usize {
                continue;
            }
            let list = plan.search.edge_list(&edges);
            for condition in &plan.conditions {
                if evaluator.with(plan.search.edges, list.clone(), |it| it.truth(condition))?
                    != Some(true)
                {
                    continue 'paths;
                }
            }
            self.has_result = true;
            if !plan.all {
                self.phase = Phase::Done;
            }
            self.output_bytes += list.heap_bytes();
            self.output.push(list);
            return Ok(1);
        }
        Ok(0)
    }

    fn gathered_bytes(&self) -> usize {
        self.output_bytes
    }

    fn attach(&mut self, output: &mut Batch<'t>) {
        self.output_bytes = 0;
        output.set(self.plan.search.edges, Column::Values(std::mem::take(&mut self.output)));
    }
}

//! Sets of nodes by which an expansion drops far ends before they become rows.

use std::sync::Arc;

use capngraph_cypher::ir::{Clause, EdgePattern, Expr, ExprKind, Slot, SubqueryResult};

use super::access::{SEEK_COST, Target};
use super::expressions::has_subquery;
use super::graph::{PatternEdge, PatternNode};
use super::pattern::PatternSteps;
use super::{
    Action, Adjacent, AdjacentKind, Candidates, Expand, Planner, Rewrite, Scan, Sequence, Source,
};
use crate::query::failure::Outcome;
use crate::storage::Table;

/// An expansion that is expected to give fewer rows gets no candidates.
const LEAST_SCREENED_ROWS: f64 = 500.0;
/// Candidates may be at most this share of the nodes that the far end could be.
const MOST_CANDIDATE_SHARE: f64 = 0.25;
/// What listing one candidate costs, and what dropping one row early saves. Giving a row costs 1.
const CANDIDATE_COST: f64 = 0.15;
const SAVING_PER_ROW: f64 = 6.0;
/// Each thread lists the candidates, and rows go untested meanwhile.
const COST_MARGIN: f64 = 3.0;

/// A condition that asks whether one edge joins two bound nodes, and nothing else.
pub(super) struct AdjacencyTest<'p> {
    pub subquery: usize,
    pub edge: &'p EdgePattern,
    pub is_negated: bool,
}

impl AdjacencyTest<'_> {
    /// The end of the edge that is not `slot`.
    pub fn other_end(&self, slot: Slot) -> Option<Slot> {
        other_end(self.edge, slot)
    }
}

fn other_end(edge: &EdgePattern, slot: Slot) -> Option<Slot> {
    match [edge.left == slot, edge.right == slot] {
        [true, false] => Some(edge.right),
        [false, true] => Some(edge.left),
        _ => None,
    }
}

impl<'p> Planner<'p, '_> {
    pub(super) fn as_adjacency_test(&self, condition: &Expr) -> Option<AdjacencyTest<'p>> {
        let (is_negated, test) = match &condition.kind {
            ExprKind::Not(operand) => (true, &**operand),
            _ => (false, condition),
        };
        let ExprKind::Subquery(index) = test.kind else { return None };
        let subquery = &self.statement.subqueries[index];
        let [Clause::Match { optional: false, pattern }] = &subquery.clauses[..] else {
            return None;
        };
        let [edge] = &pattern.edges[..] else { return None };
        let applies = self.rewrites.has(Rewrite::ScreenExpansions)
            && subquery.result == SubqueryResult::Exists
            && edge.length.is_none()
            && !edge.bound
            && pattern.nodes.len() == 2
            && pattern.nodes.iter().all(|node| node.bound)
            && pattern.filters.is_empty();
        applies.then_some(AdjacencyTest { subquery: index, edge, is_negated })
    }
}

impl<'a> PatternSteps<'a, '_, '_> {
    /// The pattern's other single edges at a node that are not solved yet, each with the side that
    /// its other end is on.
    fn open_edges(&self, slot: Slot, followed: usize) -> Vec<(&'a PatternEdge, usize)> {
        let edges = self.graph.edges.iter().enumerate();
        let open = edges.filter(|(at, edge)| {
            *at != followed
                && edge.pattern.length.is_none()
                && !edge.pattern.bound
                && !self.is_bound(edge.pattern.slot)
                && other_end(&edge.pattern, slot).is_some()
        });
        open.map(|(_, edge)| (edge, usize::from(edge.pattern.left == slot))).collect()
    }

    /// The bound nodes that the node in `to` must be adjacent to, or must not be. The conditions that
    /// say so then count as tested.
    pub(super) fn take_adjacency_tests(&mut self, to: Slot, followed: usize) -> Vec<Adjacent> {
        if !self.planner.rewrites.has(Rewrite::ScreenExpansions) {
            return Vec::new();
        }
        let adjacent = |this: &Self, edge: &EdgePattern, node: Slot, kind| {
            let selectors = this.selectors(&edge.types, edge.direction, edge.right == node);
            Adjacent { node, selectors, kind }
        };
        let mut tests = Vec::new();
        for &at in self.graph.conditions_on.get(&to).into_iter().flatten() {
            if let Some(test) = self.planner.as_adjacency_test(&self.graph.conditions[at].expr)
                && let Some(node) = test.other_end(to).filter(|node| self.is_bound_node(*node))
            {
                let kind =
                    if test.is_negated { AdjacentKind::Excluded } else { AdjacentKind::Required };
                tests.push(adjacent(self, test.edge, node, kind));
                self.is_tested[at] = true;
                self.planner.joined_subqueries.push(test.subquery);
            }
        }
        for (edge, side) in self.open_edges(to, followed) {
            let node = self.graph.nodes[edge.ends[side]].slot;
            if self.is_bound(node) {
                tests.push(adjacent(self, &edge.pattern, node, AdjacentKind::Expected));
            }
        }
        tests
    }

    /// The steps that list every node that `to` can be, where an index makes that cheap: through the
    /// node's own conditions, or through those of a node that the pattern goes on to.
    pub(super) fn candidates(
        &mut self,
        to: &'a PatternNode,
        followed: usize,
    ) -> Outcome<Option<Candidates>> {
        let is_eager = self.planner.rewrites.are_chosen();
        let rows = self.sequence.rows;
        if !self.planner.rewrites.has(Rewrite::ScreenExpansions)
            || self.planner.statement.first_write.is_some()
            || (rows < LEAST_SCREENED_ROWS && !is_eager)
        {
            return Ok(None);
        }
        let mut best = None;
        let mut best_saving = if is_eager { f64::NEG_INFINITY } else { 0.0 };
        let hops = self.open_edges(to.slot, followed).into_iter().map(Some);
        for hop in [None].into_iter().chain(hops) {
            let start = hop.map_or(to, |(edge, side)| &self.graph.nodes[edge.ends[side]]);
            if self.is_bound(start.slot) {
                continue;
            }
            let access = self.planner.access(self.graph, Target::node(start), 1.0, &|_| false)?;
            let is_seek = |source: &Source| matches!(source, Source::Index(_) | Source::Id(_));
            let listed = access.rows * hop.map_or(1.0, |(edge, _)| edge.density * to.population);
            let share = listed / to.population;
            let cost = access.rows * SEEK_COST + listed * CANDIDATE_COST;
            let saving = rows * (1.0 - share) * SAVING_PER_ROW - cost * COST_MARGIN;
            if access.sources.iter().all(is_seek)
                && (share <= MOST_CANDIDATE_SHARE || is_eager)
                && saving > best_saving
            {
                best_saving = saving;
                best = Some((start, access, hop, listed));
            }
        }
        let Some((start, access, hop, listed)) = best else { return Ok(None) };

        let listed_per_row =
            SAVING_PER_ROW / if hop.is_some() { CANDIDATE_COST } else { SEEK_COST };
        let mut steps = Sequence::new(access.rows.max(1.0));
        let scan = Scan::new(start.slot, Table::Nodes, access.sources);
        self.planner.push(&mut steps, Action::Scan(Arc::new(scan)));
        if let Some((edge, side)) = hop {
            for condition in self.graph.conditions_on(start.slot) {
                let is_own = condition.needs == [start.slot] && !has_subquery(&condition.expr);
                if is_own && condition.is_deterministic {
                    self.planner.filter(condition.expr.clone(), &mut steps)?;
                }
            }
            let pattern = &edge.pattern;
            let selectors = self.selectors(&pattern.types, pattern.direction, side == 1);
            let expand = Expand::new([start.slot, pattern.slot, to.slot], selectors, &to.types);
            steps.rows = listed;
            self.planner.push(&mut steps, Action::Expand(Arc::new(expand)));
        }
        Ok(Some(Candidates { steps: Arc::new(steps.steps), imports: Vec::new(), listed_per_row }))
    }
}

//! What one more move costs, and how many rows it leaves.

use capngraph_cypher::ir::{Comparison, Direction, ExprKind};

use super::{Move, Partial, Parts, Search, is_bound_edge};
use crate::error::Result;
use crate::query::plan::access::Target;
use crate::query::plan::graph::{Condition, PatternEdge};

// Costs, where giving one row of a batch costs 1.
pub(super) const EXPAND_COST: f64 = 4.0;
/// What is added where a node's edges are unlikely to be in the processor's cache.
const CACHE_MISS_COST: f64 = 16.0;
const CONNECT_COST: f64 = 3.0;
const SCREEN_COST: f64 = 0.2;
pub(super) const FILTER_COST: f64 = 2.0;
pub(super) const SUBQUERY_COST: f64 = 40.0;
/// The edges of about this many nodes fit in the cache.
const CACHED_NODES: f64 = 200_000.0;

impl Search<'_, '_, '_> {
    /// The solved parts, the rows and the cost after one more move.
    pub(super) fn after(&mut self, partial: &Partial, next: Move) -> Result<(Parts, f64, f64)> {
        let graph = self.graph;
        let mut solved = partial.solved;
        // `found` counts the rows that the move gives for each of its input, and `matches` those
        // that it would give without the help of any condition.
        let (mut cost, found, matches) = match next {
            Move::ScanNode(position) => {
                let node = &graph.nodes[position];
                let (cost, found) = self.scan(position, Target::node(node), partial)?;
                solved |= 1 << position;
                (cost, found, node.population)
            }
            Move::ScanEdge(position) | Move::Follow(position) => {
                let edge = &graph.edges[position];
                let mut matches = edge.density;
                for end in edge.ends {
                    if solved & 1 << end == 0 {
                        matches *= graph.nodes[end].population;
                    }
                    solved |= 1 << end;
                }
                solved |= 1 << self.edge_part(position);
                match next {
                    _ if is_bound_edge(edge) => (partial.rows, 1.0, 1.0),
                    Move::ScanEdge(_) => {
                        let (cost, found) = self.scan_edge(position, partial)?;
                        // A count of edges whose ends nothing needs tests them a block at a time.
                        let is_count =
                            self.counted.is_some_and(|read| self.live_parts(solved, read) == 0);
                        let cost = if is_count { cost * SCREEN_COST } else { cost };
                        (cost, found, matches)
                    }
                    _ if self.is_only_counted(position, partial.solved) => {
                        let share = self.screening_cost(edge, partial);
                        let cost =
                            self.follow_cost(edge, partial, edge.degrees.map(|it| it * share));
                        (partial.rows * cost, matches.min(1.0), matches.min(1.0))
                    }
                    _ => {
                        let cost = self.follow_cost(edge, partial, edge.degrees)
                            + self.closing_cost(position, partial);
                        (partial.rows * cost, matches, matches)
                    }
                }
            }
        };
        let mut tested = partial.rows * found.min(matches);
        let mut rows = partial.rows * matches;
        for filter in &self.filters {
            if filter.needs & !solved == 0 && filter.needs & !partial.solved != 0 {
                cost += tested * filter.cost;
                rows *= filter.selectivity;
                tested = tested.min(rows);
            }
        }
        if let Move::Follow(position) = next
            && let Some(end) =
                graph.edges[position].ends.into_iter().find(|end| partial.solved & 1 << end == 0)
            && self.counted.is_some_and(|read| self.live_parts(solved, read) == 1 << end)
            && rows > graph.nodes[end].population * 2.0
        {
            // The rows that reach the same node are merged.
            cost += rows;
            rows = graph.nodes[end].population;
        }
        let rows = rows.min(partial.rows * found).clamp(1e-3, 1e30);
        Ok((solved, rows, partial.cost + cost))
    }

    /// The solved parts that are still needed: by the parts in `read`, by an unsolved edge, or by an
    /// untested condition.
    fn live_parts(&self, solved: Parts, read: Parts) -> Parts {
        let edges = self.graph.edges.iter().enumerate();
        let unsolved = edges.filter(|(position, _)| solved & 1 << self.edge_part(*position) == 0);
        let ends = unsolved.flat_map(|(_, edge)| edge.ends).map(|end| 1 << end);
        let untested =
            self.filters.iter().map(|filter| filter.needs).filter(|needs| needs & !solved != 0);
        ends.chain(untested).fold(read, |live, parts| live | parts) & solved
    }

    /// Whether following an edge would only add up degrees, because nothing needs it or its far end.
    fn is_only_counted(&self, position: usize, solved: Parts) -> bool {
        let edge = &self.graph.edges[position];
        let far = edge.ends.into_iter().find(|end| solved & 1 << end == 0);
        let (Some(read), Some(far), None) = (self.counted, far, &edge.pattern.length) else {
            return false;
        };
        let parts = 1 << far | 1 << self.edge_part(position);
        let needs_no_row = |it: &Condition| {
            matches!(it.expr.kind, ExprKind::Compare(Comparison::NotEqual, ..))
                || self.planner.as_adjacency_test(&it.expr).is_some()
        };
        self.live_parts(solved | parts, read) & parts == 0
            && self.related[self.edge_part(position)] == 0
            && self.graph.conditions_on(self.graph.nodes[far].slot).all(needs_no_row)
    }

    /// The solved end of an edge and the other one, unless both are solved.
    fn near_and_far(edge: &PatternEdge, partial: &Partial) -> Option<[usize; 2]> {
        let [left, right] = edge.ends;
        match edge.ends.map(|end| partial.solved & 1 << end != 0) {
            [true, false] => Some([left, right]),
            [false, true] => Some([right, left]),
            _ => None,
        }
    }

    /// Orders the solved nodes by how often they change from row to row.
    fn volatility(&self, node: usize, partial: &Partial) -> usize {
        let finds_it = |found: &Move| match *found {
            Move::ScanNode(scanned) => scanned == node,
            Move::ScanEdge(edge) | Move::Follow(edge) => {
                self.graph.edges[edge].ends.contains(&node)
            }
        };
        match partial.moves.iter().position(finds_it) {
            _ if self.graph.nodes[node].bound => 1,
            Some(at) if self.is_unique[node] && matches!(partial.moves[at], Move::ScanNode(_)) => 0,
            found => 2 + found.unwrap_or(partial.moves.len()),
        }
    }

    /// What it costs to test one far end of a counted edge for adjacency to other nodes. The neighbours
    /// of a node that changes more often than the near end are loaded for each row.
    fn screening_cost(&self, edge: &PatternEdge, partial: &Partial) -> f64 {
        let graph = self.graph;
        let Some([near, far]) = Self::near_and_far(edge, partial) else { return 0.0 };
        let far = graph.nodes[far].slot;
        let tests =
            graph.conditions_on(far).filter_map(|it| self.planner.as_adjacency_test(&it.expr));
        let others = tests.filter_map(|test| test.other_end(far));
        let others =
            others.filter_map(|slot| graph.nodes.iter().position(|node| node.slot == slot));
        let is_steady = |other| self.volatility(other, partial) < self.volatility(near, partial);
        others.map(|other| if is_steady(other) { SCREEN_COST } else { 1.0 }).sum()
    }

    /// The same for one row, where the far end of an edge closes cycles with other solved nodes.
    fn closing_cost(&self, followed: usize, partial: &Partial) -> f64 {
        let edges = &self.graph.edges;
        let Some([near, far]) = Self::near_and_far(&edges[followed], partial) else { return 0.0 };
        let others = edges.iter().enumerate().filter(|(position, _)| *position != followed);
        let cost = |(_, edge): (usize, &PatternEdge)| {
            let [other, _] = Self::near_and_far(edge, partial).filter(|[_, end]| *end == far)?;
            let is_volatile = self.volatility(other, partial) > self.volatility(near, partial);
            is_volatile.then(|| {
                EXPAND_COST + edge.degrees[usize::from(edge.ends[1] == other)] * CONNECT_COST
            })
        };
        others.filter_map(cost).sum()
    }

    /// The cost of following an edge for one row, where `listed` edges are read from each end.
    fn follow_cost(&self, edge: &PatternEdge, partial: &Partial, listed: [f64; 2]) -> f64 {
        let from_end = |side: usize| {
            let node = edge.ends[side];
            // The first scan gives its nodes in the order in which they are stored.
            let is_in_order =
                matches!(partial.moves.first(), Some(Move::ScanNode(first)) if *first == node);
            let misses =
                if is_in_order { 0.0 } else { self.graph.nodes[node].population / CACHED_NODES };
            EXPAND_COST + CACHE_MISS_COST * misses.min(1.0) + listed[side]
        };
        match edge.ends.map(|end| partial.solved & 1 << end != 0) {
            [true, true] if edge.pattern.length.is_none() => CONNECT_COST,
            [true, true] => from_end(0).min(from_end(1)),
            [true, false] => from_end(0),
            _ => from_end(1),
        }
    }

    /// The cost of a scan for all the rows, and the records that it finds for each.
    fn scan(&mut self, part: usize, target: Target<'_>, partial: &Partial) -> Result<(f64, f64)> {
        let key = (part, self.related[part] & partial.solved, partial.rows >= 3.0);
        if !self.accesses.contains_key(&key) {
            let is_known = |slot| self.bits[&slot] & partial.solved != 0;
            let access = self.planner.access(self.graph, target, partial.rows, &is_known)?;
            self.accesses.insert(key, access);
        }
        let access = &self.accesses[&key];
        Ok((access.setup + access.cost * partial.rows, access.rows.max(1.0)))
    }

    fn scan_edge(&mut self, position: usize, partial: &Partial) -> Result<(f64, f64)> {
        let pattern = &self.graph.edges[position].pattern;
        let target = Target { slot: pattern.slot, types: &pattern.types, node: None };
        let (cost, found) = self.scan(self.edge_part(position), target, partial)?;
        let found = if pattern.direction == Direction::Either { found * 2.0 } else { found };
        Ok((cost + partial.rows * found, found))
    }
}

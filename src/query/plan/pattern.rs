//! The steps that find the matches of a pattern.

use std::collections::HashMap;
use std::sync::Arc;

use capngraph_cypher::ir::{Comparison, Direction, Expr, ExprKind, Pattern, Slot};
use capngraph_cypher::types::{TypeId, TypeSet};
use capngraph_cypher::{Class, Code, Span};

use super::access::Target;
use super::expressions::{as_variable, compare, has_subquery, is_in, may_fail, not, single_label};
use super::graph::{PatternEdge, PatternGraph, PatternNode};
use super::search::Move;
use super::{Action, Ends, Expand, Planner, Require, Rewrite, Scan, Sequence, Source, UsedEdge};
use crate::query::failure::{Failure, Outcome};
use crate::storage::Table;
use crate::storage::adjacency::{EdgeSelector, EdgeSelectors};

/// Each edge of a match must differ from every other, so the work grows with the square of this.
const MAX_PATTERN_EDGES: usize = 500;
/// A count copies the edges of nodes that it is expected to visit this often, if they are this few.
const REVISITS_WORTH_A_COPY: f64 = 8.0;
const MAX_COPIED_NODES: f64 = 100_000.0;

/// Adds the steps of one pattern to a sequence.
pub(super) struct PatternSteps<'a, 'p, 't> {
    pub planner: &'a mut Planner<'p, 't>,
    pub sequence: &'a mut Sequence,
    pub graph: &'a PatternGraph,
    /// For each slot that is bound so far, how many were bound before it.
    ranks: HashMap<Slot, usize>,
    /// The positions of the edges that are solved so far.
    solved_edges: Vec<usize>,
    /// For each condition, how many of its slots are not bound yet.
    missing: Vec<usize>,
    /// For each condition, whether a step tests it.
    pub is_tested: Vec<bool>,
    /// The conditions whose slots are all bound, and that may not be tested yet.
    ready: Vec<usize>,
    /// Every condition before this position is tested.
    first_untested: usize,
}

impl Planner<'_, '_> {
    fn prepared_graph(
        &self,
        patterns: Vec<Pattern>,
        counted_slots: Option<Vec<Slot>>,
    ) -> Outcome<PatternGraph> {
        let mut graph = self.pattern_graph(patterns)?;
        graph.counted_slots = counted_slots;
        self.defer_dependent_edge_filters(&mut graph);
        if self.rewrites.has(Rewrite::UseIndexes) {
            self.add_implied_conditions(&mut graph);
        }
        Ok(graph)
    }

    /// The cost of the cheapest way to match the patterns for this many rows.
    pub(super) fn cost(&self, patterns: Vec<Pattern>, rows: f64) -> Outcome<f64> {
        Ok(self.cheapest_order(&self.prepared_graph(patterns, None)?, rows)?.1)
    }

    /// Adds the steps that match the patterns of consecutive clauses.
    pub(super) fn patterns(
        &mut self,
        patterns: Vec<Pattern>,
        counted_slots: Option<Vec<Slot>>,
        out: &mut Sequence,
    ) -> Outcome<()> {
        self.budget.check_now()?;
        if let Some(edge) = patterns.iter().find_map(|pattern| pattern.edges.get(MAX_PATTERN_EDGES))
        {
            let message = format!("one clause can match at most {MAX_PATTERN_EDGES} relationships");
            return Err(
                Failure::new(Class::ResourceError, Code::LimitExceeded, message).at(edge.span)
            );
        }
        let graph = self.prepared_graph(patterns, counted_slots)?;
        let moves = self.order(&graph, out.rows)?;
        let missing: Vec<_> = graph.conditions.iter().map(|it| it.needs.len()).collect();
        let mut steps = PatternSteps {
            planner: self,
            sequence: out,
            graph: &graph,
            ranks: HashMap::new(),
            solved_edges: Vec::new(),
            is_tested: vec![false; missing.len()],
            ready: (0..missing.len()).filter(|condition| missing[*condition] == 0).collect(),
            missing,
            first_untested: 0,
        };
        steps.require_bound_variables();
        for next in moves {
            steps.test_ready_conditions(false)?;
            match next {
                Move::ScanNode(node) => steps.scan(Target::node(&graph.nodes[node]))?,
                Move::ScanEdge(edge) => steps.scan_edge(edge)?,
                Move::Follow(edge) => steps.follow(edge)?,
            }
        }
        for edge in graph.edges.iter().filter(|edge| edge.is_shortest()) {
            steps.test_ready_conditions(false)?;
            steps.shortest(edge);
        }
        steps.test_ready_conditions(true)?;
        if !graph.paths.is_empty() {
            self.push(out, Action::Project(Arc::new(graph.paths)));
        }
        Ok(())
    }
}

impl PatternSteps<'_, '_, '_> {
    pub fn push(&mut self, action: Action) {
        self.planner.push(self.sequence, action);
    }

    pub fn is_bound(&self, slot: Slot) -> bool {
        self.ranks.contains_key(&slot)
    }

    /// Whether the slot is one of the pattern's nodes, and is bound. It then holds no null.
    pub fn is_bound_node(&self, slot: Slot) -> bool {
        self.is_bound(slot) && self.graph.nodes.iter().any(|node| node.slot == slot)
    }

    pub fn bind(&mut self, slot: Slot) {
        if self.is_bound(slot) {
            return;
        }
        self.ranks.insert(slot, self.ranks.len());
        for &condition in self.graph.conditions_on.get(&slot).into_iter().flatten() {
            self.missing[condition] -= 1;
            if self.missing[condition] == 0 {
                self.ready.push(condition);
            }
        }
    }

    fn require_bound_variables(&mut self) {
        let graph = self.graph;
        let nodes = graph.nodes.iter().filter(|node| node.bound);
        let nodes =
            nodes.map(|node| Require { slot: node.slot, table: Table::Nodes, span: node.span });
        let edges = graph.edges.iter().map(|edge| &edge.pattern);
        let edges = edges.filter(|edge| edge.bound && edge.length.is_none());
        let edges =
            edges.map(|edge| Require { slot: edge.slot, table: Table::Edges, span: edge.span });
        let mut required: Vec<_> = nodes.chain(edges).collect();
        // An earlier slot tends to change less often from row to row.
        required.sort_by_key(|require| require.slot);
        for require in required {
            self.push(Action::Require(require));
            self.bind(require.slot);
        }
    }

    /// Tests the conditions whose slots are bound, those with subqueries last.
    fn test_ready_conditions(&mut self, is_last_chance: bool) -> Outcome<()> {
        if !is_last_chance && !self.planner.rewrites.has(Rewrite::PushFilters) {
            return Ok(());
        }
        let conditions = &self.graph.conditions;
        let (mut now, later): (Vec<_>, _) = std::mem::take(&mut self.ready)
            .into_iter()
            .filter(|at| !self.is_tested[*at])
            .partition(|at| is_last_chance || conditions[*at].is_deterministic);
        self.ready = later;
        now.sort_by_cached_key(|at| {
            let expr = &conditions[*at].expr;
            (has_subquery(expr) || may_fail(expr), *at)
        });
        for at in now {
            // An earlier condition may be what keeps this one from failing.
            while self.is_tested.get(self.first_untested) == Some(&true) {
                self.first_untested += 1;
            }
            if !is_last_chance && self.first_untested < at && may_fail(&conditions[at].expr) {
                self.ready.push(at);
                continue;
            }
            self.is_tested[at] = true;
            self.planner.filter(conditions[at].expr.clone(), self.sequence)?;
        }
        Ok(())
    }

    fn scan(&mut self, target: Target<'_>) -> Outcome<()> {
        let is_known = |slot| self.is_bound(slot);
        let access = self.planner.access(self.graph, target, self.sequence.rows, &is_known)?;
        self.sequence.scale(access.rows.max(1.0));
        if self.planner.rewrites.has(Rewrite::UseIndexes) {
            self.skip_implied_conditions(target.slot, &access.sources);
        }
        let table = if target.node.is_some() { Table::Nodes } else { Table::Edges };
        self.push(Action::Scan(Arc::new(Scan::new(target.slot, table, access.sources))));
        self.bind(target.slot);
        Ok(())
    }

    /// Marks as tested each condition that all the records of the sources are sure to meet.
    fn skip_implied_conditions(&mut self, slot: Slot, sources: &[Source]) {
        for &at in self.graph.conditions_on.get(&slot).into_iter().flatten() {
            let label = match &self.graph.conditions[at].expr.kind {
                ExprKind::HasLabels(base, test) if as_variable(base) == Some(slot) => {
                    single_label(test)
                }
                _ => None,
            };
            self.is_tested[at] |= sources.iter().all(|source| match (source, label) {
                (Source::Label(_, scanned), Some(label)) => *scanned == label,
                (Source::Type(id), Some(label)) => self.planner.type_has_label(*id, label),
                (Source::Index(seek), Some(label)) => seek.label == Some(label),
                (Source::Index(seek), None) => seek.decided.contains(&at),
                _ => false,
            });
        }
    }

    fn scan_edge(&mut self, position: usize) -> Outcome<()> {
        let edge = &self.graph.edges[position];
        let pattern = &edge.pattern;
        if !pattern.bound {
            self.scan(Target { slot: pattern.slot, types: &pattern.types, node: None })?;
        }
        self.test_ready_conditions(false)?;
        let mut tests = Vec::new();
        let keeps_every_row = self.fits_every_edge(edge);
        let nodes = edge.ends.map(|end| {
            let node = &self.graph.nodes[end];
            let mut slot = node.slot;
            if self.is_bound(slot) {
                slot = self.planner.new_slot();
                tests.push(compare(Comparison::Equal, slot, node.slot, pattern.span));
            }
            self.bind(node.slot);
            (slot, node.types.clone())
        });
        self.push(Action::Ends(Arc::new(Ends {
            edge: pattern.slot,
            types: pattern.types.clone(),
            direction: pattern.direction,
            nodes,
            keeps_every_row,
        })));
        let used_edges = self.used_edges(edge);
        tests.extend(used_edges.iter().map(|used| differs(pattern.slot, used, pattern.span)));
        for test in tests {
            self.push(Action::Filter(Arc::new(test)));
        }
        self.solved_edges.push(position);
        Ok(())
    }

    /// Whether each edge that a scan finds for the pattern has ends that fit it, in one way only.
    fn fits_every_edge(&self, edge: &PatternEdge) -> bool {
        let [left, right] = edge.ends.map(|end| &self.graph.nodes[end].types);
        let wanted = match edge.pattern.direction {
            _ if edge.pattern.bound => return false,
            Direction::Either => return false,
            Direction::LeftToRight => [left, right],
            Direction::RightToLeft => [right, left],
        };
        let catalog = self.planner.statistics.catalog();
        let fits = |(allowed, wanted): (&TypeSet, &TypeSet)| {
            let nodes = catalog.types().filter(|info| !info.is_edge()).map(|info| info.id);
            nodes
                .filter(|id| allowed.is_empty() || allowed.contains(id))
                .all(|id| wanted.contains(&id))
        };
        let mut types = edge.pattern.types.iter().filter_map(|id| catalog.numbered(*id));
        types.all(|info| info.ends.iter().zip(wanted).all(fits))
    }

    /// The solved edges of the same clause that could be the same edge as this one.
    pub fn used_edges(&self, edge: &PatternEdge) -> Vec<UsedEdge> {
        let solved = self.solved_edges.iter().map(|position| &self.graph.edges[*position]);
        solved
            .filter(|other| other.clause == edge.clause)
            .map(|other| &other.pattern)
            .filter(|other| other.types.iter().any(|id| edge.pattern.types.contains(id)))
            .map(|other| UsedEdge {
                slot: other.slot,
                ends: other.length.is_none().then_some(match other.direction {
                    Direction::RightToLeft => [other.right, other.left],
                    _ => [other.left, other.right],
                }),
                is_directed: other.direction != Direction::Either,
            })
            .collect()
    }

    fn follow(&mut self, position: usize) -> Outcome<()> {
        let edge = &self.graph.edges[position];
        let pattern = &edge.pattern;
        let [left, right] = [pattern.left, pattern.right].map(|slot| self.ranks.get(&slot));
        let is_reversed = match (left, right) {
            (Some(_), Some(_)) if pattern.length.is_some() => edge.degrees[1] < edge.degrees[0],
            // The neighbours of the node that changes less often can be kept from row to row.
            (Some(left), Some(right)) => right < left,
            _ => left.is_none(),
        };
        let from = &self.graph.nodes[edge.ends[usize::from(is_reversed)]];
        let to = &self.graph.nodes[edge.ends[usize::from(!is_reversed)]];
        let to_is_bound = self.is_bound(to.slot);
        let input_rows = self.sequence.rows;
        self.sequence.scale(edge.density * if to_is_bound { 1.0 } else { to.population });
        if pattern.length.is_some() {
            self.trails(edge, is_reversed);
        } else {
            let selectors = self.selectors(&pattern.types, pattern.direction, is_reversed);
            let mut expand = Expand::new([from.slot, pattern.slot, to.slot], selectors, &to.types);
            expand.used_edges = self.used_edges(edge);
            if to_is_bound {
                let [near, far] =
                    [is_reversed, !is_reversed].map(|end| edge.degrees[usize::from(end)]);
                expand.from_far_end = (far < near)
                    .then(|| self.selectors(&pattern.types, pattern.direction, !is_reversed));
                self.push(Action::Connect(Arc::new(expand)));
            } else {
                expand.revisits_nodes = self.is_revisited(from, input_rows);
                expand.other_nodes = self.take_inequalities(to.slot);
                expand.adjacent = self.take_adjacency_tests(to.slot, position);
                expand.candidates = self.candidates(to, position)?;
                self.push(Action::Expand(Arc::new(expand)));
            }
        }
        self.bind(pattern.slot);
        self.bind(to.slot);
        self.solved_edges.push(position);
        self.test_ready_conditions(false)?;
        self.combine_repeated_nodes(to.slot, to.population);
        Ok(())
    }

    /// Whether the node is the last that was bound, and many of these rows are expected to have each.
    fn is_revisited(&self, node: &PatternNode, rows: f64) -> bool {
        let rewrites = self.planner.rewrites;
        let is_last = self.ranks.get(&node.slot) == Some(&(self.ranks.len() - 1));
        let is_repeated =
            rows > node.population * REVISITS_WORTH_A_COPY && node.population <= MAX_COPIED_NODES;
        rewrites.has(Rewrite::CountWithoutListing)
            && is_last
            && (is_repeated || rewrites.are_chosen())
    }

    /// Offers to merge rows where many are expected to reach each node. The offer is withdrawn later
    /// unless the node is all that the rows still hold.
    fn combine_repeated_nodes(&mut self, slot: Slot, population: f64) {
        let has_more_edges = self.solved_edges.len() < self.graph.edges.len();
        let is_repeated = self.sequence.rows > population * 2.0;
        if self.planner.rewrites.has(Rewrite::CountWithoutListing) && has_more_edges && is_repeated
        {
            self.push(Action::Combine(slot));
        }
    }

    /// The bound nodes that conditions say the node in `slot` is not. Those conditions then count as
    /// tested.
    fn take_inequalities(&mut self, slot: Slot) -> Vec<Slot> {
        if !self.planner.rewrites.has(Rewrite::PushFilters) {
            return Vec::new();
        }
        let mut others = Vec::new();
        for &at in self.graph.conditions_on.get(&slot).into_iter().flatten() {
            let (left, right) = match &self.graph.conditions[at].expr.kind {
                ExprKind::Compare(Comparison::NotEqual, left, right) => (left, right),
                ExprKind::Not(operand) => match &operand.kind {
                    ExprKind::Compare(Comparison::Equal, left, right) => (left, right),
                    _ => continue,
                },
                _ => continue,
            };
            let (Some(left), Some(right)) = (as_variable(left), as_variable(right)) else {
                continue;
            };
            let other = if left == slot { right } else { left };
            if self.is_bound_node(other) {
                self.is_tested[at] = true;
                others.push(other);
            }
        }
        others
    }

    /// Selects the edges of a pattern at its left node or, if `is_reversed`, at its right node.
    pub fn selectors(
        &self,
        types: &TypeSet,
        direction: Direction,
        is_reversed: bool,
    ) -> EdgeSelectors {
        let catalog = self.planner.statistics.catalog();
        let is_every_type = types.len() == catalog.types().filter(|info| info.is_edge()).count();
        let types: &[TypeId] = if is_every_type && types.len() > 1 { &[0] } else { types };
        let tables: &[Table] = match (direction, is_reversed) {
            (Direction::Either, _) => &[Table::Out, Table::In],
            (Direction::LeftToRight, false) | (Direction::RightToLeft, true) => &[Table::Out],
            _ => &[Table::In],
        };
        let mut selectors = EdgeSelectors::new();
        for (position, &table) in tables.iter().enumerate() {
            let skip_loops = position > 0;
            selectors.extend(types.iter().map(|&edge_type| EdgeSelector {
                table,
                edge_type,
                skip_loops,
            }));
        }
        selectors
    }
}

/// The condition that an edge is not one that the match already has.
fn differs(edge: Slot, used: &UsedEdge, span: Span) -> Expr {
    match used.ends {
        Some(_) => compare(Comparison::NotEqual, edge, used.slot, span),
        None => not(is_in(edge, used.slot, span)),
    }
}

//! Chooses the order in which a pattern's nodes and edges are found.
//!
//! The search is dynamic programming over the sets of solved nodes and edges, which keeps only the
//! cheapest few sets of each size.

mod costs;

use std::collections::HashMap;

use capngraph_cypher::ir::Slot;

use self::costs::{EXPAND_COST, FILTER_COST, SUBQUERY_COST};
use super::access::{Access, Target};
use super::expressions::has_subquery;
use super::graph::{PatternEdge, PatternGraph, selectivity};
use super::{Planner, Rewrite};
use crate::error::Result;

/// A pattern with more nodes and edges than this is solved in the order in which it is written.
pub(super) const MAX_ORDERED_PARTS: usize = Parts::BITS as usize;
/// About how many partial plans are extended in one search.
const SEARCH_EFFORT: usize = 2048;

/// A set of a pattern's nodes and edges. The nodes have the low bits.
type Parts = u128;

#[derive(Clone, Copy)]
pub(super) enum Move {
    ScanNode(usize),
    /// Finds an edge by itself, unless it is bound already, and then its ends.
    ScanEdge(usize),
    /// Follows an edge from an end that is solved.
    Follow(usize),
}

#[derive(Clone)]
struct Partial {
    solved: Parts,
    rows: f64,
    cost: f64,
    moves: Vec<Move>,
}

impl Partial {
    /// The cost so far, and a guess at what the rows will add.
    fn promise(&self) -> f64 {
        self.cost + self.rows * EXPAND_COST
    }
}

/// A condition as the search sees it.
struct Filter {
    needs: Parts,
    selectivity: f64,
    cost: f64,
}

struct Search<'a, 'p, 't> {
    planner: &'a Planner<'p, 't>,
    graph: &'a PatternGraph,
    bits: HashMap<Slot, Parts>,
    filters: Vec<Filter>,
    /// If later clauses need only the number of equal rows, the parts that they read.
    counted: Option<Parts>,
    /// For each node and then each edge, the other parts that its conditions need.
    related: Vec<Parts>,
    /// For each node, whether an index finds at most one without the help of the other nodes.
    is_unique: Vec<bool>,
    /// The estimates of an access, by its part, its related parts that are solved, and whether many
    /// rows reach it.
    accesses: HashMap<(usize, Parts, bool), Access>,
}

impl Planner<'_, '_> {
    /// Moves that solve every node, and every edge that is not a shortest path.
    pub(super) fn order(&self, graph: &PatternGraph, input_rows: f64) -> Result<Vec<Move>> {
        let size = graph.nodes.len() + graph.edges.len();
        if !self.rewrites.has(Rewrite::OrderPatterns) || size == 1 || size > MAX_ORDERED_PARTS {
            return Ok(written_order(graph));
        }
        Ok(self.cheapest_order(graph, input_rows)?.0)
    }

    /// The cheapest moves, and their cost. The pattern may have at most [`MAX_ORDERED_PARTS`].
    pub(super) fn cheapest_order(
        &self,
        graph: &PatternGraph,
        input_rows: f64,
    ) -> Result<(Vec<Move>, f64)> {
        Search::new(self, graph)?.run(input_rows)
    }
}

fn is_bound_edge(edge: &PatternEdge) -> bool {
    edge.pattern.bound && edge.pattern.length.is_none()
}

fn written_order(graph: &PatternGraph) -> Vec<Move> {
    let mut is_solved: Vec<_> = graph.nodes.iter().map(|node| node.bound).collect();
    let mut moves = Vec::new();
    for (position, edge) in graph.edges.iter().enumerate().filter(|(_, edge)| !edge.is_shortest()) {
        if is_bound_edge(edge) {
            moves.push(Move::ScanEdge(position));
        } else {
            if !edge.ends.iter().any(|end| is_solved[*end]) {
                moves.push(Move::ScanNode(edge.ends[0]));
            }
            moves.push(Move::Follow(position));
        }
        edge.ends.iter().for_each(|end| is_solved[*end] = true);
    }
    moves.extend((0..graph.nodes.len()).filter(|node| !is_solved[*node]).map(Move::ScanNode));
    moves
}

impl<'a, 'p, 't> Search<'a, 'p, 't> {
    fn new(planner: &'a Planner<'p, 't>, graph: &'a PatternGraph) -> Result<Self> {
        let nodes = graph.nodes.iter().map(|node| node.slot);
        let slots: Vec<_> = nodes.chain(graph.edges.iter().map(|edge| edge.pattern.slot)).collect();
        let bits: HashMap<_, Parts> =
            slots.iter().enumerate().map(|(part, slot)| (*slot, 1 << part)).collect();
        let parts_of = |slots: &[Slot]| slots.iter().fold(0, |parts, slot| parts | bits[slot]);
        let mut filters: Vec<_> = (graph.conditions.iter())
            .map(|condition| Filter {
                needs: parts_of(&condition.needs),
                selectivity: selectivity(&condition.expr),
                cost: if has_subquery(&condition.expr) { SUBQUERY_COST } else { FILTER_COST },
            })
            .collect();
        let related = slots.iter().map(|slot| {
            graph
                .conditions_on(*slot)
                .fold(0, |parts, condition| parts | parts_of(&condition.needs))
        });
        let related = related.collect();

        // Where an index shows that a node's own conditions are more selective than was guessed,
        // the same holds when the node is reached through an edge.
        let mut is_unique = vec![false; graph.nodes.len()];
        for (position, node) in graph.nodes.iter().enumerate().filter(|(_, node)| !node.bound) {
            let needs = bits[&node.slot];
            let own = filters.iter().filter(|filter| filter.needs == needs);
            let guessed = node.population * own.map(|filter| filter.selectivity).product::<f64>();
            let found = planner.access(graph, Target::node(node), 1.0, &|_| false)?.rows;
            is_unique[position] = found <= 1.0;
            let selectivity = guessed.min(found).max(1.0) / guessed.max(f64::MIN_POSITIVE);
            filters.push(Filter { needs, selectivity, cost: 0.0 });
        }
        let counted = graph.counted_slots.as_ref().map(|slots| {
            slots.iter().filter_map(|slot| bits.get(slot)).fold(0, |parts, bit| parts | bit)
        });
        Ok(Self {
            planner,
            graph,
            bits,
            filters,
            counted,
            related,
            is_unique,
            accesses: HashMap::new(),
        })
    }

    fn edge_part(&self, edge: usize) -> usize {
        self.graph.nodes.len() + edge
    }

    fn run(mut self, input_rows: f64) -> Result<(Vec<Move>, f64)> {
        let graph = self.graph;
        let size = graph.nodes.len() + graph.edges.len();
        let bound = graph.nodes.iter().enumerate().filter(|(_, node)| node.bound);
        let solved = bound.fold(0, |parts: Parts, (node, _)| parts | 1 << node);
        let mut by_size: Vec<HashMap<Parts, Partial>> = vec![HashMap::new(); size + 1];
        let start = Partial { solved, rows: input_rows.max(1.0), cost: 0.0, moves: Vec::new() };
        by_size[solved.count_ones() as usize].insert(solved, start);

        let width = (SEARCH_EFFORT / size / size.div_ceil(16).pow(2)).max(1);
        let mut best = (Vec::new(), 0.0);
        for level in 0..=size {
            let mut partials: Vec<_> = std::mem::take(&mut by_size[level]).into_values().collect();
            partials
                .sort_by(|a, b| a.promise().total_cmp(&b.promise()).then(a.solved.cmp(&b.solved)));
            for partial in partials.into_iter().take(width) {
                for next in self.moves(partial.solved) {
                    let (solved, rows, cost) = self.after(&partial, next)?;
                    let known = &mut by_size[solved.count_ones() as usize];
                    let mut extended = Partial { solved, rows, cost, moves: Vec::new() };
                    if known.get(&solved).is_none_or(|other| extended.promise() < other.promise()) {
                        extended.moves = partial.moves.iter().copied().chain([next]).collect();
                        known.insert(solved, extended);
                    }
                }
                // The last level that has any plan has only the complete one.
                best = (partial.moves, partial.cost);
            }
        }
        Ok(best)
    }

    fn moves(&self, solved: Parts) -> Vec<Move> {
        let is_solved = |part: usize| solved & 1 << part != 0;
        let nodes = (0..self.graph.nodes.len()).filter(|node| !is_solved(*node));
        let mut moves: Vec<_> = nodes.map(Move::ScanNode).collect();
        for (position, edge) in self.graph.edges.iter().enumerate() {
            if is_solved(self.edge_part(position)) || edge.is_shortest() {
                continue;
            }
            if is_bound_edge(edge) {
                return vec![Move::ScanEdge(position)];
            }
            if edge.ends.into_iter().any(is_solved) {
                moves.push(Move::Follow(position));
            } else if edge.pattern.length.is_none() && self.related[self.edge_part(position)] != 0 {
                moves.push(Move::ScanEdge(position));
            }
        }
        moves
    }
}

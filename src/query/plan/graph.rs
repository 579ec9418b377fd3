//! The patterns of one or more `MATCH` clauses as one graph, with estimates of its parts.
//!
//! The estimated number of matches of any part of the graph is the product of its nodes'
//! populations, its edges' densities and its conditions' selectivities.

use std::collections::HashMap;

use capngraph_cypher::Span;
use capngraph_cypher::ir::{
    Comparison, Direction, EdgePattern, Expr, ExprKind, LabelId, LabelTest, Pattern, Slot,
};
use capngraph_cypher::types::{TypeId, TypeSet};

use super::expressions::{as_variable, single_label};
use super::{Planner, Rewrite};
use crate::error::Result;
use crate::id::type_of;

/// A path with no upper bound is estimated as if it had this one.
const ASSUMED_LENGTH: u32 = 4;
/// An edge pattern with more types than this is not sampled.
const MAX_SAMPLED_TYPES: usize = 32;

pub(super) struct PatternNode {
    pub slot: Slot,
    /// Whether the slot was bound before the pattern.
    pub bound: bool,
    pub types: TypeSet,
    /// Labels that every match has.
    pub labels: Vec<LabelId>,
    /// How many nodes have the types and the labels. It is at least one.
    pub population: f64,
    pub span: Span,
}

pub(super) struct PatternEdge {
    pub pattern: EdgePattern,
    /// The position of its clause. An edge may stand twice only in different clauses.
    pub clause: usize,
    /// The positions of its left and right nodes.
    pub ends: [usize; 2],
    /// How many edges have its types.
    pub population: f64,
    /// How many edges or paths leave a left node, and a right one, whatever their far end.
    pub degrees: [f64; 2],
    /// How many edges or paths join a left node and a right one.
    pub density: f64,
}

pub(super) struct Condition {
    pub expr: Expr,
    /// The slots that it reads and that the pattern binds.
    pub needs: Vec<Slot>,
    pub is_deterministic: bool,
}

#[derive(Default)]
pub(super) struct PatternGraph {
    pub nodes: Vec<PatternNode>,
    pub edges: Vec<PatternEdge>,
    pub conditions: Vec<Condition>,
    pub paths: Vec<(Slot, Expr)>,
    /// If later clauses need only the number of equal rows, the slots that they read.
    pub counted_slots: Option<Vec<Slot>>,
    /// For each slot that the pattern binds, the positions of the conditions that need it.
    pub conditions_on: HashMap<Slot, Vec<usize>>,
}

impl PatternGraph {
    pub fn conditions_on(&self, slot: Slot) -> impl Iterator<Item = &Condition> {
        self.conditions_on.get(&slot).into_iter().flatten().map(|&at| &self.conditions[at])
    }
}

impl PatternEdge {
    pub fn is_shortest(&self) -> bool {
        self.pattern.length.as_ref().is_some_and(|length| length.shortest.is_some())
    }
}

impl Planner<'_, '_> {
    pub(super) fn pattern_graph(&self, patterns: Vec<Pattern>) -> Result<PatternGraph> {
        let mut graph = PatternGraph::default();
        let mut positions = HashMap::new();
        let mut filters = Vec::new();
        for (clause, pattern) in patterns.into_iter().enumerate() {
            for node in pattern.nodes {
                let position = *positions.entry(node.slot).or_insert(graph.nodes.len());
                if let Some(earlier) = graph.nodes.get_mut(position) {
                    earlier.types.retain(|id| node.types.contains(id));
                    continue;
                }
                graph.nodes.push(PatternNode {
                    slot: node.slot,
                    bound: node.bound,
                    types: node.types,
                    labels: Vec::new(),
                    population: 1.0,
                    span: node.span,
                });
            }
            graph.edges.extend(pattern.edges.into_iter().map(|pattern| PatternEdge {
                clause,
                ends: [positions[&pattern.left], positions[&pattern.right]],
                pattern,
                population: 1.0,
                degrees: [1.0; 2],
                density: 1.0,
            }));
            filters.extend(pattern.filters);
            graph.paths.extend(pattern.paths);
        }

        let nodes = graph.nodes.iter().filter(|node| !node.bound).map(|node| node.slot);
        let edges = graph.edges.iter().filter(|edge| !edge.pattern.bound);
        let new_slots = nodes.chain(edges.map(|edge| edge.pattern.slot));
        graph.conditions_on = new_slots.map(|slot| (slot, Vec::new())).collect();
        for expr in filters {
            if let ExprKind::HasLabels(operand, test) = &expr.kind
                && let Some(&position) = as_variable(operand).and_then(|slot| positions.get(&slot))
            {
                let node = &mut graph.nodes[position];
                required_labels(test, &mut node.labels);
                let passes_by_type = node.types.iter().all(|id| self.type_passes(*id, test));
                let is_universal = single_label(test).map(|label| self.is_on_every_node(label));
                if !node.bound && (passes_by_type || is_universal.transpose()? == Some(true)) {
                    continue;
                }
            }
            self.add_condition(&mut graph, expr);
        }

        for node in &mut graph.nodes {
            node.population = self.population(node)?;
        }
        for edge in &mut graph.edges {
            self.estimate_edge(edge, edge.ends.map(|end| &graph.nodes[end]))?;
        }
        Ok(graph)
    }

    pub(super) fn add_condition(&self, graph: &mut PatternGraph, expr: Expr) {
        let mut needs = self.facts.slots(&expr);
        needs.retain(|slot| graph.conditions_on.contains_key(slot));
        for slot in &needs {
            graph.conditions_on.entry(*slot).or_default().push(graph.conditions.len());
        }
        let is_deterministic = self.facts.is_deterministic(&expr);
        graph.conditions.push(Condition { expr, needs, is_deterministic });
    }

    pub(super) fn type_has_label(&self, id: TypeId, label: LabelId) -> bool {
        self.statement.labels[label.0 as usize].types.contains(&id)
    }

    pub(super) fn label_name(&self, label: LabelId) -> &str {
        &self.statement.labels[label.0 as usize].name
    }

    /// Whether every node has the label, for as long as the statement runs.
    fn is_on_every_node(&self, label: LabelId) -> Result<bool> {
        let applies =
            self.rewrites.has(Rewrite::UseIndexes) && self.statement.first_write.is_none();
        Ok(applies && self.statistics.is_on_every_node(self.label_name(label))?)
    }

    /// Whether every node of the type is sure to pass the test.
    fn type_passes(&self, id: TypeId, test: &LabelTest) -> bool {
        match test {
            LabelTest::Has(label) => self.type_has_label(id, *label),
            LabelTest::All(tests) => tests.iter().all(|test| self.type_passes(id, test)),
            LabelTest::Any(tests) => tests.iter().any(|test| self.type_passes(id, test)),
            LabelTest::Wildcard | LabelTest::Not(_) => false,
        }
    }

    /// The rarest of a node's labels that some nodes of this type lack, and how many nodes have it.
    pub(super) fn rarest_label(
        &self,
        node: &PatternNode,
        id: TypeId,
    ) -> Result<Option<(u64, LabelId)>> {
        let mut counts = Vec::new();
        for &label in &node.labels {
            if !self.type_has_label(id, label) && !self.is_on_every_node(label)? {
                counts.push((self.statistics.label_count(self.label_name(label))?, label));
            }
        }
        Ok(counts.into_iter().min_by_key(|(count, _)| *count))
    }

    fn population(&self, node: &PatternNode) -> Result<f64> {
        let mut population = 0;
        for &id in &node.types {
            let labelled = self.rarest_label(node, id)?.map_or(u64::MAX, |(count, _)| count);
            population += self.statistics.type_count(id)?.min(labelled);
        }
        Ok(population.max(1) as f64)
    }

    fn estimate_edge(&self, edge: &mut PatternEdge, nodes: [&PatternNode; 2]) -> Result<()> {
        let EdgePattern { types, direction, length, .. } = &edge.pattern;
        let sides_of_left: &[usize] = match direction {
            Direction::LeftToRight => &[0],
            Direction::RightToLeft => &[1],
            Direction::Either => &[0, 1],
        };
        let mut population = 0.0;
        // The edges whose left end fits, whose right end fits, and whose ends both fit.
        let mut fitting = [0.0; 3];
        for &id in types {
            let count = self.statistics.type_count(id)? as f64;
            population += count;
            for &side in sides_of_left {
                let shares = match types.len() <= MAX_SAMPLED_TYPES {
                    true => self.fitting_shares(id, side, nodes)?,
                    false => [1.0; 3],
                };
                for (total, share) in fitting.iter_mut().zip(shares) {
                    *total += count * share;
                }
            }
        }
        let [left, right, both] = fitting.map(|count| count.max(0.5));
        edge.population = population.max(1.0);
        edge.degrees = [left / nodes[0].population, right / nodes[1].population];
        edge.density = both / (nodes[0].population * nodes[1].population);
        if let Some(length) = length {
            let max = length.max.unwrap_or(length.min.saturating_add(ASSUMED_LENGTH));
            let paths = |degree: f64| {
                let lengths = length.min.min(8)..=max.min(8);
                lengths.map(|hops| degree.powi(hops as i32)).sum::<f64>().max(0.5)
            };
            // Both ends see the same paths. The guess from an end whose neighbours are not like
            // itself is far too high, so the lower one is taken.
            let [from_left, from_right] =
                [0, 1].map(|end| paths(edge.degrees[end]) * nodes[end].population);
            let count = from_left.min(from_right);
            edge.degrees = nodes.map(|node| count / node.population);
            edge.density = count / (nodes[0].population * nodes[1].population);
        }
        Ok(())
    }

    /// The shares of a type's edges whose left end fits its node, whose right end does, and whose
    /// ends both do. `side` is 0 if the left node is the source, and 1 if it is the target.
    fn fitting_shares(
        &self,
        edge_type: TypeId,
        side: usize,
        nodes: [&PatternNode; 2],
    ) -> Result<[f64; 3]> {
        let Some(info) = self.statistics.catalog().numbered(edge_type) else { return Ok([0.0; 3]) };
        let always_fits = |node: &PatternNode, allowed: &[TypeId]| {
            let has_labels = |id| node.labels.iter().all(|label| self.type_has_label(id, *label));
            !allowed.is_empty()
                && allowed.iter().all(|id| node.types.contains(id) && has_labels(*id))
        };
        if always_fits(nodes[0], &info.ends[side]) && always_fits(nodes[1], &info.ends[1 - side]) {
            return Ok([1.0; 3]);
        }
        let sample = self.statistics.sample(edge_type)?;
        // A share that the sample does not show is taken to be small, and not zero.
        let prior = 0.25;
        let mut fitting = [prior; 3];
        for ends in sample.iter() {
            let left = self.fits(ends[side], nodes[0])?;
            let right = self.fits(ends[1 - side], nodes[1])?;
            for (count, fits) in fitting.iter_mut().zip([left, right, left && right]) {
                *count += f64::from(u8::from(fits));
            }
        }
        Ok(fitting.map(|count| count / (sample.len() as f64 + prior)))
    }

    fn fits(&self, id: u64, node: &PatternNode) -> Result<bool> {
        for &label in &node.labels {
            if !self.type_has_label(type_of(id), label)
                && !self.statistics.stores_label(id, self.label_name(label))?
            {
                return Ok(false);
            }
        }
        Ok(node.types.contains(&type_of(id)))
    }
}

fn required_labels(test: &LabelTest, out: &mut Vec<LabelId>) {
    match test {
        LabelTest::Has(label) if !out.contains(label) => out.push(*label),
        LabelTest::All(tests) => tests.iter().for_each(|test| required_labels(test, out)),
        _ => {}
    }
}

/// A guess at the share of rows that meet a condition.
pub(super) fn selectivity(expr: &Expr) -> f64 {
    match &expr.kind {
        // A node's population already counts its labels.
        ExprKind::HasLabels(..) => 1.0,
        ExprKind::Compare(Comparison::Equal, ..) => 0.02,
        ExprKind::Compare(Comparison::NotEqual, ..) => 0.95,
        ExprKind::Compare(..) => 0.4,
        ExprKind::In(..) | ExprKind::TextTest(..) | ExprKind::IsNull(_) => 0.1,
        ExprKind::Not(operand) => (1.0 - selectivity(operand)).max(0.5),
        ExprKind::And(parts) => parts.iter().map(selectivity).product::<f64>().max(1e-4),
        ExprKind::Or(parts) => parts.iter().map(selectivity).sum::<f64>().min(1.0),
        _ => 0.5,
    }
}

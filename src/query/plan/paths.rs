//! The steps that find paths of variable length, and the conditions that they test as they go.

use std::sync::Arc;

use capngraph_cypher::functions::Function;
use capngraph_cypher::ir::{
    self, Comparison, Direction, EdgePattern, Expr, ExprKind, Quantifier, Slot,
};

use super::expressions::{as_variable, compare, is_in, not, variable};
use super::graph::{PatternEdge, PatternGraph};
use super::pattern::PatternSteps;
use super::{Action, PathSearch, Planner, Rewrite, Shortest};
use crate::storage::Table;
use crate::storage::adjacency::EdgeSelector;
use capngraph_cypher::types::TypeSet;

/// What a list in a condition holds.
#[derive(PartialEq)]
enum PathPart {
    Edges,
    Nodes,
}

impl Planner<'_, '_> {
    /// A filter on each edge of a path may read a variable that is found after the path. This turns
    /// each filter that reads the pattern's own variables into a condition on the whole list.
    pub(super) fn defer_dependent_edge_filters(&self, graph: &mut PatternGraph) {
        let mut deferred = Vec::new();
        let shortest = graph.edges.iter().filter(|edge| edge.is_shortest());
        let shortest: Vec<_> = shortest.map(|edge| edge.pattern.slot).collect();
        for edge in &mut graph.edges {
            // Shortest paths are found last, so only their own lists may still be unbound then.
            let is_shortest = edge.is_shortest();
            let may_be_unbound = |slot: &Slot| {
                graph.conditions_on.contains_key(slot) && (!is_shortest || shortest.contains(slot))
            };
            let Some(length) = &mut edge.pattern.length else { continue };
            let is_dependent =
                |filter: &mut Expr| self.facts.slots(filter).iter().any(may_be_unbound);
            for filter in length.edge_filters.extract_if(.., is_dependent) {
                let span = filter.span;
                let kind = ExprKind::Quantified {
                    quantifier: Quantifier::All,
                    variable: length.edge,
                    list: Box::new(variable(edge.pattern.slot, span)),
                    predicate: Box::new(filter),
                };
                deferred.push(Expr { kind, span });
            }
        }
        deferred.into_iter().for_each(|expr| self.add_condition(graph, expr));
    }
}

impl PatternSteps<'_, '_, '_> {
    pub(super) fn trails(&mut self, edge: &PatternEdge, is_reversed: bool) {
        let pattern = &edge.pattern;
        let mut search = self.path_search(edge, is_reversed);
        search.used_edges = self.used_edges(edge);
        if self.planner.rewrites.has(Rewrite::PushFilters) {
            self.push_conditions_into(&mut search, pattern);
        }
        if !pattern.bound {
            return self.push(Action::Trails(Arc::new(search)));
        }
        let is_given_list = self.restrict_to_given_list(&mut search, pattern);
        self.push(Action::Trails(Arc::new(search)));
        self.push(Action::Filter(Arc::new(is_given_list)));
    }

    /// Keeps a search to the edges of a list that is bound already. Returns the condition that its
    /// path is exactly that list.
    fn restrict_to_given_list(&mut self, search: &mut PathSearch, pattern: &EdgePattern) -> Expr {
        let each_edge = self.planner.new_slot();
        search.edge_conditions.push((each_edge, is_in(each_edge, pattern.slot, pattern.span)));
        search.edges = self.planner.new_slot();
        compare(Comparison::Equal, search.edges, pattern.slot, pattern.span)
    }

    /// Both ends are bound. The conditions on the path are part of the search, because the result
    /// is the shortest of the paths that meet them.
    pub(super) fn shortest(&mut self, edge: &PatternEdge) {
        let pattern = &edge.pattern;
        let mut search = self.path_search(edge, false);
        self.push_conditions_into(&mut search, pattern);
        let mut conditions = Vec::new();
        let mut length_limits = Vec::new();
        for at in self.testable_conditions(pattern.slot) {
            let expr = &self.graph.conditions[at].expr;
            let limit = length_limit(expr, pattern);
            let limit =
                limit.filter(|limit| !self.planner.facts.slots(limit).contains(&pattern.slot));
            length_limits.extend(limit.cloned());
            conditions.push(expr.clone());
            self.is_tested[at] = true;
        }
        if pattern.bound {
            conditions.push(self.restrict_to_given_list(&mut search, pattern));
        }
        let all = pattern.length.as_ref().and_then(|it| it.shortest) == Some(ir::Shortest::All);
        let backward = self.selectors(&pattern.types, pattern.direction, true);
        let shortest = Shortest { search, backward, all, conditions, length_limits };
        self.push(Action::Shortest(Arc::new(shortest)));
        self.bind(pattern.slot);
    }

    fn path_search(&self, edge: &PatternEdge, is_reversed: bool) -> PathSearch {
        let pattern = &edge.pattern;
        let length = pattern.length.as_ref().expect("the edge stands for a path");
        let from = &self.graph.nodes[edge.ends[usize::from(is_reversed)]];
        let to = &self.graph.nodes[edge.ends[usize::from(!is_reversed)]];
        let selectors = self.selectors(&pattern.types, pattern.direction, is_reversed);
        PathSearch {
            from: from.slot,
            edges: pattern.slot,
            to: to.slot,
            to_is_bound: self.is_bound(to.slot),
            to_types: to.types.clone(),
            near_types: self.near_types(&selectors),
            selectors,
            is_undirected: pattern.direction == Direction::Either,
            is_reversed,
            min: length.min,
            max: length.max.unwrap_or(u32::MAX),
            used_edges: Vec::new(),
            edge_conditions: length
                .edge_filters
                .iter()
                .map(|it| (length.edge, it.clone()))
                .collect(),
            node_conditions: Vec::new(),
        }
    }

    fn near_types(&self, selectors: &[EdgeSelector]) -> Option<TypeSet> {
        let mut types = TypeSet::new();
        for selector in selectors {
            let info = self.planner.statistics.catalog().numbered(selector.edge_type)?;
            let allowed = &info.ends[usize::from(selector.table == Table::In)];
            types.extend(Some(allowed).filter(|allowed| !allowed.is_empty())?);
        }
        Some(types)
    }

    /// The untested conditions on a path that need nothing else that is unbound.
    fn testable_conditions(&self, path: Slot) -> Vec<usize> {
        let is_testable = |at: &usize| {
            let mut needs = self.graph.conditions[*at].needs.iter();
            !self.is_tested[*at] && needs.all(|slot| *slot == path || self.is_bound(*slot))
        };
        self.graph
            .conditions_on
            .get(&path)
            .into_iter()
            .flatten()
            .copied()
            .filter(is_testable)
            .collect()
    }

    /// Moves each `all` and `none` over the path's edges or nodes into the search.
    fn push_conditions_into(&mut self, search: &mut PathSearch, pattern: &EdgePattern) {
        let graph = self.graph;
        for &at in graph.conditions_on.get(&pattern.slot).into_iter().flatten() {
            let condition = &graph.conditions[at];
            let ExprKind::Quantified { quantifier, variable, list, predicate } =
                &condition.expr.kind
            else {
                continue;
            };
            let is_known =
                |slot: &Slot| self.is_bound(*slot) || !graph.conditions_on.contains_key(slot);
            if !condition.is_deterministic
                || !self.planner.facts.slots(predicate).iter().all(is_known)
            {
                continue;
            }
            let test = match quantifier {
                Quantifier::All => (**predicate).clone(),
                Quantifier::None => not((**predicate).clone()),
                Quantifier::Any | Quantifier::Single => continue,
            };
            match path_part(list, pattern) {
                Some(PathPart::Edges) => search.edge_conditions.push((*variable, test)),
                Some(PathPart::Nodes) => search.node_conditions.push((*variable, test)),
                None => continue,
            }
            self.is_tested[at] = true;
        }
    }
}

/// Whether the expression is the path of exactly this edge pattern.
fn is_path_of(expr: &Expr, pattern: &EdgePattern) -> bool {
    matches!(&expr.kind, ExprKind::Path(_, hops) if hops.len() == 1 && hops[0].0 == pattern.slot)
}

fn path_part(list: &Expr, pattern: &EdgePattern) -> Option<PathPart> {
    match &list.kind {
        ExprKind::Function(function, arguments) if is_path_of(arguments.first()?, pattern) => {
            match function {
                Function::Relationships => Some(PathPart::Edges),
                Function::Nodes => Some(PathPart::Nodes),
                _ => None,
            }
        }
        _ => (as_variable(list)? == pattern.slot).then_some(PathPart::Edges),
    }
}

/// The value that a condition does not let the path's length exceed.
fn length_limit<'e>(condition: &'e Expr, pattern: &EdgePattern) -> Option<&'e Expr> {
    let is_length = |expr: &Expr| match &expr.kind {
        ExprKind::Function(Function::Length, arguments) => is_path_of(&arguments[0], pattern),
        ExprKind::Function(Function::Size, arguments) => {
            path_part(&arguments[0], pattern) == Some(PathPart::Edges)
        }
        _ => false,
    };
    let ExprKind::Compare(comparison, left, right) = &condition.kind else { return None };
    match comparison {
        Comparison::Less | Comparison::LessOrEqual | Comparison::Equal if is_length(left) => {
            Some(right)
        }
        Comparison::Greater | Comparison::GreaterOrEqual | Comparison::Equal
            if is_length(right) =>
        {
            Some(left)
        }
        _ => None,
    }
}

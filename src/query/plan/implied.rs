//! Conditions that follow from a disjunction, and that an index can answer.
//!
//! `a.x = 1 AND f OR a.x = 2 AND g` implies `a.x IN [1, 2]`.

use capngraph_cypher::ir::{Comparison, Expr, ExprKind, KeyId, Slot};

use super::Planner;
use super::expressions::{as_variable, has_subquery};
use super::graph::PatternGraph;

/// A variable of the pattern, and one of its properties.
type Subject = (Slot, KeyId);

impl Planner<'_, '_> {
    /// Adds a condition for each property that every branch of an `OR` equates with a known value.
    pub(super) fn add_implied_conditions(&self, graph: &mut PatternGraph) {
        let mut implied = Vec::new();
        for condition in graph.conditions.iter().filter(|condition| condition.is_deterministic) {
            let ExprKind::Or(branches) = &condition.expr.kind else { continue };
            let branches: Vec<_> =
                branches.iter().map(|branch| self.equalities(graph, branch)).collect();
            for (subject, property, _) in &branches[0] {
                let values = branches.iter().map(|branch| {
                    branch
                        .iter()
                        .find(|(other, ..)| other == subject)
                        .map(|(.., value)| (*value).clone())
                });
                let Some(values) = values.collect() else { continue };
                let span = condition.expr.span;
                let list = Expr { kind: ExprKind::List(values), span };
                implied.push(Expr {
                    kind: ExprKind::In(Box::new((*property).clone()), Box::new(list)),
                    span,
                });
            }
        }
        implied.into_iter().for_each(|expr| self.add_condition(graph, expr));
    }

    /// The properties that a branch equates with values that are known before the pattern, each as
    /// its subject, its expression and its value.
    fn equalities<'e>(
        &self,
        graph: &PatternGraph,
        branch: &'e Expr,
    ) -> Vec<(Subject, &'e Expr, &'e Expr)> {
        let is_own = |slot: &Slot| graph.conditions_on.contains_key(slot);
        let equality = |property: &'e Expr, value: &'e Expr| {
            let ExprKind::Property(base, key) = &property.kind else { return None };
            let slot = as_variable(base).filter(is_own)?;
            let is_known = !has_subquery(value) && !self.facts.slots(value).iter().any(is_own);
            is_known.then_some(((slot, *key), property, value))
        };
        let parts = if let ExprKind::And(parts) = &branch.kind {
            parts
        } else {
            std::slice::from_ref(branch)
        };
        let equalities = parts.iter().filter_map(|part| match &part.kind {
            ExprKind::Compare(Comparison::Equal, left, right) => {
                equality(left, right).or_else(|| equality(right, left))
            }
            _ => None,
        });
        equalities.take(MAX_SUBJECTS).collect()
    }
}

/// Only this many equalities of a branch are looked at, which keeps the work linear.
const MAX_SUBJECTS: usize = 8;

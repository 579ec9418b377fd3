//! Plans a pattern once for each branch of an `OR`, where the branches are best started from
//! different places.

use std::sync::Arc;

use capngraph_cypher::functions::Function;
use capngraph_cypher::ir::{Expr, ExprKind, Literal, Pattern};

use super::expressions::{conjuncts, contains, has_subquery, may_fail, new_slots, not};
use super::{Action, Apply, Planner, Rewrite, Sequence};
use crate::query::failure::Outcome;

const MAX_BRANCHES: usize = 4;
/// A pattern with more nodes and edges than this is not planned again for each branch.
const MAX_SPLIT_PARTS: usize = 16;
/// The cost of starting a branch for one row, where giving a row costs 1.
const BRANCH_COST: f64 = 100.0;

/// True where the condition is false or null.
fn is_not_true(condition: &Expr) -> Expr {
    let span = condition.span;
    let otherwise = Expr { kind: ExprKind::Literal(Literal::Bool(false)), span };
    not(Expr {
        kind: ExprKind::Function(Function::Coalesce, vec![condition.clone(), otherwise]),
        span,
    })
}

impl Planner<'_, '_> {
    /// Adds the union of the branches if that is cheaper than the patterns as they are, and returns
    /// whether it has. Each branch leaves out the matches of those before it.
    pub(super) fn split_disjunction(
        &mut self,
        patterns: &[Pattern],
        out: &mut Sequence,
    ) -> Outcome<bool> {
        let Some(variants) = self.variants(patterns) else { return Ok(false) };
        let mut cost = 0.0;
        for variant in &variants {
            cost += out.rows.max(1.0) * (BRANCH_COST + self.cost(variant.clone(), 1.0)?);
        }
        if !self.rewrites.are_chosen() && cost * 2.0 > self.cost(patterns.to_vec(), out.rows)? {
            return Ok(false);
        }
        let mut parts = Vec::new();
        let mut rows = 0.0;
        for variant in variants {
            let mut part = Sequence::new(1.0);
            self.patterns(variant, None, &mut part)?;
            rows += part.rows;
            parts.push(Arc::new(part.steps));
        }
        out.scale(rows);
        let outputs = patterns.iter().flat_map(new_slots).collect();
        let apply = Apply { parts, optional: false, imports: Vec::new(), outputs };
        self.push(out, Action::Apply(Arc::new(apply)));
        Ok(true)
    }

    /// The patterns with each branch of their first disjunction in its place.
    fn variants(&self, patterns: &[Pattern]) -> Option<Vec<Vec<Pattern>>> {
        let size: usize = patterns.iter().map(|it| it.nodes.len() + it.edges.len()).sum();
        let is_failing_constant = |kind: &ExprKind| matches!(kind, ExprKind::Constant(at) if may_fail(&self.constants[*at]));
        let is_safe = |filter: &Expr| {
            self.facts.is_deterministic(filter)
                && !may_fail(filter)
                && !contains(filter, &is_failing_constant)
                && !has_subquery(filter)
        };
        let mut lengths =
            patterns.iter().flat_map(|it| &it.edges).filter_map(|it| it.length.as_ref());
        let (clause, position, branches) =
            patterns.iter().enumerate().find_map(|(clause, it)| {
                it.filters.iter().enumerate().find_map(|(position, filter)| match &filter.kind {
                    ExprKind::Or(branches) if branches.len() <= MAX_BRANCHES => {
                        Some((clause, position, branches))
                    }
                    _ => None,
                })
            })?;
        let applies = self.rewrites.has(Rewrite::SplitDisjunctions)
            && size <= MAX_SPLIT_PARTS
            && lengths.all(|length| length.shortest.is_none() && length.edge_filters.is_empty())
            && patterns.iter().flat_map(|it| &it.filters).all(is_safe);
        let variant = |branch: usize| {
            let mut variant = patterns.to_vec();
            let filters = &mut variant[clause].filters;
            filters.remove(position);
            conjuncts(branches[branch].clone(), filters);
            filters.extend(branches[..branch].iter().map(is_not_true));
            variant
        };
        applies.then(|| (0..branches.len()).map(variant).collect())
    }
}

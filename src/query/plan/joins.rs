//! Patterns that run for a whole batch of rows: `OPTIONAL MATCH`, and tests of whether a match exists.

use std::sync::Arc;

use capngraph_cypher::ir::{Clause, Expr, ExprKind, Pattern, SubqueryResult};

use super::expressions::{has_subquery, may_fail, new_slots};
use super::{Action, Join, JoinKind, Planner, Rewrite, Sequence};
use crate::query::failure::Outcome;

const MAX_JOINED_EDGES: usize = 3;
/// A join lists every match, where a test of one row stops at the first. So it may be expected to
/// list only this many rows for each that it tests.
const MOST_ROWS_PER_TEST: f64 = 32.0;

impl Planner<'_, '_> {
    pub(super) fn join(
        &mut self,
        kind: JoinKind,
        pattern: Pattern,
        out: &mut Sequence,
    ) -> Outcome<Join> {
        let outputs = new_slots(&pattern).filter(|_| kind == JoinKind::Optional).collect();
        let mut inner = Sequence::new(out.rows);
        self.patterns(vec![pattern], None, &mut inner)?;
        out.rows =
            if kind == JoinKind::Optional { out.rows.max(inner.rows) } else { out.rows * 0.5 };
        let steps = Arc::new(inner.steps);
        Ok(Join { kind, steps, origin: self.new_slot(), imports: Vec::new(), outputs })
    }

    /// The join for a condition that asks whether a short pattern has a match.
    pub(super) fn semi_join(
        &mut self,
        condition: &Expr,
        out: &mut Sequence,
    ) -> Outcome<Option<Action>> {
        let (kind, test) = match &condition.kind {
            ExprKind::Not(operand) => (JoinKind::Anti, &**operand),
            _ => (JoinKind::Semi, condition),
        };
        let ExprKind::Subquery(subquery) = test.kind else { return Ok(None) };
        let Some(join) = self.existence_test(kind, subquery, out.rows)? else { return Ok(None) };
        self.joined_subqueries.push(subquery);
        out.scale(0.5);
        Ok(Some(Action::Join(Arc::new(join))))
    }

    /// A join that tests this many rows for a match of the subquery, if that beats testing each.
    pub(super) fn existence_test(
        &mut self,
        kind: JoinKind,
        subquery: usize,
        rows: f64,
    ) -> Outcome<Option<Join>> {
        let subquery = &self.statement.subqueries[subquery];
        let [Clause::Match { optional: false, pattern }] = &subquery.clauses[..] else {
            return Ok(None);
        };
        let applies = self.rewrites.has(Rewrite::SemiJoin)
            && subquery.result == SubqueryResult::Exists
            && (1..=MAX_JOINED_EDGES).contains(&pattern.edges.len())
            && pattern.edges.iter().all(|edge| edge.length.is_none())
            && pattern.nodes.iter().any(|node| node.bound)
            && !pattern.filters.iter().any(has_subquery);
        // Such a condition could fail for a match that a test of one row would not have reached.
        let is_closed = pattern.nodes.iter().all(|node| node.bound);
        if !applies || (!is_closed && pattern.filters.iter().any(may_fail)) {
            return Ok(None);
        }
        let only_counts = pattern.edges.len() == 1
            && pattern.nodes.len() <= 2
            && pattern
                .filters
                .iter()
                .all(|it| is_closed || matches!(it.kind, ExprKind::HasLabels(..)));
        let join = self.join(kind, pattern.clone(), &mut Sequence::new(rows))?;
        let is_short = join.steps.iter().all(|step| step.estimate <= rows * MOST_ROWS_PER_TEST);
        Ok((only_counts || is_short).then_some(join))
    }
}

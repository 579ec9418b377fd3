//! Gathers the comparisons of one record's properties into one step, which reads the record once.

use std::sync::Arc;

use capngraph_cypher::ir::{Comparison, Expr, ExprKind, KeyId, Slot};

use super::expressions::{as_property, as_variable, is_fixed};
use super::{Action, FieldTest, FieldTests, Operand, Planner, Rewrite, Sequence, Step};

/// A cutoff moves before a step that drops at most this share of its rows. It would otherwise read
/// records that need not be read.
const MOST_DROPPED_SHARE: f64 = 0.5;

/// The comparison with its operands swapped.
pub(crate) fn mirrored(comparison: Comparison) -> Comparison {
    match comparison {
        Comparison::Less => Comparison::Greater,
        Comparison::LessOrEqual => Comparison::GreaterOrEqual,
        Comparison::Greater => Comparison::Less,
        Comparison::GreaterOrEqual => Comparison::LessOrEqual,
        symmetric => symmetric,
    }
}

fn as_field_test(condition: &Expr) -> Option<(Slot, FieldTest)> {
    let ExprKind::Compare(comparison, left, right) = &condition.kind else { return None };
    let (property, comparison, operand) = match is_fixed(right) {
        true => (left, *comparison, right),
        false => (right, mirrored(*comparison), left),
    };
    let (slot, key) = as_property(property).filter(|_| is_fixed(operand))?;
    let operand = Operand::Fixed(Expr::clone(operand));
    Some((slot, FieldTest { key, comparison, operand, property: Expr::clone(property) }))
}

/// Adds a test to the step, if that tests the same record.
fn add_to(step: &mut Step, slot: Slot, test: &FieldTest) -> bool {
    match &mut step.action {
        Action::TestFields(tests) if tests.slot == slot => {
            Arc::make_mut(tests).tests.push(test.clone());
            true
        }
        _ => false,
    }
}

fn only(slot: Slot, test: FieldTest) -> Action {
    Action::TestFields(Arc::new(FieldTests { slot, tests: vec![test] }))
}

impl Planner<'_, '_> {
    /// Adds a condition that compares a property with a fixed value. Returns false for any other.
    pub(super) fn test_field(&mut self, condition: &Expr, out: &mut Sequence) -> bool {
        let test = as_field_test(condition).filter(|_| self.rewrites.has(Rewrite::TestFields));
        let Some((slot, test)) = test else { return false };
        if let Some(last) = out.steps.last_mut()
            && add_to(last, slot, &test)
        {
            last.estimate = out.rows;
        } else {
            self.push(out, only(slot, test));
        }
        true
    }

    /// Where a sort with a limit goes first by a property, lets an earlier step drop the rows whose
    /// property is worse than that of the best rows so far. Returns the number of this cutoff.
    pub(super) fn add_cutoff(
        &mut self,
        key: &Expr,
        descending: bool,
        out: &mut Sequence,
    ) -> Option<usize> {
        let (mut position, property) = property_behind(key, &out.steps)?;
        let (slot, key): (Slot, KeyId) = as_property(&property)?;
        let is_same_record =
            |step: &Step| matches!(&step.action, Action::TestFields(it) if it.slot == slot);
        while let [.., before, step] = &out.steps[..position]
            && step.action.takes_rows_one_by_one()
            && !step.action.may_bind(slot)
            && !is_same_record(step)
            && step.estimate >= before.estimate * (1.0 - MOST_DROPPED_SHARE)
        {
            position -= 1;
        }
        let number = self.cutoff_count;
        self.cutoff_count += 1;
        let comparison =
            if descending { Comparison::GreaterOrEqual } else { Comparison::LessOrEqual };
        let test = FieldTest { key, comparison, operand: Operand::Cutoff(number), property };
        let previous = out.steps[..position].last_mut();
        let estimate = previous.as_ref().map_or(out.rows, |step| step.estimate);
        if !previous.is_some_and(|step| add_to(step, slot, &test)) {
            let step = self.step(only(slot, test), estimate);
            out.steps.insert(position, step);
        }
        Some(number)
    }
}

/// The expression that gives a sort key, and the position of the step that evaluates it.
fn property_behind(key: &Expr, steps: &[Step]) -> Option<(usize, Expr)> {
    let Some(slot) = as_variable(key) else { return Some((steps.len(), key.clone())) };
    let Action::Project(items) = &steps.last()?.action else { return None };
    let (_, expr) = items.iter().find(|(bound, _)| *bound == slot)?;
    Some((steps.len() - 1, expr.clone()))
}

//! Marks the stretches of a plan that threads may share.
//!
//! A stretch is a series of steps that take rows one by one, and the step after them that gathers
//! rows. Whether threads are started is decided when it runs, by how long it takes.

use std::sync::Arc;

use capngraph_cypher::functions::AggregateFunction;
use capngraph_cypher::ir::{Aggregate, Expr, ExprKind, Slot};

use super::expressions::{as_variable, contains, has_subquery, variable};
use super::liveness::{Duplicates, needs_of};
use super::{Action, Grouping, Parallel, Planner, Sort, Step};

/// A stretch that is expected to cost less is left alone. Following an edge to one row costs 1.
const LEAST_SHARED_WORK: f64 = 2_000.0;
/// The cost of a search for a shortest path, or of a subquery, for one row.
const SEARCH_COST: f64 = 50.0;
/// The threads divide the rows of the first step that is expected to give this many.
const LEAST_DIVIDED_ROWS: f64 = 12.0;
/// The first morsel should cost about this much, since no other thread helps with it.
const FIRST_MORSEL_WORK: f64 = 400.0;
const MAX_FIRST_MORSEL_ROWS: usize = 32;
/// Each shared stretch nests the steps before it, so this bounds the depth of the stack.
const MAX_SHARED_STRETCHES: usize = 6;

/// How the step that ends a stretch is split.
struct Split {
    /// What each thread does with its own rows.
    partial: Option<Action>,
    /// What makes one result of the threads' rows.
    merge: Action,
    ordinal: Option<Slot>,
}

impl Planner<'_, '_> {
    /// The statement must be deterministic, and must not write.
    pub(super) fn share_among_threads(&mut self, steps: Vec<Step>) -> Vec<Step> {
        let mut done: Vec<Step> = Vec::new();
        let mut stretch_start = 0;
        let mut shared_count = 0;
        let mut rest = steps.into_iter();
        while let Some(mut step) = rest.next() {
            if step.action.takes_rows_one_by_one() {
                done.push(step);
                continue;
            }
            if shared_count < MAX_SHARED_STRETCHES
                && let Some(first) = self.first_shared(&done, stretch_start)
                && let Some(split) = self.split(&step.action, rest.as_slice())
            {
                let work = done.split_off(first);
                done = vec![self.parallel(done, work, &split, step.estimate)];
                step.action = split.merge;
                shared_count += 1;
            }
            done.push(step);
            stretch_start = done.len();
        }
        done
    }

    /// The position of the first step that the threads run, if the stretch is worth sharing.
    fn first_shared(&self, steps: &[Step], stretch_start: usize) -> Option<usize> {
        let is_eager = self.rewrites.are_chosen();
        let least_rows = if is_eager { 1.5 } else { LEAST_DIVIDED_ROWS };
        let first =
            (stretch_start.max(1)..steps.len()).find(|at| steps[at - 1].estimate >= least_rows)?;
        let work = work_of(&steps[first..], steps[first - 1].estimate);
        (is_eager || work >= LEAST_SHARED_WORK).then_some(first)
    }

    fn parallel(
        &mut self,
        source: Vec<Step>,
        mut work: Vec<Step>,
        split: &Split,
        rows: f64,
    ) -> Step {
        let source_rows = source.last().map_or(1.0, |step| step.estimate);
        let fitting_rows = source_rows * FIRST_MORSEL_WORK / work_of(&work, source_rows);
        let first_morsel_rows = (fitting_rows as usize).clamp(1, MAX_FIRST_MORSEL_ROWS);
        work.extend(split.partial.clone().map(|action| self.step(action, rows)));
        let estimate = work.last().map_or(rows, |step| step.estimate);
        let parallel = Parallel {
            source: Arc::new(source),
            work: Arc::new(work),
            ordinal: split.ordinal,
            first_morsel_rows,
        };
        self.step(Action::Parallel(Arc::new(parallel)), estimate)
    }

    /// `None` if threads would have to hold more rows than the step itself, or could not stop as early.
    fn split(&mut self, action: &Action, later: &[Step]) -> Option<Split> {
        let then_whole = |partial| Some(Split { partial, merge: action.clone(), ordinal: None });
        match action {
            Action::Sort(sort) if sort.needed.is_empty() => then_whole(None),
            Action::Sort(sort) => {
                let ordinal = Some(self.new_slot());
                let partial = Action::Sort(Arc::new(Sort { ordinal, ..Sort::clone(sort) }));
                let merge = Action::Sort(Arc::new(Sort { cutoff: None, ..Sort::clone(sort) }));
                Some(Split { partial: Some(partial), merge, ordinal })
            }
            Action::Distinct(_) => {
                let mut gathering =
                    later.iter().filter(|step| !step.action.takes_rows_one_by_one());
                let takes_all =
                    matches!(gathering.next()?.action, Action::Aggregate(_) | Action::Sort(_));
                then_whole(Some(action.clone())).filter(|_| takes_all)
            }
            Action::Aggregate(grouping) => {
                let Grouping { keys, aggregates, .. } = &**grouping;
                if let Some(merging) = aggregates.iter().map(merging_aggregate).collect() {
                    let ordinal = (!keys.is_empty()).then(|| self.new_slot());
                    let partial =
                        Grouping { is_partial: true, ordinal, ..Grouping::clone(grouping) };
                    let merge = Grouping { aggregates: merging, ..Grouping::clone(grouping) };
                    let [partial, merge] =
                        [partial, merge].map(|it| Action::Aggregate(Arc::new(it)));
                    return Some(Split { partial: Some(partial), merge, ordinal });
                }
                if aggregates.iter().all(|aggregate| needs_of(aggregate) == Duplicates::Ignored) {
                    let arguments = aggregates.iter().flat_map(|aggregate| &aggregate.arguments);
                    let slots = keys.iter().copied().chain(arguments.filter_map(as_variable));
                    return then_whole(Some(Action::Distinct(Arc::new(slots.collect()))));
                }
                let holds_every_row =
                    |it: &Aggregate| it.function == AggregateFunction::Collect && !it.distinct;
                then_whole(None).filter(|_| aggregates.iter().any(holds_every_row))
            }
            _ => None,
        }
    }
}

/// The expected cost of taking this many rows through the steps.
fn work_of(steps: &[Step], mut rows: f64) -> f64 {
    let cost = |expr: &Expr| match expr {
        _ if has_subquery(expr) => SEARCH_COST,
        _ if contains(expr, &|kind| {
            matches!(kind, ExprKind::Property(..) | ExprKind::Function(..))
        }) =>
        {
            0.5
        }
        _ => 0.05,
    };
    let mut work = 0.0;
    for step in steps {
        work += match &step.action {
            Action::Require(_) => 0.0,
            Action::Filter(condition) => rows * cost(condition),
            Action::Project(items) => items.iter().map(|(_, expr)| rows * cost(expr)).sum(),
            Action::TestFields(_) => rows * 0.5,
            Action::Shortest(_) | Action::Apply(_) => rows * SEARCH_COST,
            Action::Join(join) => work_of(&join.steps, rows),
            _ => rows + step.estimate,
        };
        rows = step.estimate;
    }
    work
}

/// The aggregate that makes one result of several results of `partial`.
fn merging_aggregate(partial: &Aggregate) -> Option<Aggregate> {
    let function = match partial.function {
        AggregateFunction::Min | AggregateFunction::Max => partial.function,
        _ if partial.distinct => return None,
        AggregateFunction::Count | AggregateFunction::Sum => AggregateFunction::Sum,
        _ => return None,
    };
    let arguments = vec![variable(partial.output, partial.span)];
    Some(Aggregate { function, arguments, distinct: false, ..*partial })
}

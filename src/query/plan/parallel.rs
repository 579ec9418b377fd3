//! Splits long work that ends in an aggregate or a top-k sort among threads.

use std::sync::Arc;

use capngraph_cypher::functions::AggregateFunction;
use capngraph_cypher::ir::Aggregate;

use super::expressions::variable;
use super::{Action, Grouping, Parallel, Rewrites, Step};

/// Threads are worth starting for a plan whose steps give this many rows in all.
const LEAST_PARALLEL_ROWS: f64 = 100_000.0;
/// With fewer nodes to divide, the shares would be too uneven.
const LEAST_DIVIDED_ROWS: f64 = 64.0;
const MAX_SEARCHED_STEPS: usize = 64;
/// Every thread repeats the steps before the split, so they may be at most this share of the work.
const MOST_REPEATED_WORK: f64 = 0.1;

/// Moves the first steps, up to an aggregate or a sort, into an [`Action::Parallel`], and adds a step
/// that merges the threads' results. The statement must be deterministic. This uses three new step
/// ids, from `next_id`.
pub(super) fn split_among_threads(steps: &mut Vec<Step>, rewrites: Rewrites, next_id: usize) {
    let Some((split, last, merge)) = choose_split(steps, rewrites) else { return };
    let mut partial: Vec<_> = steps.drain(..=last).collect();
    let dead = std::mem::take(&mut partial[last].dead);
    let estimate = partial[last].estimate;
    let mut divided_rows = partial[0].estimate;
    let mut divided_step = partial[0].id;
    if let Action::Expand(expand) = &partial[split].action {
        divided_rows = partial[split - 1].estimate;
        divided_step = next_id + 2;
        let action = Action::Share(expand.from);
        partial.insert(
            split,
            Step { id: divided_step, action, dead: Vec::new(), estimate: divided_rows },
        );
    }
    let parallel = Parallel { steps: Arc::new(partial), divided_step, divided_rows };
    steps.insert(
        0,
        Step {
            id: next_id,
            action: Action::Parallel(Arc::new(parallel)),
            dead: Vec::new(),
            estimate,
        },
    );
    steps.insert(1, Step { id: next_id + 1, action: merge, dead, estimate });
}

/// The position of the first scan or of an expansion, whose nodes the threads divide; the position
/// of the step that ends their work; and the step that merges their results.
fn choose_split(steps: &[Step], rewrites: Rewrites) -> Option<(usize, usize, Action)> {
    let mut repeated_rows = 0.0;
    for (split, step) in steps.iter().enumerate().take(MAX_SEARCHED_STEPS) {
        let divided_rows = match &step.action {
            Action::Scan(scan) if split == 0 && !scan.count_only => Some(step.estimate),
            Action::Expand(_) => Some(steps[split - 1].estimate),
            Action::Call(_) => return None,
            _ => None,
        };
        let last =
            split + steps[split..].iter().position(|step| !takes_rows_one_by_one(&step.action))?;
        let rows: f64 = steps[split..last].iter().map(|step| step.estimate).sum();
        let is_worthwhile = |divided_rows: f64| {
            let is_long = rows >= LEAST_PARALLEL_ROWS && repeated_rows <= rows * MOST_REPEATED_WORK;
            if rewrites.are_chosen() {
                divided_rows > 1.0
            } else {
                is_long && divided_rows >= LEAST_DIVIDED_ROWS
            }
        };
        if divided_rows.is_some_and(is_worthwhile)
            && let Some(merge) = merging_action(&steps[last].action)
        {
            return Some((split, last, merge));
        }
        repeated_rows += step.estimate;
    }
    None
}

/// Whether the step gives the same rows, all told, however its input is divided.
fn takes_rows_one_by_one(action: &Action) -> bool {
    !matches!(
        action,
        Action::Aggregate(_)
            | Action::Distinct(_)
            | Action::Sort(_)
            | Action::Skip(_)
            | Action::Limit(_)
            | Action::Call(_)
            | Action::Write(_)
    )
}

/// The step that makes one result of several results of `partial`.
fn merging_action(partial: &Action) -> Option<Action> {
    match partial {
        Action::Sort(sort) if !sort.needed.is_empty() => Some(partial.clone()),
        Action::Aggregate(grouping) => {
            let aggregates = grouping.aggregates.iter().map(|aggregate| {
                let function = match aggregate.function {
                    AggregateFunction::Min | AggregateFunction::Max => aggregate.function,
                    _ if aggregate.distinct => return None,
                    AggregateFunction::Count | AggregateFunction::Sum => AggregateFunction::Sum,
                    _ => return None,
                };
                let arguments = vec![variable(aggregate.output, aggregate.span)];
                Some(Aggregate { function, arguments, distinct: false, ..*aggregate })
            });
            let aggregates = aggregates.collect::<Option<_>>()?;
            let keys = grouping.keys.clone();
            Some(Action::Aggregate(Arc::new(Grouping { keys, aggregates, carried: Vec::new() })))
        }
        _ => None,
    }
}

//! Splits a long scan that ends in an aggregate or a top-k sort among threads.

use std::sync::Arc;

use capngraph_cypher::functions::AggregateFunction;
use capngraph_cypher::ir::Aggregate;

use super::expressions::variable;
use super::{Action, Grouping, Rewrites, Source, Step};

/// Threads are worth starting for a plan whose steps give this many rows in all.
const LEAST_PARALLEL_ROWS: f64 = 100_000.0;

/// Moves the first steps, up to their first aggregate or sort, into a [`Action::Parallel`], and adds
/// a step that merges the threads' results. It uses two new step ids, from `next_id`.
pub(super) fn split_among_threads(steps: &mut Vec<Step>, rewrites: Rewrites, next_id: usize) {
    let Some(Action::Scan(scan)) = steps.first().map(|step| &step.action) else { return };
    if scan.count_only || scan.sources.iter().any(|source| matches!(source, Source::Id(_))) {
        return;
    }
    let Some(last) = steps.iter().position(|step| !takes_rows_one_by_one(&step.action)) else {
        return;
    };
    let Some(merge) = merging_action(&steps[last].action) else { return };
    let rows: f64 = steps[..last].iter().map(|step| step.estimate).sum();
    if !rewrites.are_chosen() && (rows < LEAST_PARALLEL_ROWS || steps[0].estimate < 1000.0) {
        return;
    }
    let mut partial: Vec<_> = steps.drain(..=last).collect();
    let dead = std::mem::take(&mut partial[last].dead);
    let estimate = partial[last].estimate;
    let parallel = Action::Parallel(Arc::new(partial));
    steps.insert(0, Step { id: next_id, action: parallel, dead: Vec::new(), estimate });
    steps.insert(1, Step { id: next_id + 1, action: merge, dead, estimate });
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

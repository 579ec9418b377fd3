//! Turns a checked statement into the steps that run it.
//!
//! | Part | Job |
//! |---|---|
//! | `step`, `step_kinds` | What a plan is made of |
//! | `rewrite` | The optimisations that can be turned off |
//! | `expressions` | What an expression reads, and which of its parts are constant |
//! | `statistics` | Counts and samples of the graph |
//! | `graph` | A pattern with its estimates |
//! | `implied` | Conditions that follow from a disjunction |
//! | `access` | The ways to find the records of one variable |
//! | `search` | The cheapest order for a pattern |
//! | `paths`, `screens`, `pattern` | The steps of a pattern in that order |
//! | `disjunction` | A pattern as the union of the branches of an `OR` |
//! | `joins` | Patterns that run for a batch of rows |
//! | `field_tests` | Comparisons of one record, and the cutoffs of sorts |
//! | `clauses` | The steps of the other clauses |
//! | `counting`, `liveness` | Drops what no later step needs |
//! | `parallel` | Marks the work that threads may share |

mod access;
mod clauses;
mod counting;
mod disjunction;
mod expressions;
mod field_tests;
mod graph;
mod implied;
mod joins;
mod liveness;
mod parallel;
mod paths;
mod pattern;
mod rewrite;
mod screens;
mod search;
mod statistics;
mod step;
mod step_kinds;

use std::collections::HashMap;
use std::sync::Arc;

use capngraph_cypher::ir::{Body, Expr, ExprKind, Slot, Statement, SubqueryResult};

use self::expressions::Facts;
pub(crate) use self::expressions::{as_property, is_fixed, single_label};
pub(crate) use self::field_tests::mirrored;
use self::liveness::{Duplicates, Liveness};
pub use self::rewrite::Rewrite;
pub(crate) use self::rewrite::Rewrites;
pub(crate) use self::statistics::{Assumption, Statistics};
pub(crate) use self::step::*;
use super::budget::Budget;
use super::failure::Outcome;

/// How many rows a list or a procedure is taken to give, where nothing is known of it.
const ASSUMED_ROWS: f64 = 10.0;

/// A statement that is ready to run. It does not change, so threads can share it.
pub(crate) struct Plan {
    /// Its clauses have been moved into `steps`.
    pub statement: Statement,
    pub steps: Steps,
    /// The steps of each of the statement's subqueries.
    pub subqueries: Vec<Steps>,
    /// The expressions that `ExprKind::Constant` refers to.
    pub constants: Vec<Expr>,
    /// The subqueries that a join tests, so that their own steps do not run.
    pub joined_subqueries: Vec<usize>,
    /// For each subquery that filters a list, a join that tests all the items at once.
    pub list_tests: Vec<(usize, Arc<Join>)>,
    pub step_count: usize,
    pub rewrites: Rewrites,
}

struct Planner<'a, 't> {
    statement: &'a Statement,
    constants: &'a [Expr],
    facts: &'a Facts,
    statistics: &'a Statistics<'t>,
    rewrites: Rewrites,
    budget: &'a Budget,
    joined_subqueries: Vec<usize>,
    step_count: usize,
    slot_count: u32,
    cutoff_count: usize,
    /// The expected length of each list that `collect` makes.
    list_lengths: HashMap<Slot, f64>,
}

impl Planner<'_, '_> {
    /// A slot that the statement does not use.
    fn new_slot(&mut self) -> Slot {
        self.slot_count += 1;
        Slot(self.slot_count - 1)
    }

    /// How many items a list is expected to have.
    fn list_length(&self, list: &Expr) -> f64 {
        match &list.kind {
            ExprKind::List(items) => items.len().max(1) as f64,
            ExprKind::Variable(slot) => {
                self.list_lengths.get(slot).copied().unwrap_or(ASSUMED_ROWS)
            }
            _ => ASSUMED_ROWS,
        }
    }

    fn step(&mut self, action: Action, estimate: f64) -> Step {
        self.step_count += 1;
        Step { id: self.step_count - 1, action, dead: Vec::new(), estimate }
    }

    fn push(&mut self, sequence: &mut Sequence, action: Action) {
        sequence.steps.push(self.step(action, sequence.rows));
    }
}

/// The steps so far, and how many rows they are expected to give.
struct Sequence {
    steps: Vec<Step>,
    rows: f64,
}

impl Sequence {
    fn new(rows: f64) -> Self {
        Self { steps: Vec::new(), rows }
    }

    /// Multiplies the estimate, and keeps it finite and above zero.
    fn scale(&mut self, factor: f64) {
        self.rows = (self.rows * factor).clamp(1e-6, 1e30);
    }
}

pub(crate) fn plan(
    mut statement: Statement,
    statistics: &Statistics<'_>,
    rewrites: Rewrites,
    budget: &Budget,
) -> Outcome<Plan> {
    let constants = match rewrites.has(Rewrite::FoldConstants) {
        true => expressions::fold_constants(&mut statement),
        false => Vec::new(),
    };
    let clauses = match &mut statement.body {
        Body::Query(clauses) => std::mem::take(clauses),
        Body::Command(_) => Vec::new(),
    };
    let facts = Facts::new(&statement);
    let mut is_deterministic = true;
    let mut list_filters = Vec::new();
    for clause in &clauses {
        clause.for_each_expr(|expr| is_deterministic &= facts.is_deterministic(expr));
        clause.for_each_expr(|expr| expressions::list_filters(expr, &mut list_filters));
    }
    let mut planner = Planner {
        statement: &statement,
        constants: &constants,
        facts: &facts,
        statistics,
        rewrites,
        budget,
        joined_subqueries: Vec::new(),
        step_count: 0,
        slot_count: statement.variables.len() as u32,
        cutoff_count: 0,
        list_lengths: HashMap::new(),
    };
    let mut steps = planner.clauses(clauses, 1.0)?;
    let mut subqueries = Vec::new();
    for subquery in &statement.subqueries {
        subqueries.push(planner.clauses(subquery.clauses.clone(), 1.0)?);
    }

    let has_one_node_type =
        statistics.catalog().types().filter(|info| !info.is_edge()).count() == 1;
    let mut liveness = Liveness { facts: &facts, rewrites, has_one_node_type };
    let mut list_tests = Vec::new();
    for subquery in list_filters {
        if let Some(mut join) = planner.existence_test(JoinKind::Semi, subquery, ASSUMED_ROWS)? {
            liveness.prune_test(&mut join);
            list_tests.push((subquery, Arc::new(join)));
        }
    }
    let columns = statement.columns.iter().map(|column| column.slot);
    liveness.prune(Arc::make_mut(&mut steps), columns, Duplicates::Listed);
    for (steps, subquery) in subqueries.iter_mut().zip(&statement.subqueries) {
        let (output, duplicates) = match subquery.result {
            SubqueryResult::Exists => (None, Duplicates::Ignored),
            SubqueryResult::Count => (None, Duplicates::Counted),
            SubqueryResult::Collect(slot) | SubqueryResult::First(slot) => {
                (Some(slot), Duplicates::Listed)
            }
        };
        liveness.prune(Arc::make_mut(steps), output, duplicates);
    }
    if rewrites.has(Rewrite::Parallel) && statement.first_write.is_none() && is_deterministic {
        steps = Arc::new(planner.share_among_threads(Arc::unwrap_or_clone(steps)));
    }
    let Planner { step_count, joined_subqueries, .. } = planner;
    Ok(Plan {
        statement,
        steps,
        subqueries,
        constants,
        joined_subqueries,
        list_tests,
        step_count,
        rewrites,
    })
}

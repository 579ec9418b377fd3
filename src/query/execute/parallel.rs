//! Runs the same steps on several threads, each over a share of the nodes.

use std::cell::RefCell;
use std::num::NonZero;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, LazyLock};

use capngraph_cypher::ir::Slot;

use super::batch::Batch;
use super::context::{Context, Run, Share, StepProfile};
use super::memory::Reservation;
use super::operator::{Operator, Transform};
use super::pipeline::Pipeline;
use crate::graph::ReadTxn;
use crate::query::failure::Outcome;
use crate::query::plan::{self, Steps};
use crate::query::prepare::with_stack;

static CORES: LazyLock<usize> =
    LazyLock::new(|| std::thread::available_parallelism().map_or(1, NonZero::get));

pub(super) struct Parallel {
    plan: Arc<plan::Parallel>,
    /// The batches of all the threads, last first.
    results: Vec<Batch<'static>>,
    memory: Vec<Reservation>,
}

/// What one thread gives back.
struct Partial {
    batches: Vec<Batch<'static>>,
    memory: Reservation,
    profile: Vec<StepProfile>,
}

impl Parallel {
    pub fn new(plan: Arc<plan::Parallel>) -> Self {
        Self { plan, results: Vec::new(), memory: Vec::new() }
    }
}

/// Transactions on the same snapshot as the query's, for the other threads. There are none in a write
/// transaction, or once a later commit has been made.
fn same_snapshots<'t>(cx: Context<'_, 't>) -> Vec<ReadTxn<'t>> {
    let threads = if cx.store().is_writer() { 1 } else { cx.run.threads.min(*CORES) };
    let begin = |_| cx.txn.graph.read().ok().filter(|other| other.cx.txn.id() == cx.store().id());
    (1..threads).map_while(begin).collect()
}

fn run_share(steps: &Steps, txn: &ReadTxn<'_>, run: &Run) -> Outcome<Partial> {
    let cx = Context::new(txn, run);
    let mut partial =
        Partial { batches: Vec::new(), memory: Reservation::default(), profile: Vec::new() };
    let outcome = with_stack(run.plan().statement.depth, || {
        let mut pipeline = Pipeline::new(steps, Batch::new(1), cx)?;
        while let Some(batch) = pipeline.next(cx)? {
            let batch = batch.into_owned();
            partial.memory.add_batch(cx.budget(), &batch)?;
            partial.batches.push(batch);
        }
        Ok(())
    });
    if let (Err(_), Some(share)) = (&outcome, &run.share) {
        share.is_stopped.store(true, Relaxed);
    }
    partial.profile = run.profile.as_ref().map(RefCell::take).unwrap_or_default();
    outcome.map(|()| partial)
}

impl<'t> Operator<'t> for Parallel {
    fn push(&mut self, _first_row: Batch<'t>, cx: Context<'_, 't>) -> Outcome<()> {
        let others = same_snapshots(cx);
        let count = others.len() + 1;
        let steps = &self.plan.steps;
        // Many ranges for each thread even out the work where a few nodes have most of the edges.
        let morsel_ids = (self.plan.divided_rows as u64 / 256).clamp(1, 4096);
        let is_stopped = Arc::new(AtomicBool::new(false));
        let share = |position| Share {
            step: self.plan.divided_step,
            position,
            count,
            morsel_ids,
            is_stopped: is_stopped.clone(),
        };
        let run_here = |position| run_share(steps, cx.txn, &cx.run.fork().start(share(position)));
        let outcomes = std::thread::scope(|scope| {
            let threads: Vec<_> = (others.into_iter().zip(1..))
                .map(|(txn, position)| {
                    let fork = cx.run.fork();
                    let share = share(position);
                    let body = move || run_share(steps, &txn, &fork.start(share));
                    (position, std::thread::Builder::new().spawn_scoped(scope, body))
                })
                .collect();
            let mut outcomes = vec![run_here(0)];
            outcomes.extend(threads.into_iter().map(|(position, thread)| match thread {
                Ok(thread) => {
                    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
                }
                Err(_) => run_here(position),
            }));
            outcomes
        });
        for outcome in outcomes {
            let partial = outcome?;
            if let Some(profile) = &cx.run.profile {
                for (total, own) in profile.borrow_mut().iter_mut().zip(partial.profile) {
                    total.rows += own.rows;
                    total.time += own.time;
                }
            }
            self.results.extend(partial.batches);
            self.memory.push(partial.memory);
        }
        self.results.reverse();
        Ok(())
    }

    fn pull(&mut self, _cx: Context<'_, 't>) -> Outcome<Option<Batch<'t>>> {
        Ok(self.results.pop())
    }

    fn finish(&mut self, _cx: Context<'_, 't>) -> Outcome<()> {
        self.memory.clear();
        Ok(())
    }
}

/// Keeps the rows whose node is the current thread's.
pub(super) struct OwnRows(pub Slot);

impl<'t> Transform<'t> for OwnRows {
    fn apply(&mut self, batch: &mut Batch<'t>, cx: Context<'_, 't>) -> Outcome<()> {
        let Some(share) = &cx.run.share else { return Ok(()) };
        let nodes = batch.ids(self.0);
        let is_stopped = share.is_stopped.load(Relaxed);
        let is_own = |row: &u32| !is_stopped && share.has(nodes[*row as usize]);
        batch.keep(&(0..batch.len as u32).filter(is_own).collect::<Vec<_>>());
        Ok(())
    }
}

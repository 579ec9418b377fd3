//! Takes morsels of rows through the same steps, on as many threads as the work turns out to need.

use std::cell::RefCell;
use std::sync::Arc;
use std::time::{Duration, Instant};

use capngraph_cypher::ir::Slot;

use super::batch::Batch;
use super::context::{Context, Fork, StepProfile};
use super::memory::Reservation;
use super::morsels::{Morsel, Morsels, Queue};
use super::operator::Operator;
use super::pipeline::Pipeline;
use crate::graph::ReadTxn;
use crate::query::failure::Outcome;
use crate::query::plan;
use crate::query::prepare::with_stack;
use crate::storage::Core;

/// Other threads are started once the work has taken this long, which is about their cost.
const TIME_ALONE: Duration = Duration::from_micros(100);
/// How many morsels may wait for each other thread.
const QUEUED_MORSELS: usize = 3;
/// Where [`Rewrite::Parallel`](plan::Rewrite::Parallel) is chosen by name, this many other threads
/// are started, whatever the cores.
const EAGER_HELPERS: usize = 2;

pub(super) struct Parallel<'t> {
    plan: Arc<plan::Parallel>,
    /// The batches of all the threads, last first.
    results: Vec<Morsel<'t>>,
    memory: Vec<Reservation>,
}

impl Parallel<'_> {
    pub fn new(plan: Arc<plan::Parallel>) -> Self {
        Self { plan, results: Vec::new(), memory: Vec::new() }
    }
}

/// One thread's operators, and the rows that they have given.
struct Worker<'t> {
    pipeline: Pipeline<'t>,
    results: Vec<Morsel<'t>>,
    memory: Reservation,
}

impl<'t> Worker<'t> {
    fn new(plan: &plan::Parallel, cx: Context<'_, 't>) -> Outcome<Self> {
        let pipeline = Pipeline::open(&plan.work, cx)?;
        Ok(Self { pipeline, results: Vec::new(), memory: Reservation::default() })
    }

    fn take(&mut self, (number, batch): Morsel<'t>, cx: Context<'_, 't>) -> Outcome<()> {
        cx.run.morsel.set(number);
        self.pipeline.feed(batch);
        self.drain(cx)
    }

    /// Takes a morsel, and sizes later ones by its time, which it returns.
    fn take_timed(
        &mut self,
        morsel: Morsel<'t>,
        morsels: &mut Morsels<'t>,
        cx: Context<'_, 't>,
    ) -> Outcome<Duration> {
        let rows = morsel.1.len;
        let start = Instant::now();
        self.take(morsel, cx)?;
        let time = start.elapsed();
        morsels.adapt(rows, time);
        Ok(time)
    }

    /// Takes morsels until there are no more, and then gives the rows that it has held back.
    fn take_all<'m: 't>(&mut self, queue: &Queue<'m>, cx: Context<'_, 't>) -> Outcome<()> {
        while let Some(morsel) = queue.pop() {
            self.take(morsel, cx)?;
        }
        self.finish(cx)
    }

    fn drain(&mut self, cx: Context<'_, 't>) -> Outcome<()> {
        while let Some(batch) = self.pipeline.next(cx)? {
            self.memory.add_batch(cx.budget(), &batch)?;
            self.results.push((cx.run.morsel.get(), batch));
        }
        Ok(())
    }

    fn finish(&mut self, cx: Context<'_, 't>) -> Outcome<()> {
        self.pipeline.close();
        self.drain(cx)
    }
}

/// What another thread gives back.
struct Share {
    results: Vec<Morsel<'static>>,
    memory: Reservation,
    profile: Vec<StepProfile>,
}

/// For each other thread that can be had, its core and a transaction on the query's snapshot. There
/// are none in a write transaction, or once a later commit has been made.
fn helpers<'t>(cx: Context<'_, 't>) -> Vec<(Option<Core>, ReadTxn<'t>)> {
    let threads = if cx.store().is_writer() { 1 } else { cx.run.threads };
    let is_eager = cx.run.plan().rewrites.are_chosen();
    let helper = |position| {
        let core = Core::take();
        (core.is_some() || (is_eager && position <= EAGER_HELPERS)).then_some(())?;
        let txn = cx.txn.graph.read().ok().filter(|other| other.cx.txn.id() == cx.store().id())?;
        Some((core, txn))
    };
    (1..threads).map_while(helper).collect()
}

fn help(plan: &plan::Parallel, txn: &ReadTxn<'_>, fork: Fork, queue: &Queue<'_>) -> Outcome<Share> {
    let run = fork.start();
    let cx = Context::new(txn, &run);
    let mut worker = Worker::new(plan, cx)?;
    worker.take_all(queue, cx)?;
    let Worker { results, memory, .. } = worker;
    let results = results.into_iter().map(|(number, batch)| (number, batch.into_owned()));
    let profile = run.profile.as_ref().map(RefCell::take).unwrap_or_default();
    Ok(Share { results: results.collect(), memory, profile })
}

/// Shares `first` and the remaining morsels with other threads. The calling thread makes the morsels,
/// and takes one itself whenever the queue is full.
fn share<'t>(
    plan: &plan::Parallel,
    own: &mut Worker<'t>,
    (first, morsels): (Morsel<'t>, &mut Morsels<'t>),
    cx: Context<'_, 't>,
) -> Outcome<Vec<Share>> {
    let queue = &Queue::default();
    let depth = cx.run.plan().statement.depth;
    std::thread::scope(|scope| {
        let spawn = |(core, txn): (Option<Core>, ReadTxn<'t>)| {
            let fork = cx.run.fork();
            let body = move || {
                let _core = core;
                queue.watch(|| with_stack(depth, || help(plan, &txn, fork, queue)))
            };
            std::thread::Builder::new().spawn_scoped(scope, body).ok()
        };
        let threads: Vec<_> = helpers(cx).into_iter().filter_map(spawn).collect();
        let outcome = queue.watch(|| {
            let mut next = Some(first);
            while let Some(morsel) = next.filter(|_| !queue.has_failed()) {
                if let Some(oldest) = queue.push(morsel, threads.len() * QUEUED_MORSELS) {
                    own.take_timed(oldest, morsels, cx)?;
                }
                next = morsels.next(cx)?;
            }
            queue.close();
            own.take_all(queue, cx)
        });
        let joined = threads.into_iter().map(|thread| thread.join());
        let shares: Vec<_> =
            joined.map(|it| it.unwrap_or_else(|panic| std::panic::resume_unwind(panic))).collect();
        outcome.and(shares.into_iter().collect())
    })
}

/// Cuts batches where their ordinals change, and gives each part its own.
fn by_ordinals<'t>(results: Vec<Morsel<'t>>, ordinal: Slot) -> Vec<Morsel<'t>> {
    let mut parts = Vec::new();
    for (_, batch) in results {
        let ordinals = batch.ids(ordinal);
        let rows: Vec<_> = (0..batch.len as u32).collect();
        for rows in rows.chunk_by(|a, b| ordinals[*a as usize] == ordinals[*b as usize]) {
            parts.push((ordinals[rows[0] as usize], batch.gather(rows, &[ordinal])));
        }
    }
    parts
}

impl<'t> Operator<'t> for Parallel<'t> {
    fn push(&mut self, first_row: Batch<'t>, cx: Context<'_, 't>) -> Outcome<()> {
        let plan = &*self.plan;
        let source = Pipeline::new(&plan.source, first_row, cx)?;
        let mut morsels = Morsels::new(source, cx.least(plan.first_morsel_rows));
        let mut own = Worker::new(plan, cx)?;
        let mut time_left =
            if cx.run.plan().rewrites.are_chosen() { Duration::ZERO } else { TIME_ALONE };
        let shares = loop {
            match morsels.next(cx)? {
                Some(morsel) if time_left.is_zero() => {
                    break share(plan, &mut own, (morsel, &mut morsels), cx)?;
                }
                Some(morsel) => {
                    time_left =
                        time_left.saturating_sub(own.take_timed(morsel, &mut morsels, cx)?)
                }
                None => break own.finish(cx).map(|()| Vec::new())?,
            }
        };
        self.results = own.results;
        self.memory.push(own.memory);
        let is_shared = !shares.is_empty();
        for share in shares {
            if let Some(profile) = &cx.run.profile {
                for (total, part) in profile.borrow_mut().iter_mut().zip(share.profile) {
                    total.rows += part.rows;
                    total.time += part.time;
                }
            }
            self.results.extend(share.results);
            self.memory.push(share.memory);
        }
        match plan.ordinal {
            Some(ordinal) if is_shared => {
                self.results = by_ordinals(std::mem::take(&mut self.results), ordinal)
            }
            Some(ordinal) => {
                self.results.iter_mut().for_each(|(_, batch)| batch.remove(&[ordinal]))
            }
            None => {}
        }
        self.results.sort_by_key(|(number, _)| *number);
        self.results.reverse();
        Ok(())
    }

    fn pull(&mut self, _cx: Context<'_, 't>) -> Outcome<Option<Batch<'t>>> {
        Ok(self.results.pop().map(|(_, batch)| batch))
    }

    fn finish(&mut self, _cx: Context<'_, 't>) -> Outcome<()> {
        self.memory.clear();
        Ok(())
    }
}

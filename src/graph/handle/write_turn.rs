//! Runs a write in its turn: in a transaction of its own, or in one that shares a commit.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, Location, catch_unwind, resume_unwind};
use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::Graph;
use crate::error::Error;
use crate::graph::{ReadTxn, WriteTxn};
use crate::schema::Context;
use crate::storage::meta::{Item, Versions};
use crate::storage::{Durability, Follower, Role, runner};

/// A body that takes longer than this is slow.
const QUICK: Duration = Duration::from_millis(5);
/// How many times in a row a caller's body must be quick before it may follow other writes.
const QUICK_RUNS: u8 = 4;
/// How many callers are told apart. Those whose places in the program hash alike share a count.
const CALLERS: usize = 1024;
/// The count of a caller that may never follow.
const NEVER_FOLLOWS: u8 = u8::MAX;

thread_local! {
    static SAW_LAST_COMMIT: Cell<bool> = const { Cell::new(false) };
}

/// Notes that this thread has begun a read transaction, or asked for a commit's id. A body that does
/// so expects every earlier write to be committed, which is not so for a follower.
#[inline]
pub(in crate::graph) fn note_look_at_last_commit() {
    SAW_LAST_COMMIT.set(true);
}

/// Adds one run of a body to its caller's count when it is dropped, so that a panic counts too.
struct BodyRun<'a> {
    quick_runs: &'a AtomicU8,
    start: Instant,
    /// The flag of an enclosing write, to another store.
    outer_saw_last_commit: bool,
}

impl<'a> BodyRun<'a> {
    fn start(quick_runs: &'a AtomicU8) -> Self {
        let outer_saw_last_commit = SAW_LAST_COMMIT.replace(false);
        Self { quick_runs, start: Instant::now(), outer_saw_last_commit }
    }
}

impl Drop for BodyRun<'_> {
    fn drop(&mut self) {
        let saw_last_commit = SAW_LAST_COMMIT.get();
        SAW_LAST_COMMIT.set(saw_last_commit || self.outer_saw_last_commit);
        let runs = match self.quick_runs.load(Relaxed) {
            runs if runs == NEVER_FOLLOWS || saw_last_commit => NEVER_FOLLOWS,
            runs if self.start.elapsed() < QUICK => (runs + 1).min(QUICK_RUNS),
            _ => 0,
        };
        self.quick_runs.store(runs, Relaxed);
    }
}

/// For each place in the program that calls `write`, how many of its latest bodies were quick.
///
/// The writes before a follower cannot return until its body has. So a body that is slow, or that has
/// not been seen yet, gets a transaction of its own.
pub(super) struct CallerHistory(Box<[AtomicU8; CALLERS]>);

impl Default for CallerHistory {
    fn default() -> Self {
        Self(Box::new([const { AtomicU8::new(0) }; CALLERS]))
    }
}

impl CallerHistory {
    fn quick_runs(&self, caller: &Location<'_>) -> &AtomicU8 {
        let line = u64::from(caller.line()) << 32 | u64::from(caller.column());
        let hash = xxhash_rust::xxh3::xxh3_64_with_seed(caller.file().as_bytes(), line);
        &self.0[hash as usize % CALLERS]
    }
}

impl Graph {
    pub(super) fn write_in_turn<R, E: From<Error>>(
        &self,
        caller: &Location<'_>,
        body: impl FnOnce(&mut WriteTxn<'_>) -> Result<R, E>,
    ) -> Result<R, E> {
        let options = self.options();
        if options.read_only {
            return Err(Error::ReadOnly.into());
        }
        // A commit that is not flushed costs too little to be worth sharing.
        let shares =
            !options.separate_commits && options.durability != Durability::MayCorruptOnPowerLoss;
        let quick_runs = self.0.callers.quick_runs(caller);
        let may_follow = shares && quick_runs.load(Relaxed) == QUICK_RUNS;
        let whole_body = |txn: &mut WriteTxn<'_>| -> Result<R, E> {
            let versions = txn.cx.catalog.versions;
            let run = BodyRun::start(quick_runs);
            let outcome = body(txn)?;
            drop(run);
            txn.check_usable()?;
            let txn = &mut txn.read.cx.txn;
            runner::invalidate(txn)?;
            // Followers work by the catalog of the last commit.
            if !shares || Item::Versions.read::<Versions>(txn)? != versions {
                txn.refuse_followers();
            }
            Ok(outcome)
        };

        match self.store().queue_to_write(may_follow.then_some(options.durability))? {
            Role::Leader(leader) => {
                let mut writer = self.writer()?;
                let (txn, outcome) = self.within(writer.begin()?, whole_body)?;
                leader.commit_with_followers(txn, &writer)?;
                Ok(outcome)
            }
            Role::Follower(follower) => self.follow(follower, whole_body),
        }
    }

    /// Runs `body` within a savepoint of another thread's transaction.
    fn follow<'g, R, E: From<Error>>(
        &'g self,
        follower: Follower<'g>,
        body: impl FnOnce(&mut WriteTxn<'_>) -> Result<R, E>,
    ) -> Result<R, E> {
        // Nothing may fail or panic while it owns the transaction, which would then be dropped here.
        let catalog = self.cached_catalog(follower.txn())?;
        let ((outcome, is_broken), committed) = follower.run(|txn| {
            let mut txn = WriteTxn::new(ReadTxn::new(Context { txn, catalog }, self));
            let outcome = catch_unwind(AssertUnwindSafe(|| txn.atomically(body)));
            (txn.read.cx.txn, (outcome, txn.broken))
        });
        let outcome = outcome.unwrap_or_else(|panic| resume_unwind(panic));
        // Even a refusal may rest on the changes of earlier writes, so it stands only if they do. But
        // the write in which the storage failed has the better account of that.
        if !(is_broken && outcome.is_err()) {
            committed?;
        }
        outcome
    }
}

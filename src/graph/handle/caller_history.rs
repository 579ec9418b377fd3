//! Decides which writes may share the commit of earlier ones, from how their bodies have behaved.
//!
//! A follower delays the writes before it, and splits the commit in two if it is slow or reads the
//! last commit. A closure cannot be timed in advance, so its earlier runs stand for it.

use std::cell::Cell;
use std::panic::Location;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use crate::storage::lock;

/// How many times in a row a caller's body must be quick before it may follow other writes.
const QUICK_RUNS: u8 = 4;

thread_local! {
    static SAW_LAST_COMMIT: Cell<bool> = const { Cell::new(false) };
}

/// Notes that this thread has begun a read transaction, or asked for a commit's id.
#[inline]
pub(in crate::graph) fn note_look_at_last_commit() {
    SAW_LAST_COMMIT.set(true);
}

/// A place in the program that calls `write`, with the body that it passes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Caller {
    pub location: &'static Location<'static>,
    /// The address of the body's code, which tells apart the bodies that pass through one wrapper.
    pub code: usize,
}

/// How a caller's bodies have behaved.
#[derive(Default)]
struct Runs {
    /// How many of the latest were quick, up to [`QUICK_RUNS`].
    quick: u8,
    saw_last_commit: bool,
}

/// The runs of each caller. The size of the program bounds their number.
#[derive(Default)]
pub(super) struct CallerHistory(Mutex<foldhash::HashMap<Caller, Runs>>);

impl CallerHistory {
    pub fn may_follow(&self, caller: Caller) -> bool {
        let is_fit = |runs: &Runs| runs.quick == QUICK_RUNS && !runs.saw_last_commit;
        lock(&self.0).get(&caller).is_some_and(is_fit)
    }

    /// Starts to watch one run of the caller's body, which is quick if it ends within `quick_time`.
    pub fn watch(&self, caller: Caller, quick_time: Duration) -> BodyRun<'_> {
        let outer_saw_last_commit = SAW_LAST_COMMIT.replace(false);
        let quick_until = Instant::now() + quick_time;
        BodyRun { history: self, caller, quick_until, outer_saw_last_commit }
    }
}

/// Adds one run of a body to its caller's history when it is dropped, so that a panic counts too.
pub(super) struct BodyRun<'h> {
    history: &'h CallerHistory,
    caller: Caller,
    quick_until: Instant,
    /// The flag of an enclosing write, to another store.
    outer_saw_last_commit: bool,
}

impl Drop for BodyRun<'_> {
    fn drop(&mut self) {
        let is_quick = Instant::now() < self.quick_until;
        let saw_last_commit = SAW_LAST_COMMIT.get();
        SAW_LAST_COMMIT.set(saw_last_commit || self.outer_saw_last_commit);
        let mut callers = lock(&self.history.0);
        let runs = callers.entry(self.caller).or_default();
        runs.saw_last_commit |= saw_last_commit;
        runs.quick = if is_quick { QUICK_RUNS.min(runs.quick + 1) } else { 0 };
    }
}

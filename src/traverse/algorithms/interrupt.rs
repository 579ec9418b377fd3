//! Ends an algorithm early, on all of its threads.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use crate::error::{Error, Result};

/// Tells the threads of one run whether to give up. Once it has said so, it always does.
///
/// A kernel that gives up returns an unfinished result, which [`check`](Self::check) then rejects.
pub(super) struct Interrupt<'a> {
    should_stop: &'a (dyn Fn() -> bool + Sync),
    stopped: AtomicBool,
}

impl<'a> Interrupt<'a> {
    pub fn new(should_stop: &'a (dyn Fn() -> bool + Sync)) -> Self {
        Self { should_stop, stopped: AtomicBool::new(false) }
    }

    /// This may read the clock, so call it once for some thousands of edges.
    pub fn is_raised(&self) -> bool {
        if (self.should_stop)() {
            self.stopped.store(true, Relaxed);
        }
        self.stopped.load(Relaxed)
    }

    pub fn check(&self) -> Result<()> {
        if self.is_raised() {
            return Err(Error::Interrupted("the algorithm was stopped".into()));
        }
        Ok(())
    }
}

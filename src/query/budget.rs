//! The limits of one run of a query: its memory, its deadline and its cancel handle.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::Instant;

use capngraph_cypher::{Class, Code};

use super::failure::{Failure, Outcome};

/// The units of work between two looks at the clock. A unit is about one row or one item of a list.
const CHECK_INTERVAL: usize = 4096;

thread_local! {
    /// The work that this thread has done since its last look. Threads that shared one count would
    /// slow each other down.
    static UNCHECKED_WORK: Cell<usize> = const { Cell::new(0) };
}

/// Stops running queries from another thread. Clones share one flag.
///
/// ```
/// let handle = capngraph::query::CancelHandle::new();
/// let remote = handle.clone();
/// std::thread::spawn(move || remote.cancel()).join().unwrap();
/// assert!(handle.is_cancelled());
/// ```
#[derive(Clone, Debug, Default)]
pub struct CancelHandle(Arc<AtomicBool>);

impl CancelHandle {
    /// A handle that has not been cancelled.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes every query with this handle fail, until [`reset`](Self::reset) is called.
    pub fn cancel(&self) {
        self.0.store(true, Relaxed);
    }

    /// Whether the handle has been cancelled since it was made or reset.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Relaxed)
    }

    /// Makes the handle usable for another query.
    pub fn reset(&self) {
        self.0.store(false, Relaxed);
    }
}

#[derive(Debug)]
pub(crate) struct Budget {
    memory: usize,
    deadline: Option<Instant>,
    cancel: Option<CancelHandle>,
    held: AtomicUsize,
    peak: AtomicUsize,
}

impl Budget {
    pub fn new(memory: usize, deadline: Option<Instant>, cancel: Option<CancelHandle>) -> Self {
        Self {
            // No allocation can be larger, so a size that has saturated never fits.
            memory: memory.min(isize::MAX as usize),
            deadline,
            cancel,
            held: AtomicUsize::new(0),
            peak: AtomicUsize::new(0),
        }
    }

    /// Counts work, and now and then checks the deadline and the handle.
    #[inline]
    pub fn work(&self, units: usize) -> Outcome<()> {
        let unchecked = UNCHECKED_WORK.get().saturating_add(units);
        if unchecked < CHECK_INTERVAL {
            UNCHECKED_WORK.set(unchecked);
            return Ok(());
        }
        // A failed check leaves the count high, so that a caller that ignores it soon checks again.
        UNCHECKED_WORK.set(CHECK_INTERVAL);
        self.check_now()?;
        UNCHECKED_WORK.set(0);
        Ok(())
    }

    /// Counts the work of one pass over this many bytes.
    #[inline]
    pub fn work_on_bytes(&self, bytes: usize) -> Outcome<()> {
        self.work(bytes / 32)
    }

    pub fn check_now(&self) -> Outcome<()> {
        let stop = |code, message| Err(Failure::new(Class::ResourceError, code, message));
        if self.cancel.as_ref().is_some_and(CancelHandle::is_cancelled) {
            return stop(Code::Cancelled, "the query was cancelled");
        }
        if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            return stop(Code::DeadlineExceeded, "the query was still running at its deadline");
        }
        Ok(())
    }

    /// Fails if a value of this size cannot be built beside what is held.
    #[inline]
    pub fn fits(&self, bytes: usize) -> Outcome<()> {
        if self.held.load(Relaxed).saturating_add(bytes) > self.memory {
            return Err(self.exceeded());
        }
        Ok(())
    }

    /// Like [`fits`](Self::fits), and also counts the work of building the value.
    #[inline]
    pub fn allow_building(&self, bytes: usize) -> Outcome<()> {
        self.fits(bytes)?;
        self.work_on_bytes(bytes)
    }

    /// Counts bytes as held until they are released. If it fails, nothing is counted.
    pub fn charge(&self, bytes: usize) -> Outcome<()> {
        let add = |held: usize| held.checked_add(bytes).filter(|total| *total <= self.memory);
        let before = self.held.fetch_update(Relaxed, Relaxed, add).map_err(|_| self.exceeded())?;
        if before + bytes > self.peak.load(Relaxed) {
            self.peak.fetch_max(before + bytes, Relaxed);
        }
        Ok(())
    }

    pub fn release(&self, bytes: usize) {
        let _ = self.held.fetch_update(Relaxed, Relaxed, |held| Some(held.saturating_sub(bytes)));
    }

    /// The most bytes that were held at once.
    pub fn peak(&self) -> usize {
        self.peak.load(Relaxed)
    }

    #[cold]
    fn exceeded(&self) -> Failure {
        let limit = match self.memory {
            bytes if bytes > 0 && bytes % (1 << 20) == 0 => format!("{} MiB", bytes >> 20),
            bytes => format!("{bytes} bytes"),
        };
        let message = format!("the query needs more memory than its limit of {limit}");
        Failure::new(Class::ResourceError, Code::MemoryExceeded, message)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refused_charge_holds_nothing() {
        let budget = Budget::new(100, None, None);
        budget.charge(60).unwrap();
        assert_eq!(budget.charge(41).unwrap_err().code(), Code::MemoryExceeded);
        assert!(budget.charge(usize::MAX).is_err());
        assert!(budget.fits(40).is_ok() && budget.fits(41).is_err());
        budget.release(60);
        assert!(budget.fits(100).is_ok());
        assert_eq!(budget.peak(), 60);
    }

    #[test]
    fn work_notices_the_handle_and_the_deadline() {
        let run = |budget: &Budget| (0..CHECK_INTERVAL).try_for_each(|_| budget.work(1));
        let handle = CancelHandle::new();
        let budget = Budget::new(0, None, Some(handle.clone()));
        run(&budget).unwrap();
        handle.cancel();
        assert_eq!(run(&budget).unwrap_err().code(), Code::Cancelled);

        let late = Budget::new(0, Some(Instant::now()), None);
        assert_eq!(run(&late).unwrap_err().code(), Code::DeadlineExceeded);
    }
}

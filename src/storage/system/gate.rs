//! Counts live transactions, and keeps new ones out while the memory map is moved.

use std::sync::atomic::Ordering::{Release, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::{Duration, Instant};

use super::threads::Striped;

/// The longest that a new transaction is held back while live ones drain.
const DRAIN_TIMEOUT: Duration = Duration::from_millis(5);
const POLL: Duration = Duration::from_micros(50);

/// Counts the live transactions of this process.
///
/// One that enters is counted before it looks at the gate, and whoever closes the gate looks at the
/// counts afterwards. All four steps are in one order, so at least one of the two sees the other.
#[derive(Default)]
pub(in crate::storage) struct Gate {
    live: Striped<AtomicUsize>,
    closed: AtomicBool,
}

/// While one exists, the map stays where it is.
pub(in crate::storage) struct MapPin<'g>(&'g AtomicUsize);

/// While one exists, no transaction does.
pub(in crate::storage) struct ClosedGate<'g>(&'g Gate);

impl Gate {
    #[inline]
    pub fn enter(&self) -> MapPin<'_> {
        loop {
            let pin = MapPin(self.live.own());
            pin.0.fetch_add(1, SeqCst);
            if !self.closed.load(SeqCst) {
                return pin;
            }
            drop(pin);
            std::thread::sleep(POLL);
        }
    }

    /// Waits for a moment with no live transaction. It tries at least once.
    pub fn close(&self, timeout: Duration) -> Option<ClosedGate<'_>> {
        let begun = Instant::now();
        loop {
            if !self.closed.swap(true, SeqCst) {
                let closed = ClosedGate(self);
                let since = Instant::now();
                loop {
                    if self.live.all().all(|live| live.load(SeqCst) == 0) {
                        return Some(closed);
                    }
                    if since.elapsed() > DRAIN_TIMEOUT {
                        break;
                    }
                    std::thread::sleep(POLL);
                }
            }
            if begun.elapsed() >= timeout {
                return None;
            }
            std::thread::sleep(DRAIN_TIMEOUT * 4);
        }
    }
}

impl Drop for MapPin<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.fetch_sub(1, Release);
    }
}

impl Drop for ClosedGate<'_> {
    fn drop(&mut self) {
        self.0.closed.store(false, SeqCst);
    }
}

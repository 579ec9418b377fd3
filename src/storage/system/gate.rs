//! Counts live transactions, and keeps new ones out while the memory map is moved.

use std::sync::atomic::Ordering::{Release, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::{Duration, Instant};

use super::threads::Striped;

/// The longest that the gate stays closed, holding back new transactions, while it waits for live
/// transactions to end.
const DRAIN_TIMEOUT: Duration = Duration::from_millis(5);
const POLL: Duration = Duration::from_micros(50);

/// Counts the live transactions of this process.
///
/// [`enter`](Self::enter) increments a count and then reads `closed`. [`close`](Self::close) sets
/// `closed` and then reads the counts. All four accesses are sequentially consistent, so when the
/// two calls race, at least one sees the other's write and backs off.
#[derive(Default)]
pub(in crate::storage) struct Gate {
    live: Striped<AtomicUsize>,
    closed: AtomicBool,
}

/// Keeps the memory map at its address until it is dropped. Every transaction holds a pin.
pub(in crate::storage) struct MapPin<'g>(&'g AtomicUsize);

/// Proof that no transaction is live and that none can begin. Dropping it opens the gate.
pub(in crate::storage) struct ClosedGate<'g>(&'g Gate);

impl Gate {
    /// Pins the map, and first waits if the gate is closed.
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

    /// Closes the gate at a moment when no transaction is live. Returns `None` if no such moment
    /// comes within `timeout`.
    ///
    /// It makes at least one attempt. Between attempts the gate is open, so that one long reader
    /// does not stall all the others.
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

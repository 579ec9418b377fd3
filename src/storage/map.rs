//! Sizes the memory map, and keeps transactions out while it is moved.
//!
//! LMDB cannot grow its map inside a transaction. So the map reserves far more address space than
//! the file needs, which costs no memory, and is renewed between transactions.
#![allow(unsafe_code)]

use std::sync::atomic::Ordering::{Release, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::{Duration, Instant};

use super::Striped;

/// Map sizes are multiples of this, and so of every page size.
const GRAIN: usize = 1 << 16;
/// The room kept beyond the end of the file, unless the file itself is larger.
pub(super) const HEADROOM: usize = 1 << 36;

/// How many bytes, up to `wanted`, to add to the map. Under a limit on address space this takes a
/// third of what is left, or three quarters if `greedy`, so that the heap has room too.
pub(super) fn affordable(wanted: usize, greedy: bool) -> usize {
    let share = |free: usize| if greedy { free / 4 * 3 } else { free / 3 };
    let mut bytes = wanted.min(free_address_space().map_or(usize::MAX, share)) / GRAIN * GRAIN;
    while bytes > 0 && !can_map(bytes) {
        bytes = bytes / 2 / GRAIN * GRAIN;
    }
    bytes
}

pub(super) fn round_up(bytes: usize) -> usize {
    bytes.next_multiple_of(GRAIN)
}

/// What `ulimit -v` leaves, if it is set.
fn free_address_space() -> Option<usize> {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: `limit` is a valid place for the result.
    let failed = unsafe { libc::getrlimit(libc::RLIMIT_AS, &mut limit) } != 0;
    if failed || limit.rlim_cur == libc::RLIM_INFINITY {
        return None;
    }
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let used = status.lines().find_map(|line| line.strip_prefix("VmSize:"));
    let used = used.and_then(|kib| kib.split_whitespace().next()?.parse::<usize>().ok());
    Some(usize::try_from(limit.rlim_cur).ok()?.saturating_sub(used.unwrap_or(0) << 10))
}

pub(super) fn can_map(bytes: usize) -> bool {
    let flags = libc::MAP_PRIVATE | libc::MAP_ANON;
    // SAFETY: this makes a new, inaccessible mapping at an address of the kernel's choice, and
    // removes exactly that mapping.
    unsafe {
        let address = libc::mmap(std::ptr::null_mut(), bytes, libc::PROT_NONE, flags, -1, 0);
        address != libc::MAP_FAILED && libc::munmap(address, bytes) == 0
    }
}

/// The longest that a new transaction is held back while live ones drain.
const DRAIN: Duration = Duration::from_millis(5);
const POLL: Duration = Duration::from_micros(50);

/// Counts the live transactions of this process.
///
/// One that enters is counted before it looks at the gate, and whoever closes the gate looks at the
/// counts afterwards. All four steps are in one order, so at least one of the two sees the other.
#[derive(Default)]
pub(super) struct Gate {
    live: Striped<AtomicUsize>,
    closed: AtomicBool,
}

/// While one exists, the map stays where it is.
pub(super) struct Ticket<'g>(&'g AtomicUsize);

/// While one exists, no transaction does.
pub(super) struct Closed<'g>(&'g Gate);

impl Gate {
    #[inline]
    pub fn enter(&self) -> Ticket<'_> {
        loop {
            let ticket = Ticket(self.live.own());
            ticket.0.fetch_add(1, SeqCst);
            if !self.closed.load(SeqCst) {
                return ticket;
            }
            drop(ticket);
            std::thread::sleep(POLL);
        }
    }

    /// Waits for a moment with no live transaction. It tries at least once.
    pub fn close(&self, patience: Duration) -> Option<Closed<'_>> {
        let begun = Instant::now();
        loop {
            if !self.closed.swap(true, SeqCst) {
                let closed = Closed(self);
                let since = Instant::now();
                loop {
                    if self.live.all().all(|live| live.load(SeqCst) == 0) {
                        return Some(closed);
                    }
                    if since.elapsed() > DRAIN {
                        break;
                    }
                    std::thread::sleep(POLL);
                }
            }
            if begun.elapsed() >= patience {
                return None;
            }
            std::thread::sleep(DRAIN * 4);
        }
    }
}

impl Drop for Ticket<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.fetch_sub(1, Release);
    }
}

impl Drop for Closed<'_> {
    fn drop(&mut self) {
        self.0.closed.store(false, SeqCst);
    }
}

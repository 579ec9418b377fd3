//! Tells a forked child's own state from what it inherited.
//!
//! A child has a copy of its parent's memory, but only one of its threads and none of its file
//! locks. LMDB's table of readers and its mutexes are shared with the parent. So the child may neither
//! use nor close what it inherited.
#![allow(unsafe_code)]

use std::mem::ManuallyDrop;
use std::sync::Once;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::time::Duration;

static GENERATION: AtomicU64 = AtomicU64::new(0);
/// How many [`ForkDelay`]s exist, or [`FORKING`].
static DELAYS: AtomicUsize = AtomicUsize::new(0);
const FORKING: usize = usize::MAX;
const POLL: Duration = Duration::from_micros(100);

/// How many forks lie between this process and the one that first called [`watch`].
#[inline]
pub(crate) fn generation() -> u64 {
    GENERATION.load(Relaxed)
}

/// Starts to count forks, and returns the [`generation`].
pub(crate) fn watch() -> u64 {
    extern "C" fn before() {
        while DELAYS.compare_exchange(0, FORKING, Acquire, Relaxed).is_err() {
            std::thread::sleep(POLL);
        }
    }
    extern "C" fn in_parent() {
        DELAYS.store(0, Release);
    }
    extern "C" fn in_child() {
        GENERATION.fetch_add(1, Relaxed);
        DELAYS.store(0, Release);
    }
    static REGISTERED: Once = Once::new();
    REGISTERED.call_once(|| {
        // SAFETY: the handlers only sleep and use atomics, which is allowed around a fork.
        unsafe { libc::pthread_atfork(Some(before), Some(in_parent), Some(in_child)) };
    });
    generation()
}

/// Makes `fork` wait until it is dropped, so that no child starts with a process-wide lock held.
/// One thread may hold several.
pub(crate) struct ForkDelay(());

impl ForkDelay {
    pub fn new() -> Self {
        watch();
        while DELAYS.fetch_update(Acquire, Relaxed, |delays| delays.checked_add(1)).is_err() {
            std::thread::sleep(POLL);
        }
        Self(())
    }
}

impl Drop for ForkDelay {
    fn drop(&mut self) {
        DELAYS.fetch_sub(1, Release);
    }
}

/// A value that only the process which wrapped it can reach. A forked child does not even drop it.
///
/// A program that forks should keep each transaction in one: a child that ended an inherited
/// transaction would end its parent's.
///
/// ```
/// # let graph = flights::sample()?;
/// let snapshot = capngraph::ProcessLocal::new(graph.read_owned()?);
/// assert!(snapshot.get().is_some());                       // in a forked child, it is `None`
/// # Ok::<(), capngraph::Error>(())
/// ```
pub struct ProcessLocal<T> {
    value: ManuallyDrop<T>,
    generation: u64,
}

impl<T> ProcessLocal<T> {
    /// Ties a value to this process.
    pub fn new(value: T) -> Self {
        Self { value: ManuallyDrop::new(value), generation: watch() }
    }

    /// The value, or `None` in a forked child.
    #[inline]
    pub fn get(&self) -> Option<&T> {
        (self.generation == generation()).then_some(&self.value)
    }
}

impl<T> Drop for ProcessLocal<T> {
    fn drop(&mut self) {
        if self.generation == generation() {
            // SAFETY: the field is not used again.
            unsafe { ManuallyDrop::drop(&mut self.value) };
        }
    }
}

impl<T: std::fmt::Debug> std::fmt::Debug for ProcessLocal<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("ProcessLocal").field(&self.get()).finish()
    }
}

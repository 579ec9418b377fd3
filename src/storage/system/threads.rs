//! Shares state between threads without contention on a single cache line.

use std::ops::Deref;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// How many copies a [`Striped`] holds. Any further threads share copies, which is slower but still
/// correct.
const STRIPES: usize = 32;

/// Locks a mutex and ignores poisoning, because no panic leaves the state behind this crate's locks
/// half changed.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Prevents false sharing. The alignment is two cache lines, because processors fetch lines in
/// pairs.
#[derive(Default)]
#[repr(align(128))]
struct CachePadded<T>(T);

/// A `T` for each thread, each on cache lines of its own.
#[derive(Default)]
pub(crate) struct Striped<T>(Box<[CachePadded<T>; STRIPES]>);

impl<T> Striped<T> {
    /// The calling thread's copy. Threads are given stripes in turn, at their first call.
    #[inline]
    pub fn own(&self) -> &T {
        static THREADS: AtomicUsize = AtomicUsize::new(0);
        thread_local!(static STRIPE: usize = THREADS.fetch_add(1, Relaxed));
        &self.0[STRIPE.with(|stripe| *stripe) % STRIPES].0
    }

    /// Every thread's copy.
    pub fn all(&self) -> impl Iterator<Item = &T> {
        self.0.iter().map(|stripe| &stripe.0)
    }
}

/// A shared pointer with two levels of reference count.
///
/// Cloning a lease changes only that lease's own count. So threads that each [`fork`](Self::fork) a
/// lease once, and then clone their fork, do not contend on one count as they would with an `Arc`.
pub(crate) struct Lease<T>(Arc<CachePadded<Arc<T>>>);

impl<T> Lease<T> {
    pub fn new(value: T) -> Self {
        Self(Arc::new(CachePadded(Arc::new(value))))
    }

    /// Returns a lease on the same value, with a reference count of its own.
    pub fn fork(&self) -> Self {
        Self(Arc::new(CachePadded(self.0.0.clone())))
    }
}

impl<T> Clone for Lease<T> {
    #[inline]
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> Deref for Lease<T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        &self.0.0
    }
}

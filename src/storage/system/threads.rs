//! Shares state between threads without making them take turns at one cache line.

use std::ops::Deref;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// More threads than this share stripes, which is slower and no less correct.
const STRIPES: usize = 32;

/// No state behind our locks is left half changed by a panic, so poisoning is ignored.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Processors fetch cache lines in pairs.
#[derive(Default)]
#[repr(align(128))]
struct CachePadded<T>(T);

/// A `T` for each thread.
#[derive(Default)]
pub(crate) struct Striped<T>(Box<[CachePadded<T>; STRIPES]>);

impl<T> Striped<T> {
    #[inline]
    pub fn own(&self) -> &T {
        static THREADS: AtomicUsize = AtomicUsize::new(0);
        thread_local!(static STRIPE: usize = THREADS.fetch_add(1, Relaxed));
        &self.0[STRIPE.with(|stripe| *stripe) % STRIPES].0
    }

    pub fn all(&self) -> impl Iterator<Item = &T> {
        self.0.iter().map(|stripe| &stripe.0)
    }
}

/// An `Arc` whose clones are counted apart from those of other leases on the same value.
pub(crate) struct Lease<T>(Arc<CachePadded<Arc<T>>>);

impl<T> Lease<T> {
    pub fn new(value: T) -> Self {
        Self(Arc::new(CachePadded(Arc::new(value))))
    }

    /// Another lease, with a count of its own.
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

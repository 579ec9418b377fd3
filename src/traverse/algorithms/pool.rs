//! The threads that the algorithms run on.

use std::cell::RefCell;
use std::rc::Rc;

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::storage::{ProcessLocal, fork};

thread_local! {
    static OWN_POOL: RefCell<Option<Rc<ProcessLocal<ThreadPool>>>> = const { RefCell::new(None) };
}

/// Runs `work` where it may use rayon. A forked child lacks the threads of the global pool, and would
/// wait for them for ever, so there each calling thread has a pool of its own.
pub(super) fn in_pool<R: Send>(work: impl FnOnce() -> R + Send) -> R {
    if fork::generation() == 0 || rayon::current_thread_index().is_some() {
        return work();
    }
    let pool = OWN_POOL.with_borrow_mut(|own| {
        own.take_if(|pool| pool.get().is_none());
        // The global pool panics too if its threads cannot be started.
        let start = || ThreadPoolBuilder::new().build().expect("threads can be started");
        own.get_or_insert_with(|| Rc::new(ProcessLocal::new(start()))).clone()
    });
    pool.get().expect("this process made the pool").install(work)
}

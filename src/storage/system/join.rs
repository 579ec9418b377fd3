//! Runs two jobs in parallel, if they are large enough to be worth a thread.

use std::sync::Mutex;

use super::threads::lock;

/// Jobs with fewer entries are not worth a thread.
const LEAST_ENTRIES: usize = 1 << 14;

/// Runs both jobs, and returns the result of `foreground`. `background` gets a thread of its own if
/// the jobs handle enough `entries` and a thread can be started. Otherwise it runs on this thread,
/// after `foreground`.
pub(crate) fn join<R>(
    entries: usize,
    background: impl FnOnce() + Send,
    foreground: impl FnOnce() -> R,
) -> R {
    let job = Mutex::new(Some(background));
    // The first thread to take the job runs it.
    let run = || {
        if let Some(job) = lock(&job).take() {
            job();
        }
    };
    std::thread::scope(|scope| {
        if entries >= LEAST_ENTRIES {
            _ = std::thread::Builder::new().spawn_scoped(scope, run);
        }
        let outcome = foreground();
        run();
        outcome
    })
}

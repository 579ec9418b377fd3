//! Shares one large job with a second thread.

use std::sync::Mutex;

use super::threads::lock;

/// Jobs with fewer entries are not worth a thread.
const LEAST_ENTRIES: usize = 1 << 14;

/// Runs both, at once if they handle enough `entries` and the system gives a thread.
pub(crate) fn join<R>(
    entries: usize,
    background: impl FnOnce() + Send,
    foreground: impl FnOnce() -> R,
) -> R {
    let job = Mutex::new(Some(background));
    let run = || lock(&job).take().into_iter().for_each(|job| job());
    std::thread::scope(|scope| {
        if entries >= LEAST_ENTRIES {
            _ = std::thread::Builder::new().spawn_scoped(scope, run);
        }
        let outcome = foreground();
        run();
        outcome
    })
}

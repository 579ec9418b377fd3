//! Shares the tasks of one call among the cores that no other such call is using.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{LazyLock, Mutex};

use super::threads::lock;

/// How many more threads may be started, over the whole process: one for each core but the first.
static SPARE_CORES: LazyLock<AtomicUsize> = LazyLock::new(|| {
    std::thread::available_parallelism().map_or(0, |cores| cores.get() - 1).into()
});

/// One of the spare cores, which is given back when this is dropped.
pub(crate) struct Core(());

impl Core {
    pub fn take() -> Option<Self> {
        let taken = SPARE_CORES.fetch_update(Relaxed, Relaxed, |spare| spare.checked_sub(1));
        taken.ok().map(|_| Self(()))
    }
}

impl Drop for Core {
    fn drop(&mut self) {
        SPARE_CORES.fetch_add(1, Relaxed);
    }
}

/// Runs every task, on at most `threads` threads. The calling thread is one of them, and does all
/// the work if no other can be started.
pub(crate) fn for_each_in_parallel<T>(
    tasks: impl Iterator<Item = T> + Send,
    threads: usize,
    run: impl Fn(T) + Sync,
) {
    let tasks = Mutex::new(tasks);
    let next = || lock(&tasks).next();
    let work = || std::iter::from_fn(next).for_each(&run);
    std::thread::scope(|scope| {
        for core in (1..threads).map_while(|_| Core::take()) {
            _ = std::thread::Builder::new().spawn_scoped(scope, move || {
                work();
                drop(core);
            });
        }
        work();
    });
}

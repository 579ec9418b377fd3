//! Runs a producer on a second thread, while the calling thread consumes its chunks.

use std::sync::{Mutex, mpsc};

use super::threads::lock;
use crate::error::{Error, Result};

/// How many finished chunks may wait for the consumer.
const QUEUE_LENGTH: usize = 2;

/// The callback to which the producer hands each chunk. It returns an error once the consumer has
/// failed.
pub(crate) type Emit<'e, T> = &'e mut dyn FnMut(T) -> Result<()>;

/// Gives `consume` each chunk that `produce` emits, in order. The producer gets a thread of its own
/// if `in_parallel` is set and a thread can be started. Otherwise it calls `consume` directly.
pub(crate) fn pipeline<T: Send>(
    in_parallel: bool,
    produce: impl FnOnce(Emit<'_, T>) -> Result<()> + Send,
    mut consume: impl FnMut(T) -> Result<()>,
) -> Result<()> {
    // The producer is kept outside the thread's closure, so that it can still run here if the
    // thread fails to start.
    let produce = Mutex::new(Some(produce));
    let run = |emit: Emit<'_, T>| lock(&produce).take().map_or(Ok(()), |produce| produce(emit));
    std::thread::scope(|scope| {
        let (sender, chunks) = mpsc::sync_channel(QUEUE_LENGTH);
        let send_all = move || {
            // A send fails only if the consumer has failed. The consumer's error is reported, so
            // this placeholder never reaches the caller.
            run(&mut |chunk| sender.send(chunk).map_err(|_| Error::Interrupted(String::new())))
        };
        let spawn = || std::thread::Builder::new().spawn_scoped(scope, send_all).ok();
        let Some(producer) = in_parallel.then(spawn).flatten() else { return run(&mut consume) };
        let consumed = chunks.into_iter().try_for_each(&mut consume);
        let produced = producer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        consumed.and(produced)
    })
}

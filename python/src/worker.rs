//! Threads that work for Python's threads, and never touch the interpreter.
//!
//! Python runs signal handlers only on its main thread, so that thread must stay free during long work
//! for Ctrl-C to be noticed. And LMDB's write lock must be released by the thread that took it, while a
//! Python object may be used or collected on any.

use std::cell::RefCell;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

use capngraph::ProcessLocal;

use crate::failure::{Failure, Outcome};

/// How long a thread looks for a message before it sleeps. Waking it would take about as long.
const SPIN: Duration = Duration::from_micros(60);
/// The same as the main thread has on most systems.
const STACK_BYTES: usize = 8 << 20;

type Job = Box<dyn FnOnce() + Send>;

thread_local! {
    /// The worker that this thread used last. It is kept because each thread has its own cache of plans.
    static IDLE: RefCell<Option<Worker>> = const { RefCell::new(None) };
}

/// A thread that runs jobs in turn. Once this is dropped, it ends after its last job.
pub struct Worker(ProcessLocal<Sender<Job>>);

impl Worker {
    /// Runs `job` on this thread's idle worker, or else on a new one.
    pub fn start(job: impl FnOnce() + Send + 'static) -> Outcome<Self> {
        let idle = IDLE.try_with(RefCell::take).ok().flatten();
        let worker = idle.filter(|idle| idle.0.get().is_some()).map_or_else(Self::spawn, Ok)?;
        // If the job cannot be sent, it is dropped, which whoever waits for its outcome notices.
        worker.0.get().inspect(|jobs| _ = jobs.send(Box::new(job)));
        Ok(worker)
    }

    fn spawn() -> Outcome<Self> {
        let (sender, jobs) = channel::<Job>();
        let builder = std::thread::Builder::new().name("capngraph".into()).stack_size(STACK_BYTES);
        let started = builder.spawn(move || {
            while let Some(job) = receive(&jobs) {
                job();
            }
        });
        started.map_err(|error| Failure::own("Full", format!("cannot start a thread: {error}")))?;
        Ok(Self(ProcessLocal::new(sender)))
    }

    /// Keeps a worker that has finished its job for this thread's next one.
    pub fn give_back(self) {
        _ = IDLE.try_with(|idle| idle.replace(Some(self)));
    }
}

/// The next message, if one comes within a few microseconds.
pub fn receive_at_once<T>(receiver: &Receiver<T>) -> Option<T> {
    let start = Instant::now();
    loop {
        let message = receiver.try_recv().ok();
        if message.is_some() || start.elapsed() > SPIN {
            return message;
        }
        std::thread::yield_now();
    }
}

/// The next message, or `None` once there is no sender.
pub fn receive<T>(receiver: &Receiver<T>) -> Option<T> {
    receive_at_once(receiver).or_else(|| receiver.recv().ok())
}

//! Work that a Python thread waits for, and that an exception in that thread stops.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use capngraph::ProcessLocal;
use capngraph::query::CancelHandle;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::failure::{Failure, Outcome, without_panic};
use crate::worker::{Worker, receive_at_once};

/// How often a waiting thread runs signal handlers and reports progress.
const POLL: Duration = Duration::from_millis(20);

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The arguments of `capngraph.Progress`: a description, the rows so far, and the share that is done.
type Progress = (String, u64, Option<f64>);

/// What a task and the thread that waits for it share.
#[derive(Default)]
pub struct Control {
    /// Set when the task is to stop.
    pub stop_flag: Arc<AtomicBool>,
    /// Cancelled at the same time.
    pub cancel: CancelHandle,
    has_begun: AtomicBool,
    progress: Mutex<Option<Progress>>,
}

impl Control {
    /// A task calls this once it has what it waited for, and before it changes anything. Either it
    /// fails, or a thread that stops the task waits for its end.
    pub fn begin(&self) -> Outcome<()> {
        self.has_begun.store(true, SeqCst);
        self.check()
    }

    /// Fails if the task is to stop.
    pub fn check(&self) -> Outcome<()> {
        match self.stop_flag.load(SeqCst) {
            true => Err(Failure::own("Cancelled", "the work was cancelled")),
            false => Ok(()),
        }
    }

    pub fn stop(&self) {
        self.stop_flag.store(true, SeqCst);
        self.cancel.cancel();
    }

    pub fn report(&self, description: &str, rows: u64, done: u64, total: Option<u64>) {
        let share = total.filter(|total| *total > 0).map(|total| done as f64 / total as f64);
        *lock(&self.progress) = Some((description.into(), rows, share));
    }

    pub fn report_step(&self, step: capngraph::Progress<'_>) {
        self.report(step.description, step.records, step.records, step.total);
    }
}

/// How a thread waits for a task.
#[derive(Clone, Copy, Default)]
pub struct Wait<'a, 'py> {
    /// When to give up if the task has not begun.
    pub deadline: Option<Instant>,
    /// Called on the waiting thread with the task's latest progress.
    pub progress: Option<&'a Bound<'py, PyAny>>,
}

/// Where a task leaves its outcome.
pub struct Reply<T> {
    sender: Sender<Outcome<T>>,
    pub control: Arc<Control>,
}

impl<T> Reply<T> {
    pub fn send(&self, outcome: Outcome<T>) {
        // The waiting thread may have given up.
        _ = self.sender.send(outcome);
    }

    pub fn run(self, body: impl FnOnce(&Arc<Control>) -> Outcome<T>) {
        self.send(without_panic(|| body(&self.control)));
    }
}

/// The outcome of a task, once it comes.
pub struct Pending<T> {
    /// A signal handler may fork while this waits, and the task does not go on in the child.
    receiver: ProcessLocal<Mutex<Receiver<Outcome<T>>>>,
    pub control: Arc<Control>,
}

pub fn pending<T>() -> (Reply<T>, Pending<T>) {
    let (sender, receiver) = channel();
    let control = Arc::<Control>::default();
    let receiver = ProcessLocal::new(Mutex::new(receiver));
    (Reply { sender, control: control.clone() }, Pending { receiver, control })
}

impl<T: Send> Pending<T> {
    /// Waits without the GIL. The outer error is the waiting thread's own, and has stopped the task.
    pub fn wait(self, py: Python<'_>, wait: Wait<'_, '_>) -> PyResult<Outcome<T>> {
        if let Some(outcome) = self.receiver.get().and_then(|it| receive_at_once(&lock(it))) {
            return self.report(wait).map(|()| outcome);
        }
        let error = loop {
            if let Some(outcome) = self.poll(py) {
                return self.report(wait).map(|()| outcome);
            }
            if let Err(error) = self.attend(py, wait) {
                break error;
            }
        };
        self.control.stop();
        // A second Ctrl-C leaves the task to end by itself.
        while self.control.has_begun.load(SeqCst) && self.poll(py).is_none() {
            py.check_signals()?;
        }
        Err(error)
    }

    fn poll(&self, py: Python<'_>) -> Option<Outcome<T>> {
        let ended = |cause| Some(Err(Failure::own("Closed", cause)));
        let Some(receiver) = self.receiver.get() else {
            return ended("the process forked meanwhile, and the work goes on in the parent");
        };
        match py.detach(|| lock(receiver).recv_timeout(POLL)) {
            Ok(outcome) => Some(outcome),
            Err(RecvTimeoutError::Timeout) => None,
            Err(RecvTimeoutError::Disconnected) => ended("the transaction has ended"),
        }
    }

    fn attend(&self, py: Python<'_>, wait: Wait<'_, '_>) -> PyResult<()> {
        py.check_signals()?;
        let is_late = wait.deadline.is_some_and(|deadline| Instant::now() >= deadline);
        if is_late && !self.control.has_begun.load(SeqCst) {
            let message = "the timeout passed while waiting for another transaction or statement";
            return Err(Failure::own("DeadlineExceeded", message).into());
        }
        self.report(wait)
    }

    fn report(&self, wait: Wait<'_, '_>) -> PyResult<()> {
        let Some(callback) = wait.progress.filter(|_| self.receiver.get().is_some()) else {
            return Ok(());
        };
        let latest = lock(&self.control.progress).take();
        latest.map_or(Ok(()), |progress| callback.call1(progress).map(drop))
    }
}

/// Runs `body` while other Python threads run: on a worker if this thread has something to attend to,
/// and otherwise here. The outer error is as for [`Pending::wait`].
pub fn run<T: Send + 'static>(
    py: Python<'_>,
    wait: Wait<'_, '_>,
    body: impl FnOnce(&Arc<Control>) -> Outcome<T> + Send + 'static,
) -> PyResult<Outcome<T>> {
    if wait.deadline.is_none() && wait.progress.is_none() && !is_main_thread(py)? {
        return Ok(py.detach(|| without_panic(|| body(&Arc::default()))));
    }
    let (reply, pending) = pending();
    let worker = Worker::start(move || reply.run(body))?;
    let outcome = pending.wait(py, wait)?;
    worker.give_back();
    Ok(outcome)
}

/// Like [`run`], for work that has no deadline and that is not a statement.
pub fn perform<T: Send + 'static>(
    py: Python<'_>,
    progress: Option<&Bound<'_, PyAny>>,
    body: impl FnOnce(&Arc<Control>) -> Outcome<T> + Send + 'static,
) -> PyResult<T> {
    Ok(run(py, Wait { deadline: None, progress }, body)??)
}

/// Whether this is the thread on which Python runs signal handlers.
pub fn is_main_thread(py: Python<'_>) -> PyResult<bool> {
    static TEST: pyo3::sync::PyOnceLock<Py<PyAny>> = pyo3::sync::PyOnceLock::new();
    TEST.import(py, "capngraph._threads", "is_main_thread")?.call0()?.extract()
}

/// When a timeout in seconds will have passed.
pub fn deadline_after(timeout: Option<f64>) -> PyResult<Option<Instant>> {
    let Some(seconds) = timeout else { return Ok(None) };
    if seconds.is_nan() || seconds < 0.0 {
        return Err(PyValueError::new_err(format!("a timeout cannot be {seconds} seconds")));
    }
    Ok(Duration::try_from_secs_f64(seconds).ok().and_then(|time| Instant::now().checked_add(time)))
}

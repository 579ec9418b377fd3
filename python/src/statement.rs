//! Runs one statement, in the cheapest way that keeps other threads and Ctrl-C working.
//!
//! | A read that was last | Runs | For at most |
//! |---|---|---|
//! | Quick, or not seen | Here, with the GIL | [`WITH_GIL`] |
//! | Moderate | Here, without the GIL | [`WITHOUT_SIGNALS`] |
//! | Slow | As a [task](crate::task) | Its timeout |
//!
//! A read that passes its allowance starts again as a task. It has no effects, so that is harmless.

use std::borrow::Cow;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use capngraph::query::{Params, QueryOptions, ResultTable};
use capngraph::{ErrorKind, Graph, OwnedReadTxn, ReadTxn, WriteTxn};
use pyo3::prelude::*;

use crate::convert::from_python;
use crate::failure::{Failure, Outcome};
use crate::history::{History, Seen};
use crate::task::{self, Control, Wait, lock};
use crate::writers::refuse_nested_write;

/// Getting the GIL back from a busy thread takes 5 ms, so a read this quick keeps it.
const QUICK: Duration = Duration::from_micros(100);
const WITH_GIL: Duration = Duration::from_millis(1);
/// Handing a read to a worker takes tens of microseconds, so one this quick stays on its thread.
const MODERATE: Duration = Duration::from_millis(20);
const WITHOUT_SIGNALS: Duration = Duration::from_millis(100);
/// A longer text is not even parsed with the GIL held.
const SHORT_TEXT_BYTES: usize = 8 << 10;

/// The keyword arguments of `query`.
pub struct Limits {
    pub timeout: Option<f64>,
    pub memory_limit: Option<usize>,
    pub result_limit: Option<usize>,
    pub threads: Option<usize>,
}

pub struct Statement<'a> {
    text: Cow<'a, str>,
    params: Params<'static>,
    options: QueryOptions,
    deadline: Option<Instant>,
}

/// What a read runs on.
#[derive(Clone)]
pub enum Snapshot {
    Latest(Graph),
    /// A transaction serves one thread at a time.
    Held(Arc<Mutex<OwnedReadTxn>>),
}

impl<'a> Statement<'a> {
    pub fn new(
        text: &'a str,
        parameters: Option<&Bound<'_, PyAny>>,
        limits: Limits,
    ) -> PyResult<Self> {
        let deadline = task::deadline_after(limits.timeout)?;
        let options = deadline.into_iter().fold(QueryOptions::new(), QueryOptions::deadline);
        let options = limits.memory_limit.into_iter().fold(options, QueryOptions::memory_limit);
        let options = limits.result_limit.into_iter().fold(options, QueryOptions::result_limit);
        let options = limits.threads.into_iter().fold(options, QueryOptions::threads);
        let params = parameters.map(from_python::parameters).transpose()?.unwrap_or_default();
        Ok(Self { text: text.into(), params, options, deadline })
    }

    /// A statement that another thread can run.
    pub fn into_owned(self) -> Statement<'static> {
        Statement { text: self.text.into_owned().into(), ..self }
    }

    pub fn wait(&self) -> Wait<'static, 'static> {
        Wait { deadline: self.deadline, progress: None }
    }

    /// Runs it in a transaction of its own. The outer error is as for [`task::run`].
    pub fn run_alone(self, py: Python<'_>, graph: Graph) -> PyResult<Outcome<ResultTable>> {
        let history = History::of(&self.text);
        match self.classify(py, &history) {
            Ok(Seen::Reads(expected)) => self.read(py, Snapshot::Latest(graph), &history, expected),
            Ok(Seen::Writes) => {
                refuse_nested_write(&graph)?;
                let statement = self.into_owned();
                task::run(py, statement.wait(), move |control| {
                    graph.try_write(|txn| {
                        let table = statement.run_in_write(txn, control)?;
                        control.check().map(|()| table)
                    })
                })
            }
            Err(failure) => Ok(Err(failure)),
        }
    }

    /// Runs it in a read transaction. The outer error is as for [`task::run`].
    pub fn run_in_read(self, py: Python<'_>, snapshot: Snapshot) -> PyResult<Outcome<ResultTable>> {
        let history = History::of(&self.text);
        match self.classify(py, &history) {
            Ok(Seen::Reads(expected)) => self.read(py, snapshot, &history, expected),
            // The library refuses it, and names the clause that writes.
            Ok(Seen::Writes) => self.read_as_task(py, snapshot),
            Err(failure) => Ok(Err(failure)),
        }
    }

    pub fn run_in_write(self, txn: &mut WriteTxn<'_>, control: &Control) -> Outcome<ResultTable> {
        control.begin()?;
        let options = self.options.cancel_handle(control.cancel.clone());
        Ok(txn.query_table(&self.text, self.params, &options)?)
    }

    fn classify(&self, py: Python<'_>, history: &History) -> Outcome<Seen> {
        if let Some(seen) = history.seen() {
            return Ok(seen);
        }
        let text = &*self.text;
        let (writes, expected) = match text.len() <= SHORT_TEXT_BYTES {
            true => (capngraph::query::writes(text)?, Duration::ZERO),
            false => (py.detach(|| capngraph::query::writes(text))?, MODERATE),
        };
        if writes {
            history.note_write();
            return Ok(Seen::Writes);
        }
        Ok(Seen::Reads(expected))
    }

    fn read(
        self,
        py: Python<'_>,
        snapshot: Snapshot,
        history: &History,
        expected: Duration,
    ) -> PyResult<Outcome<ResultTable>> {
        let start = Instant::now();
        let attempt = if expected < QUICK {
            self.attempt(&snapshot, start + WITH_GIL)
        } else if expected < MODERATE && task::is_main_thread(py)? {
            py.detach(|| self.attempt(&snapshot, start + WITHOUT_SIGNALS))
        } else {
            None
        };
        let outcome = attempt.map_or_else(|| self.read_as_task(py, snapshot), Ok);
        history.note_read(expected, start.elapsed());
        outcome
    }

    /// Returns `None` if the read does not end by `until`, or would have to wait for its transaction.
    fn attempt(&self, snapshot: &Snapshot, until: Instant) -> Option<Outcome<ResultTable>> {
        let is_allowance = self.deadline.is_none_or(|deadline| until < deadline);
        let options = self.options.clone();
        let options = if is_allowance { options.deadline(until) } else { options };
        let query = |txn: &ReadTxn<'_>| txn.query_table(&self.text, &self.params, &options);
        let outcome = match snapshot {
            Snapshot::Latest(graph) => graph.read().and_then(|txn| query(&txn)),
            Snapshot::Held(txn) => query(&*txn.try_lock().ok()?),
        };
        match outcome {
            Err(error) if is_allowance && error.kind() == ErrorKind::DeadlineExceeded => None,
            outcome => Some(outcome.map_err(Failure::from)),
        }
    }

    fn read_as_task(self, py: Python<'_>, snapshot: Snapshot) -> PyResult<Outcome<ResultTable>> {
        let wait = self.wait();
        let Statement { text, params, options, .. } = self.into_owned();
        task::run(py, wait, move |control| {
            let query = |txn: &ReadTxn<'_>| {
                control.begin()?;
                Ok(txn.query_table(
                    &text,
                    params,
                    &options.cancel_handle(control.cancel.clone()),
                )?)
            };
            match snapshot {
                Snapshot::Latest(graph) => query(&graph.read()?),
                Snapshot::Held(txn) => query(&lock(&txn)),
            }
        })
    }
}

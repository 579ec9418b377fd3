//! A transaction that stays open between calls from Python, and that any thread may use or drop.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, Weak};
use std::time::Instant;

use capngraph::query::ResultTable;
use capngraph::{Graph, OwnedReadTxn, ProcessLocal};
use pyo3::prelude::*;

use crate::failure::{Failure, Outcome};
use crate::statement::{Snapshot, Statement};
use crate::task::{Control, Pending, Reply, Wait, lock, pending};
use crate::worker::{Worker, receive};
use crate::writers::{Claim, refuse_nested_write};

/// It holds `None` once the transaction has ended. Dropping it rolls the transaction back.
pub struct OpenTransaction(ProcessLocal<Mutex<Option<State>>>);

enum State {
    Reading(Arc<Mutex<OwnedReadTxn>>),
    Writing(Writing),
}

/// A worker that is inside a write transaction. It rolls back once `requests` is dropped.
struct Writing {
    requests: Sender<Request>,
    /// The statements that are running or queued.
    statements: Vec<Weak<Control>>,
    end: Pending<()>,
    worker: Worker,
    claim: Arc<Claim>,
}

enum Request {
    Run(Box<Statement<'static>>, Reply<ResultTable>),
    Commit,
}

impl OpenTransaction {
    /// Returns the transaction, and the id of the commit that it sees.
    pub fn read(graph: &Graph) -> Outcome<(Self, u64)> {
        let txn = graph.read_owned()?;
        let commit_id = txn.commit_id();
        Ok((Self::new(State::Reading(Arc::new(txn.into()))), commit_id))
    }

    /// Like [`read`](Self::read), once no other transaction is writing.
    pub fn write(py: Python<'_>, graph: Graph, deadline: Option<Instant>) -> PyResult<(Self, u64)> {
        refuse_nested_write(&graph)?;
        // The claim comes first, because a signal handler may try to write during the wait.
        let claim = Claim::new(&graph);
        let (requests, receiver) = channel();
        let (begun, begin) = pending();
        let (ended, end) = pending();
        let worker =
            Worker::start(move || ended.run(|control| serve(graph, begun, receiver, control)))?;
        let commit_id = begin.wait(py, Wait { deadline, progress: None })??;
        let writing = Writing { requests, statements: Vec::new(), end, worker, claim };
        Ok((Self::new(State::Writing(writing)), commit_id))
    }

    fn new(state: State) -> Self {
        Self(ProcessLocal::new(Mutex::new(Some(state))))
    }

    fn state(&self) -> Outcome<&Mutex<Option<State>>> {
        let message = "this transaction belongs to the process that this one was forked from; begin \
                       a new one here, with `graph.read()` or `graph.write()`";
        self.0.get().ok_or_else(|| Failure::own("Inherited", message))
    }

    pub fn is_open(&self) -> bool {
        self.0.get().is_some_and(|state| lock(state).is_some())
    }

    /// The outer error is as for [`Pending::wait`].
    pub fn query(
        &self,
        py: Python<'_>,
        statement: Statement<'_>,
    ) -> PyResult<Outcome<ResultTable>> {
        let mut state = lock(self.state()?);
        match &mut *state {
            Some(State::Reading(txn)) => {
                let snapshot = Snapshot::Held(txn.clone());
                drop(state);
                statement.run_in_read(py, snapshot)
            }
            Some(State::Writing(writing)) => {
                let wait = statement.wait();
                let outcome = writing.send(statement.into_owned());
                drop(state);
                outcome.wait(py, wait)
            }
            None => Ok(Err(has_ended())),
        }
    }

    pub fn commit(&self, py: Python<'_>) -> PyResult<()> {
        let state = lock(self.state()?).take();
        let State::Writing(writing) = state.ok_or_else(has_ended)? else { return Ok(()) };
        _ = writing.requests.send(Request::Commit);
        Ok(writing.finish(py)??)
    }

    /// Does nothing if the transaction has ended, or is another process's.
    pub fn roll_back(&self, py: Python<'_>) -> PyResult<()> {
        let state = self.0.get().and_then(|state| lock(state).take());
        let Some(State::Writing(writing)) = state else { return Ok(()) };
        writing.statements.iter().filter_map(Weak::upgrade).for_each(|statement| statement.stop());
        writing.finish(py).map(drop)
    }
}

impl Writing {
    fn send(&mut self, statement: Statement<'static>) -> Pending<ResultTable> {
        let (reply, outcome) = pending();
        self.claim.note_use();
        self.statements.retain(|statement| statement.strong_count() > 0);
        self.statements.push(Arc::downgrade(&outcome.control));
        // If the worker has left the transaction, the reply is dropped, and the outcome says so.
        _ = self.requests.send(Request::Run(statement.into(), reply));
        outcome
    }

    fn finish(self, py: Python<'_>) -> PyResult<Outcome<()>> {
        drop(self.requests);
        let outcome = self.end.wait(py, Wait::default())?;
        self.worker.give_back();
        Ok(outcome)
    }
}

/// The worker's side of a write transaction. `end` stops a commit that has not begun.
fn serve(
    graph: Graph,
    begun: Reply<u64>,
    requests: Receiver<Request>,
    end: &Control,
) -> Outcome<()> {
    let mut begun = Some(begun);
    let outcome = graph.try_write(|txn| {
        // Asking for the id also keeps this body from ever joining another thread's commit, which
        // would then have to wait for the Python program.
        let commit_id = txn.commit_id();
        begun.take().inspect(|begun| begun.send(Ok(commit_id)));
        loop {
            match receive(&requests) {
                Some(Request::Run(statement, reply)) => {
                    reply.run(|control| statement.run_in_write(txn, control));
                }
                Some(Request::Commit) => return end.begin(),
                None => return Err(has_ended()),
            }
        }
    });
    match (begun, outcome) {
        (Some(begun), Err(failure)) => {
            begun.send(Err(failure));
            Ok(())
        }
        (_, outcome) => outcome,
    }
}

fn has_ended() -> Failure {
    Failure::own("Closed", "the transaction has ended, or its graph was closed")
}

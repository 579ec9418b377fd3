//! Which Python threads are inside a write transaction, so that a write inside a write fails and does
//! not wait for ever. The library cannot tell, because it sees only the workers.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, Weak};
use std::thread::{self, ThreadId};

use capngraph::{Graph, ProcessLocal};

use crate::failure::{Failure, Outcome};
use crate::task::lock;

static CLAIMS: Mutex<Vec<Weak<Claim>>> = Mutex::new(Vec::new());

/// Lives as long as a write transaction is open.
pub struct Claim {
    store: ProcessLocal<PathBuf>,
    opener: ThreadId,
    last_user: Mutex<ThreadId>,
}

impl Claim {
    pub fn new(graph: &Graph) -> Arc<Self> {
        let opener = thread::current().id();
        let store = ProcessLocal::new(graph.path().into());
        let claim = Arc::new(Self { store, opener, last_user: opener.into() });
        let mut claims = lock(&CLAIMS);
        claims.retain(|claim| claim.strong_count() > 0);
        claims.push(Arc::downgrade(&claim));
        claim
    }

    pub fn note_use(&self) {
        *lock(&self.last_user) = thread::current().id();
    }
}

/// Fails if this thread began, or last used, a write transaction that is open on the graph's store.
pub fn refuse_nested_write(graph: &Graph) -> Outcome<()> {
    let this = thread::current().id();
    let is_outer = |claim: Arc<Claim>| {
        claim.store.get().is_some_and(|store| store == graph.path())
            && (claim.opener == this || *lock(&claim.last_user) == this)
    };
    if lock(&CLAIMS).iter().filter_map(Weak::upgrade).any(is_outer) {
        let message = "this thread already has a write transaction on this graph; run the statement \
                       with that transaction's `query`, or end it first";
        return Err(Failure::own("NestedWrite", message));
    }
    Ok(())
}

/// Waits until no other transaction is writing. Work that takes the write lock by itself calls this
/// before it [begins](crate::task::Control::begin), so that Ctrl-C ends the wait.
pub fn await_turn(graph: &Graph) {
    // The transaction is abandoned as soon as it begins. The real one reports any error.
    _ = graph.write(|_| Err::<(), _>(capngraph::Error::other("abandoned")));
}

//! Writes on threads that queue behind one another in a known order, and so share a commit.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use capngraph::{Graph, Options, Result, WriteTxn};

/// The body of a write.
pub type Body<'b> = &'b (dyn Fn(&mut WriteTxn<'_>) -> Result<()> + Sync);

/// What a write returned, or `None` if it panicked.
pub type Outcome = Option<Result<()>>;

/// Options with which a busy machine cannot keep a write out of a shared commit.
pub fn patient() -> Options {
    Options::new().share_slow_writes(Duration::from_secs(3600))
}

/// Writes from the one place in the program that [`warm`] makes known.
pub fn write(graph: &Graph, body: Body<'_>) -> Result<()> {
    graph.write(body)
}

/// Lets the later calls of [`write()`] on this handle join other writes.
pub fn warm(graph: &Graph) {
    (0..4).for_each(|_| write(graph, &|_| Ok(())).unwrap());
}

/// Writes `first`, and meanwhile queues a thread for each of `rest`, in order. Calls `returned` once
/// the first write has returned. Gives the outcomes of `rest`, and the number of commits.
pub fn behind(
    graph: &Graph,
    first: Body<'_>,
    rest: &[Body<'_>],
    returned: impl FnOnce(),
) -> (Vec<Outcome>, u64) {
    let before = graph.read().unwrap().commit_id();
    let outcomes = std::thread::scope(|scope| {
        let queue = |(ahead, &body)| {
            let thread = scope.spawn(move || catch_unwind(AssertUnwindSafe(|| write(graph, body))));
            while graph.waiting_writers() == ahead {
                std::thread::yield_now();
            }
            thread
        };
        let threads = graph.write(|txn| {
            first(txn)?;
            Ok(rest.iter().enumerate().map(queue).collect::<Vec<_>>())
        });
        returned();
        threads.unwrap().into_iter().map(|thread| thread.join().unwrap().ok()).collect()
    });
    (outcomes, graph.read().unwrap().commit_id() - before)
}

//! Runs a workload under the recorder: `power-worker WORKLOAD DIRECTORY DURABILITY`.
//!
//! It prints "begin" before each step, and "done" or "failed: ERROR" once the step has returned. A step
//! that fails is tried again. It ends with `Graph::sync`, and prints "synced".

mod site;
mod workloads;

use std::path::Path;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use capngraph::{ErrorKind, Graph};
use capngraph_tests::ledger;
use capngraph_tests::queued::{self, Body};

use crate::site::{DURABILITIES, Outcome, Site};
use crate::workloads::Workload;

fn main() -> Outcome {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [name, root, durability] = &arguments[..] else { return Err("three arguments".into()) };
    let durability = DURABILITIES[durability.parse::<usize>()?];
    let workload = Workload::named(name);
    let steps = workload.steps();
    let mut site = Site::new(Path::new(root), durability);
    let mut done = 0;
    let mut has_failed = false;
    while done < steps.len() {
        let shares = name == "shared commits" && done >= workload.setup.len();
        let wanted = if shares { (steps.len() - done).min(5) } else { 1 };
        let succeeded = match shares {
            true => commit_together(site.graph()?, wanted),
            false => usize::from(announce(|| steps[done](&site))),
        };
        done += succeeded;
        if succeeded < wanted {
            assert!(!std::mem::replace(&mut has_failed, true), "only one call was made to fail");
            if needs_reopening(&site) {
                site = Site::new(Path::new(root), durability);
            }
        }
    }
    if announce_sync(&site).is_err() {
        announce_sync(&site)?;
    }
    Ok(())
}

/// Runs a step between its two lines of output, and returns whether it succeeded.
fn announce(step: impl FnOnce() -> Outcome) -> bool {
    println!("begin");
    step().inspect(|()| println!("done")).inspect_err(|error| println!("failed: {error}")).is_ok()
}

fn announce_sync(site: &Site) -> Outcome {
    let synced = site.graph().and_then(|graph| Ok(graph.sync()?));
    synced.inspect(|()| println!("synced")).inspect_err(|error| println!("failed: {error}"))
}

fn needs_reopening(site: &Site) -> bool {
    let read = site.graph().map(|graph| graph.read().map(drop));
    matches!(read, Ok(Err(error)) if error.kind() == ErrorKind::NeedsReopen)
}

/// Makes the ledger's next commits on threads that queue behind the first, and returns how many
/// succeeded. The third leaves the group, and the later ones form another.
fn commit_together(graph: &Graph, writes: usize) -> usize {
    queued::warm(graph);
    let succeeded = AtomicUsize::new(0);
    let write = |body: Body<'_>| {
        succeeded.fetch_add(announce(|| Ok(queued::write(graph, body)?)).into(), Relaxed);
    };
    let stays: Body<'_> = &|txn| ledger::add(txn, false).map(drop);
    let leaves: Body<'_> = &|txn| {
        stays(txn)?;
        std::thread::scope(|scope| scope.spawn(|| graph.read().map(drop)).join().unwrap())
    };
    std::thread::scope(|scope| {
        write(&|txn| {
            for ahead in 0..writes - 1 {
                scope.spawn(move || write(if ahead == 1 { leaves } else { stays }));
                while graph.waiting_writers() == ahead {
                    std::thread::yield_now();
                }
            }
            stays(txn)
        });
    });
    succeeded.into_inner()
}

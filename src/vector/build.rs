//! Links stored vectors into the search graph: on the caller's thread if they are few, and on all
//! cores if they are many.

use std::sync::mpsc;

use super::insert::{self, StageRunner};
use super::metric::Measure;
use crate::error::{Error, Result};
use crate::storage::Txn;
use crate::storage::slabs::{Editor, Edits, SlabArray, SlabReader, Slabs, Space};

/// How many vectors are linked at a time. It is fixed, so that every machine builds the same graph.
const BATCH: usize = 256;
/// Fewer vectors than this are not worth threads.
const LEAST_FOR_THREADS: usize = 32;
/// Linking one vector without a fence takes about as long as building a fence over this many slabs.
/// Threads need such a fence.
const SLABS_PER_VECTOR: usize = 4096;

/// Links the vectors in `slots`, and stores the changed slabs. After each batch, `report` is given
/// the number of slots done.
pub(crate) fn link(
    txn: &mut Txn<'_>,
    space: Space,
    slots: &[u32],
    report: &mut dyn FnMut(usize),
) -> Result<()> {
    if slots.is_empty() {
        return Ok(());
    }
    let (reader, head) = SlabReader::fenced(txn, space)?;
    let slabs = reader.layout().slab_count(SlabArray::Vectors, head.slots.get()) as usize;
    if slots.len() < LEAST_FOR_THREADS.max(slabs / SLABS_PER_VECTOR) {
        return in_batches(Editor::new(reader, head), slots, report)?.store(txn);
    }
    let graph = Editor::new(reader.fence(&head)?, head);
    // A pool of its own avoids a deadlock: the threads of the global pool may all be waiting for
    // this transaction to end.
    let pool = rayon::ThreadPoolBuilder::new().build().map_err(|error| {
        Error::Full(format!("the threads that index vectors cannot be started: {error}"))
    })?;
    let mut edits = None;
    let (sender, progress) = mpsc::channel();
    pool.in_place_scope(|scope| {
        let edits = &mut edits;
        scope.spawn(move |_| {
            *edits = Some(in_batches(graph, slots, &mut |done| _ = sender.send(done)))
        });
        // `report` is not `Send`, so it is called on this thread.
        progress.into_iter().for_each(report);
    });
    edits.map_or(Ok(()), |edits| edits?.store(txn))
}

fn in_batches(
    mut graph: Editor<impl StageRunner>,
    slots: &[u32],
    report: &mut dyn FnMut(usize),
) -> Result<Edits> {
    let measure = Measure::of_links(graph.layout().space)?;
    let mut done = 0;
    for batch in slots.chunks(BATCH) {
        insert::insert(&mut graph, measure, batch)?;
        done += batch.len();
        report(done);
    }
    Ok(graph.finish())
}

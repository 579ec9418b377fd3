//! Runs a long change as a series of bounded commits, which a later run resumes after a crash.

use zerocopy::big_endian::U64;
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::meta::Item;
use crate::error::Result;
use crate::storage::transaction::{Txn, Writer};

/// How far a long change has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// What the present step does.
    pub description: &'a str,
    /// The present step, from 1.
    pub step: usize,
    /// How many steps there are.
    pub steps: usize,
    /// The records that this step has finished.
    pub records: u64,
    /// How many it has in all, if that is known.
    pub total: Option<u64>,
}

/// What one batch did.
#[derive(Default)]
pub(crate) struct Advance {
    pub records: usize,
    /// The position at which the step's next batch starts, or `None` if the step is finished.
    pub next: Option<u64>,
}

/// Does one batch of a step in the given transaction, and hands the transaction back. The number is
/// the position to start from, which is zero for the first batch.
pub(crate) type Batch<'s, 'e> = Box<dyn FnMut(Txn<'e>, u64) -> Result<(Txn<'e>, Advance)> + 's>;

/// One phase of a long change, done in batches.
pub(crate) struct Step<'s, 'e> {
    pub description: String,
    pub batch: Batch<'s, 'e>,
}

/// Where a long change resumes. The checkpoint is committed with each batch, and deleted with the
/// last.
#[derive(Clone, Copy, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Checkpoint {
    /// Identifies the change. Zero once an unrelated commit has invalidated the checkpoint.
    job: U64,
    step: U64,
    position: U64,
    records: U64,
}

fn checkpoint(txn: &Txn<'_>) -> Result<Option<Checkpoint>> {
    Item::Progress.get(txn)?.map(|_| Item::Progress.read(txn)).transpose()
}

/// Whether a change was begun and not finished.
pub(crate) fn is_unfinished(txn: &Txn<'_>) -> Result<bool> {
    Ok(checkpoint(txn)?.is_some())
}

/// Makes an unfinished change start again, if this transaction has written anything. Every commit
/// outside [`run`] calls this, because it may make the change's staged data out of date.
pub(crate) fn invalidate(txn: &mut Txn<'_>) -> Result<()> {
    match checkpoint(txn)? {
        Some(checkpoint) if checkpoint.job != 0 && txn.has_changes() => {
            Item::Progress.put(txn, &Checkpoint::default())
        }
        _ => Ok(()),
    }
}

/// Runs the steps in order, from where an earlier run of the same `job` stopped.
///
/// If another process commits between two batches, the steps start again from the first, all in one
/// transaction, so that no commit can interrupt them again. With `atomic`, they run in one
/// transaction from the outset.
pub(crate) fn run<'e>(
    writer: &mut Writer<'e>,
    job: u64,
    steps: &mut [Step<'_, 'e>],
    mut atomic: bool,
    report: &mut dyn FnMut(Progress<'_>),
) -> Result<()> {
    // The low bit keeps the job from being zero, which marks an invalid checkpoint.
    let job = U64::new(job | 1);
    let count = steps.len();
    for commits in 0.. {
        let mut txn = writer.begin()?;
        let resumed =
            checkpoint(&txn)?.filter(|at| at.job == job && at.step.get() < count as u64 && !atomic);
        atomic |= commits > 0 && resumed.is_none();
        let mut at = resumed.unwrap_or(Checkpoint { job, ..Checkpoint::default() });
        while let Some(Step { description, batch }) = steps.get_mut(at.step.get() as usize) {
            let advance;
            (txn, advance) = batch(txn, at.position.get())?;
            at.records.set(at.records.get().saturating_add(advance.records as u64));
            report(Progress {
                description,
                step: at.step.get() as usize + 1,
                steps: count,
                records: at.records.get(),
                total: None,
            });
            at = match advance.next {
                Some(position) => Checkpoint { position: position.into(), ..at },
                None => Checkpoint { job, step: at.step + 1, ..Checkpoint::default() },
            };
            if !atomic && advance.next.is_some() {
                break;
            }
        }
        if at.step.get() >= count as u64 {
            Item::Progress.delete(&mut txn)?;
            return txn.commit(writer);
        }
        Item::Progress.put(&mut txn, &at)?;
        txn.commit(writer)?;
    }
    Ok(())
}

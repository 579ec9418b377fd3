//! The stage that drops or replaces ids, for every step of a walk that follows no edge.

use super::{Source, Stage};
use crate::error::Result;
use crate::graph::read::Batch;
use crate::schema::Context;
use crate::storage::BATCH;
use crate::storage::records::Entry;
use crate::traverse::budget::Budget;
use crate::traverse::visit::Trace;

pub(in crate::traverse) struct FilterStage<'t, F> {
    pub input: Source<'t>,
    /// Moves the ids to keep to the front of a batch, and returns their number.
    pub select: F,
}

impl<F: FnMut(&mut [u64]) -> Result<usize>> Stage for FilterStage<'_, F> {
    fn fill(&mut self, budget: &mut Budget, out: &mut [u64]) -> Result<usize> {
        while let count @ 1.. = self.input.fill(budget, out)? {
            if let kept @ 1.. = (self.select)(&mut out[..count])? {
                return Ok(kept);
            }
        }
        Ok(0)
    }

    fn fill_traces(&mut self, budget: &mut Budget, out: &mut [Trace]) -> Result<usize> {
        while let count @ 1.. = self.input.fill_traces(budget, out)? {
            let mut kept = 0;
            for at in 0..count {
                // `select` does not say which ids of a batch it kept, so it gets one at a time.
                let mut id = [out[at].id];
                if (self.select)(&mut id)? == 1 {
                    out[kept] = Trace { id: id[0], ..out[at] };
                    kept += 1;
                }
            }
            if kept > 0 {
                return Ok(kept);
            }
        }
        Ok(0)
    }
}

/// Moves the items that pass to the front and returns their number, with no branch on the outcome.
#[inline]
pub(in crate::traverse) fn retain<T: Copy>(
    items: &mut [T],
    mut passes: impl FnMut(T) -> bool,
) -> usize {
    let mut kept = 0;
    for at in 0..items.len() {
        let item = items[at];
        items[kept] = item;
        kept += usize::from(passes(item));
    }
    kept
}

/// Like [`retain`], by records. `select` returns the id to put in a record's place, and whether to
/// keep that id. Ids that have no record are dropped.
#[inline]
pub(in crate::traverse) fn retain_records<'t>(
    cx: &'t Context<'t>,
    ids: &mut [u64],
    mut select: impl FnMut(&Entry<'t>) -> Result<(u64, bool)>,
) -> Result<usize> {
    let mut batch = Batch::new(cx);
    let mut kept = 0;
    for start in (0..ids.len()).step_by(BATCH) {
        let end = ids.len().min(start + BATCH);
        for entry in batch.load(&ids[start..end])?.iter().flatten() {
            let (id, keep) = select(entry)?;
            ids[kept] = id;
            kept += usize::from(keep);
        }
    }
    Ok(kept)
}

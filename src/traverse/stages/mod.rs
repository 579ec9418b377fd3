//! The stages of a walk. Each pulls batches of ids from the stage before it, as it is asked for its
//! own. This file has the trait, and the stages that start and end a walk.

mod filter;
mod hop;
mod repeat;

pub(super) use filter::{FilterStage, retain, retain_records};
pub(super) use hop::{FilteredHop, Hop};
pub(super) use repeat::Repeat;

use super::budget::Budget;
use super::visit::Trace;
use crate::error::Result;
use crate::storage::BATCH;

pub(super) trait Stage {
    /// Writes the next ids to the front of `out`, which is not empty. Returns zero at the end only.
    /// A stage that has some ids does not go on searching for more: a limit may not need them.
    fn fill(&mut self, budget: &mut Budget, out: &mut [u64]) -> Result<usize>;

    /// Like [`fill`](Self::fill), with the way to each id. A walk calls only one of the two, so
    /// that a walk for ids alone pays nothing for traces.
    fn fill_traces(&mut self, budget: &mut Budget, out: &mut [Trace]) -> Result<usize>;

    fn count(&mut self, budget: &mut Budget) -> Result<u64> {
        let mut ids = [0; 256];
        let mut count = 0;
        while let filled @ 1.. = self.fill(budget, &mut ids)? {
            count += filled as u64;
        }
        Ok(count)
    }
}

/// The input of a stage. A walk from one id is the common case, so that start is not boxed.
pub(super) enum Source<'t> {
    One(Option<u64>),
    Stage(Box<dyn Stage + 't>),
}

impl Stage for Source<'_> {
    #[inline]
    fn fill(&mut self, budget: &mut Budget, out: &mut [u64]) -> Result<usize> {
        match self {
            Self::One(id) => Ok(id.take().map_or(0, |id| {
                out[0] = id;
                1
            })),
            Self::Stage(stage) => stage.fill(budget, out),
        }
    }

    fn fill_traces(&mut self, budget: &mut Budget, out: &mut [Trace]) -> Result<usize> {
        match self {
            Self::One(_) => fill_starts(self, budget, out),
            Self::Stage(stage) => stage.fill_traces(budget, out),
        }
    }

    fn count(&mut self, budget: &mut Budget) -> Result<u64> {
        match self {
            Self::One(id) => Ok(id.take().is_some().into()),
            Self::Stage(stage) => stage.count(budget),
        }
    }
}

/// [`Stage::fill_traces`] for a stage that starts a walk.
fn fill_starts(stage: &mut impl Stage, budget: &mut Budget, out: &mut [Trace]) -> Result<usize> {
    let mut ids = [0; BATCH];
    let count = stage.fill(budget, &mut ids[..out.len().min(BATCH)])?;
    for (trace, id) in out.iter_mut().zip(&ids[..count]) {
        *trace = Trace::start(*id);
    }
    Ok(count)
}

/// Starts a walk at the ids of an iterator. An item of `None` stands for a batch of records that a
/// search tested without a match, which counts against the budget.
pub(super) struct Start<I>(pub std::iter::Fuse<I>);

impl<I: Iterator<Item = Result<Option<u64>>>> Stage for Start<I> {
    fn fill(&mut self, budget: &mut Budget, out: &mut [u64]) -> Result<usize> {
        let mut count = 0;
        while count < out.len()
            && let Some(item) = self.0.next()
        {
            match item? {
                Some(id) => {
                    out[count] = id;
                    count += 1;
                }
                None if count > 0 => return budget.spend(count + BATCH).map(|()| count),
                None => budget.spend(BATCH)?,
            }
        }
        budget.spend(count).map(|()| count)
    }

    fn fill_traces(&mut self, budget: &mut Budget, out: &mut [Trace]) -> Result<usize> {
        fill_starts(self, budget, out)
    }
}

/// Asks its input for no more ids than are left to give.
pub(super) struct Limit<'t> {
    pub input: Source<'t>,
    pub left: usize,
}

impl<'t> Limit<'t> {
    #[inline]
    fn take<T>(
        &mut self,
        out: &mut [T],
        fill: impl FnOnce(&mut Source<'t>, &mut [T]) -> Result<usize>,
    ) -> Result<usize> {
        let room = out.len().min(self.left);
        let count = if room == 0 { 0 } else { fill(&mut self.input, &mut out[..room])? };
        self.left -= count;
        Ok(count)
    }
}

impl Stage for Limit<'_> {
    fn fill(&mut self, budget: &mut Budget, out: &mut [u64]) -> Result<usize> {
        self.take(out, |input, out| input.fill(budget, out))
    }

    fn fill_traces(&mut self, budget: &mut Budget, out: &mut [Trace]) -> Result<usize> {
        self.take(out, |input, out| input.fill_traces(budget, out))
    }
}

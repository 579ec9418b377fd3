//! The stages of a walk. Each pulls batches of ids from the one before it, as it is asked for its own.

use std::ops::RangeInclusive;

use super::budget::Budget;
use super::frontier::dangling;
use super::id_set::IdSet;
use crate::error::Result;
use crate::graph::read::Batch;
use crate::index::Filters;
use crate::schema::Context;
use crate::storage::BATCH;
use crate::storage::adjacency::{EdgeSelectors, Expansion, Run};
use crate::storage::records::Entry;

pub(super) trait Stage {
    /// Writes the next ids to the front of `out`, which is not empty. Returns zero at the end only.
    /// A stage that has some ids does not go on searching for more: a limit may not need them.
    fn fill(&mut self, budget: &mut Budget, out: &mut [u64]) -> Result<usize>;

    fn count(&mut self, budget: &mut Budget) -> Result<u64> {
        let (mut ids, mut count) = ([0; 256], 0);
        while let filled @ 1.. = self.fill(budget, &mut ids)? {
            count += filled as u64;
        }
        Ok(count)
    }
}

/// A walk from one id is the common case, and needs no allocation for it.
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

    fn count(&mut self, budget: &mut Budget) -> Result<u64> {
        match self {
            Self::One(id) => Ok(id.take().is_some().into()),
            Self::Stage(stage) => stage.count(budget),
        }
    }
}

/// An item of `None` stands for a batch of records that were searched in vain.
pub(super) struct Start<I>(pub std::iter::Fuse<I>);

impl<I: Iterator<Item = Result<Option<u64>>>> Stage for Start<I> {
    fn fill(&mut self, budget: &mut Budget, out: &mut [u64]) -> Result<usize> {
        let mut count = 0;
        while count < out.len()
            && let Some(item) = self.0.next()
        {
            match item? {
                Some(id) => (out[count], count) = (id, count + 1),
                None if count > 0 => return budget.spend(count + BATCH).map(|()| count),
                None => budget.spend(BATCH)?,
            }
        }
        budget.spend(count).map(|()| count)
    }
}

/// Follows edges, and gives their far ends or the edges themselves.
pub(super) struct Hop<'t> {
    cx: &'t Context<'t>,
    input: Source<'t>,
    lanes: EdgeSelectors,
    gives_edges: bool,
    nodes: [u64; BATCH],
    expansion: Expansion<'t>,
    /// What is left of the current run.
    run: Run<'t>,
}

impl<'t> Hop<'t> {
    #[inline]
    pub fn new(
        cx: &'t Context<'t>,
        input: Source<'t>,
        lanes: EdgeSelectors,
        gives_edges: bool,
    ) -> Self {
        let (nodes, expansion, run) = ([0; BATCH], Expansion::default(), Run::default());
        Self { cx, input, lanes, gives_edges, nodes, expansion, run }
    }

    /// Takes the next batch of nodes. False at the end.
    #[inline]
    fn reload(&mut self, budget: &mut Budget) -> Result<bool> {
        let count = self.input.fill(budget, &mut self.nodes)?;
        if count > 0 {
            self.expansion.load(&self.cx.txn, &self.nodes[..count], &self.lanes)?;
        }
        Ok(count > 0)
    }

    /// The next run, which may be empty. Unless it is `needed`, only the present batch is tried.
    #[inline(always)]
    fn next_run(&mut self, budget: &mut Budget, needed: bool) -> Result<Option<Run<'t>>> {
        loop {
            match self.expansion.next(&self.cx.txn, &self.nodes)? {
                Some((_, run)) => return Ok(Some(run)),
                None if needed && self.reload(budget)? => {}
                None => return Ok(None),
            }
        }
    }
}

impl Stage for Hop<'_> {
    fn fill(&mut self, budget: &mut Budget, out: &mut [u64]) -> Result<usize> {
        let (mut run, mut count) = (std::mem::take(&mut self.run), 0);
        loop {
            let ids = if self.gives_edges { run.edges } else { run.fars };
            let copied = ids.copy_to(&mut out[count..]);
            count += copied;
            if count == out.len() {
                self.run = run.slice(copied..usize::MAX);
                break;
            }
            let Some(next) = self.next_run(budget, count == 0)? else { break };
            run = next;
        }
        budget.spend(count).map(|()| count)
    }

    /// Needs only the lengths of the runs.
    fn count(&mut self, budget: &mut Budget) -> Result<u64> {
        let mut count = std::mem::take(&mut self.run).fars.len() as u64;
        while let Some(run) = self.next_run(budget, true)? {
            budget.spend(run.fars.len())?;
            count += run.fars.len() as u64;
        }
        Ok(count)
    }
}

/// Follows the edges that meet a condition, and gives their far ends.
pub(super) struct FilteredHop<'t>(pub Hop<'t>, pub Filters<'t>);

impl Stage for FilteredHop<'_> {
    fn fill(&mut self, budget: &mut Budget, out: &mut [u64]) -> Result<usize> {
        let Self(hop, filters) = self;
        let (mut fars, mut edges, mut batch) = ([0; BATCH], [0; BATCH], Batch::new(hop.cx));
        let room = out.len().min(BATCH);
        loop {
            let mut count = 0;
            while count < room {
                hop.run.fars.copy_to(&mut fars[count..room]);
                let copied = hop.run.edges.copy_to(&mut edges[count..room]);
                hop.run = hop.run.slice(copied..usize::MAX);
                count += copied;
                if count < room {
                    let Some(run) = hop.next_run(budget, count == 0)? else { break };
                    hop.run = run;
                }
            }
            budget.spend(count)?;
            let mut kept = 0;
            for (at, entry) in batch.load(&edges[..count])?.iter().enumerate() {
                out[kept] = fars[at];
                let entry = entry.ok_or_else(|| dangling(hop.cx, edges[at]))?;
                kept += usize::from(filters.matches(hop.cx, &entry)?);
            }
            if kept > 0 || count == 0 {
                return Ok(kept);
            }
        }
    }
}

/// Passes each batch through a function, which moves the ids to keep to the front and counts them.
pub(super) struct Sieve<'t, F>(pub Source<'t>, pub F);

impl<F: FnMut(&mut [u64]) -> Result<usize>> Stage for Sieve<'_, F> {
    fn fill(&mut self, budget: &mut Budget, out: &mut [u64]) -> Result<usize> {
        while let count @ 1.. = self.0.fill(budget, out)? {
            if let kept @ 1.. = self.1(&mut out[..count])? {
                return Ok(kept);
            }
        }
        Ok(0)
    }
}

/// Keeps the ids that pass, without a branch on the outcome.
#[inline]
pub(super) fn retain(ids: &mut [u64], mut passes: impl FnMut(u64) -> bool) -> usize {
    let mut kept = 0;
    for at in 0..ids.len() {
        let id = ids[at];
        ids[kept] = id;
        kept += usize::from(passes(id));
    }
    kept
}

/// Replaces each id by what `judge` makes of its record: an id, and whether to keep it. Ids that
/// have no record are dropped.
#[inline]
pub(super) fn retain_records<'t>(
    cx: &'t Context<'t>,
    ids: &mut [u64],
    mut judge: impl FnMut(&Entry<'t>) -> Result<(u64, bool)>,
) -> Result<usize> {
    let (mut batch, mut kept) = (Batch::new(cx), 0);
    for start in (0..ids.len()).step_by(BATCH) {
        let end = ids.len().min(start + BATCH);
        for entry in batch.load(&ids[start..end])?.iter().flatten() {
            let (id, keep) = judge(entry)?;
            ids[kept] = id;
            kept += usize::from(keep);
        }
    }
    Ok(kept)
}

/// Asks its input for no more ids than are left to give.
pub(super) struct Limit<'t>(pub Source<'t>, pub usize);

impl Stage for Limit<'_> {
    fn fill(&mut self, budget: &mut Budget, out: &mut [u64]) -> Result<usize> {
        let room = out.len().min(self.1);
        let count = if room == 0 { 0 } else { self.0.fill(budget, &mut out[..room])? };
        self.1 -= count;
        Ok(count)
    }
}

/// Makes the walk of one more round, from the ids that the last one reached.
pub(super) type Round<'t> = Box<dyn Fn(Vec<u64>) -> Result<Source<'t>> + 't>;

/// A breadth-first search whose step is a walk.
pub(super) struct Repeat<'t> {
    /// The ids of the present depth, before duplicates are dropped.
    pub level: Source<'t>,
    pub round: Round<'t>,
    pub depths: RangeInclusive<u32>,
    pub depth: u32,
    pub seen: IdSet,
    pub reached: Vec<u64>,
}

impl Stage for Repeat<'_> {
    fn fill(&mut self, budget: &mut Budget, out: &mut [u64]) -> Result<usize> {
        loop {
            let count = self.level.fill(budget, out)?;
            let new = retain(&mut out[..count], |id| self.seen.insert(id));
            if self.depth < *self.depths.end() {
                self.reached.extend_from_slice(&out[..new]);
            }
            if new > 0 && self.depths.contains(&self.depth) {
                return Ok(new);
            }
            if count == 0 {
                if self.reached.is_empty() {
                    return Ok(0);
                }
                self.level = (self.round)(std::mem::take(&mut self.reached))?;
                self.depth += 1;
            }
        }
    }
}

//! The stage that repeats a step, breadth first.

use std::ops::RangeInclusive;

use super::{Source, Stage, Start, retain};
use crate::error::Result;
use crate::traverse::budget::Budget;
use crate::traverse::id_set::IdSet;
use crate::traverse::visit::Trace;

/// Adds the stages of one round to the source of that round's starts.
type Step<'t> = Box<dyn Fn(Source<'t>) -> Result<Source<'t>> + 't>;

pub(in crate::traverse) struct Repeat<'t> {
    /// The results of the present round, before duplicates are dropped.
    level: Source<'t>,
    step: Step<'t>,
    /// The rounds whose results are given. The starts are round zero.
    rounds: RangeInclusive<u32>,
    round: u32,
    seen: IdSet,
    /// The starts of the next round. A walk uses only one of the two lists.
    next_ids: Vec<u64>,
    next_traces: Vec<Trace>,
}

impl<'t> Repeat<'t> {
    pub fn new(starts: Source<'t>, step: Step<'t>, rounds: RangeInclusive<u32>) -> Self {
        Self {
            level: starts,
            step,
            rounds,
            round: 0,
            seen: IdSet::default(),
            next_ids: Vec::new(),
            next_traces: Vec::new(),
        }
    }

    #[inline]
    fn fill_items<T: Item>(&mut self, budget: &mut Budget, out: &mut [T]) -> Result<usize> {
        loop {
            let count = T::fill(&mut self.level, budget, out)?;
            let new = retain(&mut out[..count], |item| self.seen.insert(item.id()));
            if self.round < *self.rounds.end() {
                T::next_starts(self).extend_from_slice(&out[..new]);
            }
            if new > 0 && self.rounds.contains(&self.round) {
                return Ok(new);
            }
            if count == 0 {
                let starts = std::mem::take(T::next_starts(self));
                if starts.is_empty() {
                    return Ok(0);
                }
                self.level = (self.step)(T::source(starts))?;
                self.round += 1;
            }
        }
    }
}

impl Stage for Repeat<'_> {
    fn fill(&mut self, budget: &mut Budget, out: &mut [u64]) -> Result<usize> {
        self.fill_items(budget, out)
    }

    fn fill_traces(&mut self, budget: &mut Budget, out: &mut [Trace]) -> Result<usize> {
        self.fill_items(budget, out)
    }
}

/// What the rounds pass on: ids, or traces.
trait Item: Copy {
    fn id(self) -> u64;
    fn fill(source: &mut Source<'_>, budget: &mut Budget, out: &mut [Self]) -> Result<usize>;
    fn next_starts<'r>(repeat: &'r mut Repeat<'_>) -> &'r mut Vec<Self>;
    fn source<'t>(starts: Vec<Self>) -> Source<'t>;
}

impl Item for u64 {
    fn id(self) -> u64 {
        self
    }

    fn fill(source: &mut Source<'_>, budget: &mut Budget, out: &mut [Self]) -> Result<usize> {
        source.fill(budget, out)
    }

    fn next_starts<'r>(repeat: &'r mut Repeat<'_>) -> &'r mut Vec<Self> {
        &mut repeat.next_ids
    }

    fn source<'t>(starts: Vec<Self>) -> Source<'t> {
        Source::Stage(Box::new(Start(starts.into_iter().map(|id| Ok(Some(id))).fuse())))
    }
}

impl Item for Trace {
    fn id(self) -> u64 {
        self.id
    }

    fn fill(source: &mut Source<'_>, budget: &mut Budget, out: &mut [Self]) -> Result<usize> {
        source.fill_traces(budget, out)
    }

    fn next_starts<'r>(repeat: &'r mut Repeat<'_>) -> &'r mut Vec<Self> {
        &mut repeat.next_traces
    }

    fn source<'t>(starts: Vec<Self>) -> Source<'t> {
        Source::Stage(Box::new(Resume(starts.into_iter())))
    }
}

/// Starts a round at the traces of the round before, so that depths go on counting.
struct Resume(std::vec::IntoIter<Trace>);

impl Stage for Resume {
    fn fill(&mut self, budget: &mut Budget, out: &mut [u64]) -> Result<usize> {
        let count = out.iter_mut().zip(&mut self.0).map(|(slot, trace)| *slot = trace.id).count();
        budget.spend(count).map(|()| count)
    }

    fn fill_traces(&mut self, budget: &mut Budget, out: &mut [Trace]) -> Result<usize> {
        let count = out.iter_mut().zip(&mut self.0).map(|(slot, trace)| *slot = trace).count();
        budget.spend(count).map(|()| count)
    }
}

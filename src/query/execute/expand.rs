//! Follows one edge from each row's node.

use std::ops::Range;
use std::sync::Arc;

use super::adjacent::{Lookup, Neighborhood};
use super::batch::{Batch, Column};
use super::candidates::CandidateSet;
use super::context::Context;
use super::edges::leads_to;
use super::exceptions::{Exceptions, Positions};
use super::operator::{BatchSize, Operator};
use crate::query::failure::Outcome;
use crate::query::plan::{self, AdjacentKind};
use crate::storage::adjacency::{Expansion, Run};
use crate::storage::records::positions;
use crate::storage::{BATCH, SPARE};

/// Loading a run prefetches about this many of its entries.
const LONGEST_PREFETCHED_RUN: usize = 32;

pub(super) struct Expand<'t> {
    plan: Arc<plan::Expand>,
    input: Batch<'t>,
    /// The rows whose nodes `expansion` has loaded.
    loaded: Range<usize>,
    expansion: Expansion<'t>,
    /// The entries of the current run that have not been given yet, and the row that they are for.
    run: (Run<'t>, usize),
    size: BatchSize,
    origins: Vec<u32>,
    /// One for each of the plan's tests of adjacency.
    neighborhoods: Vec<Neighborhood<'t>>,
    candidates: Option<Box<CandidateSet<'t>>>,
}

/// The far ends of a batch, and their edges if those are wanted.
struct Found {
    fars: Vec<u64>,
    edges: Option<Vec<u64>>,
}

impl Found {
    #[inline]
    fn push(&mut self, run: &Run<'_>) {
        run.fars.append_to(&mut self.fars);
        if let Some(edges) = &mut self.edges {
            run.edges.append_to(edges);
        }
    }

    fn remove(&mut self, position: usize) {
        self.fars.remove(position);
        if let Some(edges) = &mut self.edges {
            edges.remove(position);
        }
    }

    /// From `first` on, keeps the entries whose far end passes.
    #[inline(always)]
    fn retain(
        &mut self,
        first: usize,
        mut passes: impl FnMut(u64) -> Outcome<bool>,
    ) -> Outcome<()> {
        let mut kept = first;
        // No branch depends on one outcome, which the processor could not predict.
        for start in (first..self.fars.len()).step_by(64) {
            let mut mask = 0;
            for (index, far) in self.fars[start..].iter().take(64).enumerate() {
                mask |= u64::from(passes(*far)?) << index;
            }
            for position in positions(mask).map(|index| start + index) {
                self.fars[kept] = self.fars[position];
                if let Some(edges) = &mut self.edges {
                    edges[kept] = edges[position];
                }
                kept += 1;
            }
        }
        self.fars.truncate(kept);
        self.edges.iter_mut().for_each(|edges| edges.truncate(kept));
        Ok(())
    }
}

impl<'t> Expand<'t> {
    pub fn new(plan: Arc<plan::Expand>, wants_edges: bool) -> Self {
        Self {
            input: Batch::default(),
            loaded: 0..0,
            expansion: Expansion::toward(&plan.to_types, wants_edges),
            run: (Run::default(), 0),
            size: BatchSize::default(),
            origins: Vec::new(),
            neighborhoods: plan.adjacent.iter().map(|_| Neighborhood::default()).collect(),
            candidates: plan.candidates.as_ref().map(|_| Box::default()),
            plan,
        }
    }
}

impl<'t> Operator<'t> for Expand<'t> {
    fn push(&mut self, batch: Batch<'t>, _cx: Context<'_, 't>) -> Outcome<()> {
        self.input = batch;
        self.input.index_values();
        self.loaded = 0..0;
        Ok(())
    }

    fn pull(&mut self, cx: Context<'_, 't>) -> Outcome<Option<Batch<'t>>> {
        if self.input.len == 0 {
            return Ok(None);
        }
        let plan = &*self.plan;
        let nodes = self.input.ids(plan.from);
        let size = self.size.get();
        let is_screened = self.candidates.is_some() || !self.neighborhoods.is_empty();
        // Where most entries may be dropped, filling the last places would take many small steps.
        let enough = if is_screened { size / 2 } else { size };
        let room = || Vec::with_capacity(size + SPARE);
        let mut found = Found { fars: room(), edges: cx.is_wanted(plan.edge).then(room) };
        let needs_origins = self.input.has_more_than(cx.dead);
        let exceptions = Exceptions::new(plan, &self.input);
        let mut excluded = Positions::new();
        let mut is_exhausted = false;
        self.origins.clear();
        while found.fars.len() < enough {
            if self.run.0.fars.is_empty() {
                match self.expansion.next(cx.store(), &nodes[self.loaded.clone()])? {
                    Some((position, run)) if leads_to(&run, &plan.to_types) => {
                        self.run = (run, self.loaded.start + position);
                        if run.fars.len() > LONGEST_PREFETCHED_RUN {
                            self.expansion.prefetch_next_run();
                        }
                    }
                    Some(_) => {
                        cx.budget().work(1)?;
                        continue;
                    }
                    None if self.loaded.end == nodes.len() => {
                        is_exhausted = true;
                        break;
                    }
                    None => {
                        self.loaded = self.loaded.end..nodes.len().min(self.loaded.end + BATCH);
                        let loaded = &nodes[self.loaded.clone()];
                        self.expansion.load(cx.store(), loaded, &plan.selectors)?;
                        continue;
                    }
                }
            }
            let (rest, row) = self.run;
            let first = found.fars.len();
            let run = rest.slice(0..size - first);
            self.run.0 = rest.slice(size - first..usize::MAX);
            found.push(&run);
            if !exceptions.is_empty() {
                exceptions.find(row, nodes[row], &run, &mut excluded);
                excluded.iter().rev().for_each(|position| found.remove(first + position));
            }
            if is_screened {
                cx.budget().work(run.fars.len())?;
                let far_type = run.far_type();
                let source = (&self.input, row);
                if let Some((set, candidates)) =
                    self.candidates.as_mut().zip(plan.candidates.as_ref())
                    && let Some(set) = set.for_row(candidates, plan.to, source, run.fars.len(), cx)
                {
                    let bitmap = set.of_type(far_type);
                    found.retain(first, |far| Ok(bitmap.has(far)))?;
                }
                for (neighborhood, test) in self.neighborhoods.iter_mut().zip(&plan.adjacent) {
                    let node = self.input.ids(test.node)[row];
                    neighborhood.prepare(test, node, found.fars.len() - first, cx)?;
                    let is_excluded = test.kind == AdjacentKind::Excluded;
                    match neighborhood.lookup(far_type) {
                        Lookup::Bitmap(bitmap) => {
                            found.retain(first, |far| Ok(bitmap.has(far) != is_excluded))?
                        }
                        _ => found.retain(first, |far| neighborhood.passes(test, far, cx))?,
                    }
                }
            }
            if needs_origins {
                self.origins.resize(found.fars.len(), row as u32);
            }
        }
        drop(exceptions);
        let count = found.fars.len();
        self.size.note(if is_exhausted { count } else { size });
        let mut output = self.input.gather(&self.origins, cx.dead);
        output.len = count;
        output.set(plan.to, Column::Nodes(found.fars));
        if let Some(edges) = found.edges {
            output.set(plan.edge, Column::Edges(edges));
        }
        if is_exhausted {
            self.input = Batch::default();
        }
        Ok(Some(output))
    }
}

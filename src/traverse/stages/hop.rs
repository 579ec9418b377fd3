//! The stages that follow edges.

use super::{Source, Stage};
use crate::error::Result;
use crate::graph::read::Batch;
use crate::index::Filters;
use crate::schema::Context;
use crate::storage::BATCH;
use crate::storage::Table;
use crate::storage::adjacency::{EdgeSelectors, Expansion, Run};
use crate::traverse::budget::Budget;
use crate::traverse::frontier::dangling;
use crate::traverse::visit::Trace;

/// Follows edges, and gives their far ends or the edges themselves.
pub(in crate::traverse) struct Hop<'t> {
    cx: &'t Context<'t>,
    input: Source<'t>,
    selectors: EdgeSelectors,
    gives_edges: bool,
    nodes: [u64; BATCH],
    expansion: Expansion<'t>,
    /// What is left of the current run.
    run: Run<'t>,
    /// The depth of each of `nodes`. It stays empty unless traces are asked for.
    depths: Vec<u32>,
    /// The position, among `nodes`, of the node whose run is being traced.
    traced_node: usize,
}

impl<'t> Hop<'t> {
    #[inline]
    pub fn new(
        cx: &'t Context<'t>,
        input: Source<'t>,
        selectors: EdgeSelectors,
        gives_edges: bool,
    ) -> Self {
        Self {
            cx,
            input,
            selectors,
            gives_edges,
            nodes: [0; BATCH],
            expansion: if gives_edges { Expansion::with_edges() } else { Expansion::default() },
            run: Run::default(),
            depths: Vec::new(),
            traced_node: 0,
        }
    }

    /// Takes the next batch of nodes. False at the end.
    #[inline]
    fn reload(&mut self, budget: &mut Budget) -> Result<bool> {
        let count = self.input.fill(budget, &mut self.nodes)?;
        if count > 0 {
            self.expansion.load(&self.cx.txn, &self.nodes[..count], &self.selectors)?;
        }
        Ok(count > 0)
    }

    /// Like [`reload`](Self::reload), and keeps the nodes' depths.
    fn reload_traces(&mut self, budget: &mut Budget) -> Result<bool> {
        let mut traces = [Trace::default(); BATCH];
        let count = self.input.fill_traces(budget, &mut traces)?;
        if count == 0 {
            return Ok(false);
        }
        self.depths.clear();
        for (node, trace) in self.nodes.iter_mut().zip(&traces[..count]) {
            *node = trace.id;
            self.depths.push(trace.depth);
        }
        self.expansion.load(&self.cx.txn, &self.nodes[..count], &self.selectors)?;
        Ok(true)
    }

    /// The next run, which may be empty. It takes another batch of nodes only if `needed`.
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
        let mut run = std::mem::take(&mut self.run);
        let mut count = 0;
        loop {
            let ids = if self.gives_edges { run.edges } else { run.fars };
            let copied = ids.copy_over(&mut out[count..]);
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

    fn fill_traces(&mut self, budget: &mut Budget, out: &mut [Trace]) -> Result<usize> {
        let mut count = 0;
        while count < out.len() {
            if let Some(far) = self.run.fars.pop_front() {
                let edge = self.run.edges.pop_front().unwrap_or_default();
                out[count] = Trace {
                    id: if self.gives_edges { edge } else { far },
                    edge,
                    from: self.nodes[self.traced_node],
                    depth: self.depths[self.traced_node].saturating_add(1),
                };
                count += 1;
            } else if let Some((node, run)) = self.expansion.next(&self.cx.txn, &self.nodes)? {
                self.traced_node = node;
                self.run = run;
            } else if count > 0 || !self.reload_traces(budget)? {
                break;
            }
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

/// The most edges that a [`FilteredHop`] tests at a time.
const FILTERED_EDGES: usize = 256;

/// Follows the edges that meet a condition, and gives their far ends.
pub(in crate::traverse) struct FilteredHop<'t> {
    hop: Hop<'t>,
    filters: Filters<'t>,
}

impl<'t> FilteredHop<'t> {
    #[inline]
    pub fn new(mut hop: Hop<'t>, filters: Filters<'t>) -> Self {
        hop.expansion = Expansion::with_records();
        Self { hop, filters }
    }
}

impl Stage for FilteredHop<'_> {
    fn fill(&mut self, budget: &mut Budget, out: &mut [u64]) -> Result<usize> {
        let Self { hop, filters } = self;
        let mut edges = [0; FILTERED_EDGES];
        let room = out.len().min(FILTERED_EDGES);
        loop {
            let mut count = 0;
            while count < room {
                hop.run.fars.copy_over(&mut out[count..room]);
                let copied = hop.run.edges.copy_over(&mut edges[count..room]);
                hop.run = hop.run.slice(copied..usize::MAX);
                count += copied;
                if count < room {
                    let Some(run) = hop.next_run(budget, count == 0)? else { break };
                    hop.run = run;
                }
            }
            budget.spend(count)?;
            let missing = |edge| dangling(hop.cx, edge);
            let kept =
                filters.retain_by_records(hop.cx, Table::Edges, &edges[..count], out, missing)?;
            if kept > 0 || count == 0 {
                return Ok(kept);
            }
        }
    }

    fn fill_traces(&mut self, budget: &mut Budget, out: &mut [Trace]) -> Result<usize> {
        let cx = self.hop.cx;
        let mut batch = Batch::new(cx);
        let room = out.len().min(BATCH);
        while let count @ 1.. = self.hop.fill_traces(budget, &mut out[..room])? {
            let edges: [u64; BATCH] = std::array::from_fn(|at| out.get(at).map_or(0, |it| it.edge));
            let mut kept = 0;
            for (at, entry) in batch.load(&edges[..count])?.iter().enumerate() {
                let entry = entry.ok_or_else(|| dangling(cx, edges[at]))?;
                out[kept] = out[at];
                kept += usize::from(self.filters.matches(cx, &entry)?);
            }
            if kept > 0 {
                return Ok(kept);
            }
        }
        Ok(0)
    }
}

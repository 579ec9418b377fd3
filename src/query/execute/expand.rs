//! Follows one edge from each row's node.

use std::ops::Range;
use std::sync::Arc;

use super::batch::{Batch, Column};
use super::context::Context;
use super::edges::leads_to;
use super::exceptions::{Exceptions, Positions};
use super::operator::{BatchSize, Operator};
use crate::query::failure::Outcome;
use crate::query::plan;
use crate::storage::BATCH;
use crate::storage::adjacency::{Expansion, Run};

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
}

impl<'t> Expand<'t> {
    pub fn new(plan: Arc<plan::Expand>) -> Self {
        Self {
            plan,
            input: Batch::default(),
            loaded: 0..0,
            expansion: Expansion::default(),
            run: (Run::default(), 0),
            size: BatchSize::default(),
            origins: Vec::new(),
        }
    }
}

impl<'t> Operator<'t> for Expand<'t> {
    fn push(&mut self, batch: Batch<'t>, _cx: Context<'_, 't>) -> Outcome<()> {
        self.input = batch;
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
        let wants_edges = cx.is_wanted(plan.edge);
        let mut fars = Vec::with_capacity(size);
        let mut edges = Vec::with_capacity(if wants_edges { size } else { 0 });
        let exceptions = Exceptions::new(plan, &self.input);
        let mut excluded = Positions::new();
        let mut is_exhausted = false;
        self.origins.clear();
        while fars.len() < size {
            if self.run.0.fars.is_empty() {
                match self.expansion.next(cx.store(), &nodes[self.loaded.clone()])? {
                    Some((position, run)) if leads_to(&run, &plan.to_types) => {
                        self.run = (run, self.loaded.start + position);
                    }
                    Some(_) => cx.budget().work(1)?,
                    None if self.loaded.end == nodes.len() => {
                        is_exhausted = true;
                        break;
                    }
                    None => {
                        self.loaded = self.loaded.end..nodes.len().min(self.loaded.end + BATCH);
                        self.expansion.load(
                            cx.store(),
                            &nodes[self.loaded.clone()],
                            &plan.selectors,
                        )?;
                    }
                }
                continue;
            }
            let (run, row) = &mut self.run;
            let count = run.fars.len().min(size - fars.len());
            let first = fars.len();
            fars.resize(first + count, 0);
            run.fars.copy_to(&mut fars[first..]);
            if wants_edges {
                edges.resize(first + count, 0);
                run.edges.copy_to(&mut edges[first..]);
            }
            if !exceptions.is_empty() {
                exceptions.find(*row, nodes[*row], &run.slice(0..count), &mut excluded);
                for position in excluded.iter().rev().map(|position| first + position) {
                    fars.remove(position);
                    if wants_edges {
                        edges.remove(position);
                    }
                }
            }
            self.origins.resize(fars.len(), *row as u32);
            *run = run.slice(count..run.fars.len());
        }
        drop(exceptions);
        self.size.note(fars.len());
        let mut output = self.input.gather(&self.origins, cx.dead);
        output.set(plan.to, Column::Nodes(fars));
        if wants_edges {
            output.set(plan.edge, Column::Edges(edges));
        }
        if is_exhausted {
            self.input = Batch::default();
        }
        Ok(Some(output))
    }
}

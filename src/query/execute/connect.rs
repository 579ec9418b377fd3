//! Finds the edges between two nodes that are both bound. This closes the cycles of a pattern.
//!
//! Where many rows in turn have the same first node, its neighbours are loaded into a table once.
//! Testing each row against that table intersects the two nodes' adjacency.

use std::sync::Arc;

use super::batch::{Batch, Column, MAX_BATCH_ROWS};
use super::context::Context;
use super::edges::{Hop, Ids, used_edges};
use super::memory::Reservation;
use super::operator::Operator;
use crate::query::failure::Outcome;
use crate::query::plan;
use crate::storage::adjacency::{self, EdgeSelector};

/// Loading this many neighbours costs about as much as one search of the store.
const NEIGHBORS_PER_SEARCH: usize = 16;
const FILTER_WORDS: usize = 1024;

/// The neighbours of one node.
#[derive(Default)]
struct Neighbors {
    /// Zero if nothing is loaded.
    node: u64,
    /// Each far end with its edge, in order.
    entries: Vec<(u64, u64)>,
    /// Has a bit set for the low bits of each far end.
    filter: Vec<u64>,
    memory: Reservation,
}

#[inline]
fn filter_bit(node: u64) -> (usize, u64) {
    ((node as usize / 64) % FILTER_WORDS, 1 << (node % 64))
}

impl Neighbors {
    /// Loads a node's neighbours, unless it has more than `limit`.
    fn load(
        &mut self,
        node: u64,
        selectors: &[EdgeSelector],
        limit: usize,
        cx: Context<'_, '_>,
    ) -> Outcome<()> {
        self.filter.resize(FILTER_WORDS, 0);
        self.entries.drain(..).for_each(|(far, _)| self.filter[filter_bit(far).0] = 0);
        self.node = node;
        Hop::default().for_each_run(cx, &[node], selectors, |_, run| {
            let count = self.entries.len() + run.fars.len();
            if count > limit
                || self.memory.cover(cx.budget(), count * size_of::<(u64, u64)>()).is_err()
            {
                self.node = 0;
                return Ok(false);
            }
            self.entries.extend(run.fars.iter().zip(run.edges.iter()));
            Ok(true)
        })?;
        if self.node == 0 {
            self.entries.clear();
        }
        self.entries.sort();
        for (far, _) in &self.entries {
            let (word, bit) = filter_bit(*far);
            self.filter[word] |= bit;
        }
        Ok(())
    }

    #[inline]
    fn edges_to(&self, far: u64, out: &mut Vec<u64>) {
        let (word, bit) = filter_bit(far);
        if self.filter[word] & bit != 0 {
            let entries = &self.entries[self.entries.partition_point(|(other, _)| *other < far)..];
            out.extend(
                entries.iter().take_while(|(other, _)| *other == far).map(|(_, edge)| *edge),
            );
        }
    }
}

pub(super) struct Connect<'t> {
    plan: Arc<plan::Expand>,
    input: Batch<'t>,
    next_row: usize,
    neighbors: Neighbors,
    /// The last first node that was not in the table, and how many rows in turn have had it.
    streak: (u64, usize),
}

impl<'t> Connect<'t> {
    pub fn new(plan: Arc<plan::Expand>) -> Self {
        Self {
            plan,
            input: Batch::default(),
            next_row: 0,
            neighbors: Neighbors::default(),
            streak: (0, 0),
        }
    }
}

impl<'t> Operator<'t> for Connect<'t> {
    fn push(&mut self, batch: Batch<'t>, _cx: Context<'_, 't>) -> Outcome<()> {
        self.input = batch;
        self.next_row = 0;
        Ok(())
    }

    fn pull(&mut self, cx: Context<'_, 't>) -> Outcome<Option<Batch<'t>>> {
        if self.next_row == self.input.len {
            return Ok(None);
        }
        let plan = &*self.plan;
        let from = self.input.ids(plan.from);
        let to = self.input.ids(plan.to);
        let mut origins = Vec::new();
        let mut edges = Vec::new();
        let mut used = Ids::new();
        while self.next_row < from.len() && edges.len() < MAX_BATCH_ROWS {
            let node = from[self.next_row];
            let same_rows =
                from[self.next_row..].iter().take_while(|other| **other == node).count();
            if self.neighbors.node != node {
                let earlier = if self.streak.0 == node { self.streak.1 } else { 0 };
                self.streak = (node, earlier + same_rows);
                if self.streak.1 >= 4 {
                    self.neighbors.load(
                        node,
                        &plan.selectors,
                        self.streak.1 * NEIGHBORS_PER_SEARCH,
                        cx,
                    )?;
                }
            }
            for (row, &far) in to.iter().enumerate().skip(self.next_row).take(same_rows) {
                let found = edges.len();
                if self.neighbors.node == node {
                    self.neighbors.edges_to(far, &mut edges);
                } else {
                    let (selectors, [near, far]) = match &plan.from_far_end {
                        Some(selectors) => (selectors, [far, node]),
                        None => (&plan.selectors, [node, far]),
                    };
                    for selector in selectors {
                        edges.extend(adjacency::between(cx.store(), near, *selector, far)?);
                    }
                }
                self.next_row += 1;
                if edges.len() > found {
                    used_edges(&plan.used_edges, &self.input, row, &mut used);
                    edges.extract_if(found.., |edge| used.contains(edge)).for_each(drop);
                    origins.resize(edges.len(), row as u32);
                    if edges.len() >= MAX_BATCH_ROWS {
                        break;
                    }
                }
            }
        }
        let mut output = self.input.gather(&origins, cx.dead);
        output.set(plan.edge, Column::Edges(edges));
        Ok(Some(output))
    }
}

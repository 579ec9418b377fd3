//! Merges rows that hold only a node, and adds up their weights.

use std::collections::HashMap;

use capngraph_cypher::ir::Slot;

use super::batch::{Batch, Column, MAX_BATCH_ROWS};
use super::context::Context;
use super::memory::Reservation;
use super::operator::Operator;
use crate::query::failure::Outcome;

/// [`Combine`] gives its rows and starts afresh once it holds this many.
const MAX_COMBINED_ROWS: usize = 1 << 20;

pub(super) struct Combine {
    slot: Slot,
    weights: HashMap<u64, u64, foldhash::fast::RandomState>,
    /// Each node with its weight, in descending order, while they are being given.
    output: Vec<(u64, u64)>,
    memory: Reservation,
}

impl Combine {
    pub fn new(slot: Slot) -> Self {
        Self {
            slot,
            weights: HashMap::default(),
            output: Vec::new(),
            memory: Reservation::default(),
        }
    }

    fn flush(&mut self) {
        self.output.extend(self.weights.drain());
        // In the order of their ids, the nodes' edges are read from one block after the other.
        self.output.sort_unstable_by_key(|(node, _)| std::cmp::Reverse(*node));
    }
}

impl<'t> Operator<'t> for Combine {
    fn push(&mut self, batch: Batch<'t>, cx: Context<'_, 't>) -> Outcome<()> {
        for (row, node) in batch.ids(self.slot).iter().enumerate() {
            let weight = self.weights.entry(*node).or_default();
            *weight = weight.saturating_add(batch.weight(row));
        }
        // Merging is optional, so it ends early where memory is short.
        let bytes = self.weights.len() * 3 * size_of::<(u64, u64)>();
        if self.weights.len() >= MAX_COMBINED_ROWS || cx.budget().fits(bytes * 2).is_err() {
            self.flush();
            return Ok(());
        }
        self.memory.cover(cx.budget(), bytes)
    }

    fn finish(&mut self, _cx: Context<'_, 't>) -> Outcome<()> {
        self.flush();
        Ok(())
    }

    fn pull(&mut self, _cx: Context<'_, 't>) -> Outcome<Option<Batch<'t>>> {
        if self.output.is_empty() {
            return Ok(None);
        }
        let first = self.output.len().saturating_sub(MAX_BATCH_ROWS);
        let (nodes, weights): (Vec<_>, _) = self.output.drain(first..).rev().unzip();
        let mut batch = Batch::new(nodes.len());
        batch.set(self.slot, Column::Nodes(nodes));
        batch.weights = weights;
        Ok(Some(batch))
    }
}

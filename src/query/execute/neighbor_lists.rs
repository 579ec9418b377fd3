//! Copies of the adjacency of nodes that an expansion keeps coming back to.
//!
//! In the store each node's edges lie on a page of their own, and are found through several tables.
//! Side by side, those of a few thousand nodes stay in the processor's cache.

use std::collections::HashMap;
use std::ops::Range;

use super::context::Context;
use super::edges::{Hop, leads_to};
use super::memory::Reservation;
use crate::query::failure::Outcome;
use crate::query::plan;

/// The copies take at most 16 MiB, and 64 bytes for each node.
const MAX_ENTRIES: usize = 1 << 20;
const ENTRIES_PER_NODE: usize = 4;

#[derive(Default)]
pub(super) struct NeighborLists {
    ranges: HashMap<u64, Range<u32>, foldhash::fast::RandomState>,
    /// Those of each node ascend.
    fars: Vec<u64>,
    edges: Vec<u64>,
    memory: Reservation,
}

impl NeighborLists {
    /// The far ends and the edges of a node that has been loaded.
    #[inline]
    pub fn get(&self, node: u64) -> (&[u64], &[u64]) {
        let range = self.ranges.get(&node).map_or(0..0, |it| it.start as usize..it.end as usize);
        (&self.fars[range.clone()], &self.edges[range])
    }

    /// Copies the entries of the nodes that are not here yet. Returns false if they do not fit, and
    /// the lists are then of no more use.
    pub fn load<'t>(
        &mut self,
        nodes: &[u64],
        plan: &plan::Expand,
        hop: &mut Hop<'t>,
        cx: Context<'_, 't>,
    ) -> Outcome<bool> {
        let mut missing: Vec<_> =
            nodes.iter().copied().filter(|it| !self.ranges.contains_key(it)).collect();
        missing.sort_unstable();
        missing.dedup();
        let room =
            MAX_ENTRIES.saturating_sub(self.fars.len() + self.ranges.len() * ENTRIES_PER_NODE);
        let mut entries = Vec::new();
        let mut fits = room > 0;
        hop.for_each_run(cx, &missing, &plan.selectors, |position, run| {
            if leads_to(&run, &plan.to_types) {
                entries.extend(
                    run.fars.iter().zip(run.edges.iter()).map(|(far, edge)| (position, far, edge)),
                );
            }
            // The lists are optional, so they leave most of the budget to what is not.
            fits &=
                entries.len() <= room && cx.budget().fits(size_of_val(&entries[..]) * 4).is_ok();
            Ok(fits)
        })?;
        let bytes = (entries.len() + missing.len() * ENTRIES_PER_NODE) * size_of::<[u64; 2]>();
        if !fits || self.memory.grow(cx.budget(), bytes).is_err() {
            return Ok(false);
        }
        self.ranges.extend(missing.iter().map(|node| (*node, 0..0)));
        for own in entries.chunk_by_mut(|a, b| a.0 == b.0) {
            own.sort_by_key(|(_, far, _)| *far);
            let start = self.fars.len() as u32;
            self.fars.extend(own.iter().map(|(_, far, _)| far));
            self.edges.extend(own.iter().map(|(_, _, edge)| edge));
            self.ranges.insert(missing[own[0].0], start..self.fars.len() as u32);
        }
        Ok(true)
    }
}

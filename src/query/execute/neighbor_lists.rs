//! Copies of the adjacency of nodes that an expansion keeps coming back to.
//!
//! In the store each node's edges lie on a page of their own, and are found through several tables.
//! Side by side, those of a few thousand nodes stay in the processor's cache.

use std::collections::HashMap;
use std::ops::Range;

use super::context::Context;
use super::edges::{Hop, leads_to};
use super::exceptions::Entries;
use super::memory::Reservation;
use super::node_set::Bitmap;
use crate::id::{compose, sequence_of, type_of};
use crate::query::failure::Outcome;
use crate::query::plan;
use crate::storage::prefetch;

/// The copies take at most 12 MiB, and 48 bytes for each node.
const MAX_ENTRIES: usize = 1 << 20;
const ENTRIES_PER_NODE: usize = 4;
const ENTRY_BYTES: usize = size_of::<u32>() + size_of::<u64>();

/// The lists serve an expansion whose far ends are all of one type.
#[derive(Default)]
pub(super) struct NeighborLists {
    ranges: HashMap<u64, Range<u32>, foldhash::fast::RandomState>,
    far_type: u16,
    /// The sequence numbers of the far ends. Those of each node ascend.
    fars: Vec<u32>,
    edges: Vec<u64>,
    memory: Reservation,
}

/// The entries of one node.
#[derive(Clone, Copy)]
pub(super) struct NeighborList<'l> {
    far_type: u16,
    fars: &'l [u32],
    edges: &'l [u64],
}

impl NeighborList<'_> {
    /// Starts to load the first far ends.
    #[inline]
    pub fn prefetch(&self) {
        self.fars.iter().step_by(16).take(8).for_each(|far| prefetch(far));
    }
}

impl Entries for NeighborList<'_> {
    #[inline(always)]
    fn len(&self) -> usize {
        self.fars.len()
    }

    #[inline(always)]
    fn far(&self, position: usize) -> u64 {
        compose(self.far_type, self.fars[position].into())
    }

    #[inline(always)]
    fn edge(&self, position: usize) -> u64 {
        self.edges[position]
    }

    #[inline(always)]
    fn leading_to(&self, far: u64) -> Range<usize> {
        let sequence = u32::try_from(sequence_of(far)).ok();
        let Some(far) = sequence.filter(|_| type_of(far) == self.far_type) else { return 0..0 };
        let start = self.fars.partition_point(|other| *other < far);
        start..start + self.fars[start..].iter().take_while(|other| **other == far).count()
    }

    #[inline(always)]
    fn count_among(&self, bitmap: Bitmap<'_>) -> usize {
        bitmap.count_ascending(self.fars)
    }
}

impl NeighborLists {
    /// The entries of each node. Returns `None` if they do not fit, and the lists are then of no
    /// more use.
    pub fn of_each<'t>(
        &mut self,
        nodes: &[u64],
        plan: &plan::Expand,
        hop: &mut Hop<'t>,
        cx: Context<'_, 't>,
    ) -> Outcome<Option<Vec<NeighborList<'_>>>> {
        let ranges: Vec<_> = nodes.iter().map(|node| self.ranges.get(node).cloned()).collect();
        let missing = nodes.iter().zip(&ranges).filter(|(_, range)| range.is_none());
        if !self.load(missing.map(|(node, _)| *node).collect(), plan, hop, cx)? {
            return Ok(None);
        }
        let list = |(node, range): (&u64, Option<Range<u32>>)| {
            let range = range.unwrap_or_else(|| self.ranges[node].clone());
            let range = range.start as usize..range.end as usize;
            NeighborList {
                far_type: self.far_type,
                fars: &self.fars[range.clone()],
                edges: &self.edges[range],
            }
        };
        Ok(Some(nodes.iter().zip(ranges).map(list).collect()))
    }

    /// Copies the entries of nodes that are not here yet. Returns false if they do not fit.
    fn load<'t>(
        &mut self,
        mut missing: Vec<u64>,
        plan: &plan::Expand,
        hop: &mut Hop<'t>,
        cx: Context<'_, 't>,
    ) -> Outcome<bool> {
        missing.sort_unstable();
        missing.dedup();
        let room =
            MAX_ENTRIES.saturating_sub(self.fars.len() + self.ranges.len() * ENTRIES_PER_NODE);
        let mut entries = Vec::new();
        let mut fits = room > 0;
        hop.for_each_run(cx, &missing, &plan.selectors, |position, run| {
            if leads_to(&run, &plan.to_types) {
                let last = run.fars.get(run.fars.len() - 1);
                if self.far_type == 0 {
                    self.far_type = type_of(last);
                }
                fits &= type_of(last) == self.far_type && u32::try_from(sequence_of(last)).is_ok();
                let pairs = run.fars.iter().zip(run.edges.iter());
                entries.extend(pairs.map(|(far, edge)| (position as u32, far as u32, edge)));
            }
            // The lists are optional, so they leave most of the budget to what is not.
            fits &=
                entries.len() <= room && cx.budget().fits(size_of_val(&entries[..]) * 4).is_ok();
            Ok(fits)
        })?;
        let bytes = (entries.len() + missing.len() * ENTRIES_PER_NODE) * ENTRY_BYTES;
        if !fits || self.memory.grow(cx.budget(), bytes).is_err() {
            return Ok(false);
        }
        self.ranges.extend(missing.iter().map(|node| (*node, 0..0)));
        for own in entries.chunk_by_mut(|a, b| a.0 == b.0) {
            own.sort_by_key(|(_, far, _)| *far);
            let start = self.fars.len() as u32;
            self.fars.extend(own.iter().map(|(_, far, _)| far));
            self.edges.extend(own.iter().map(|(_, _, edge)| edge));
            self.ranges.insert(missing[own[0].0 as usize], start..self.fars.len() as u32);
        }
        Ok(true)
    }
}

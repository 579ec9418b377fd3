//! Finds the owners of the nearest vectors: through the graph, or by measuring every candidate.

use super::beam::{BeamSearch, Candidate, prefetch_floats};
use super::metric::Measure;
use crate::error::{Error, Result};
use crate::storage::slabs::ids::{self, SlotList};
use crate::storage::slabs::{SlabArray, SlabReader, Slabs, Space};
use crate::storage::{BATCH, Txn};

/// For each candidate in its beam, a graph search takes about as long as scanning this many slots.
const SLOTS_PER_PLACE: usize = 16;
/// Measuring a listed owner's vector takes about as long as scanning this many slots.
const SLOTS_PER_OWNER: usize = 4;

/// Restricts which records may be results.
pub(crate) trait OwnerFilter {
    fn accepts(&self, owner: u64) -> Result<bool>;

    /// Lists every owner that the filter accepts. Returns `None` if there are more than `most`, or
    /// if finding them would take much longer than reading that many.
    fn list(&self, most: usize) -> Result<Option<Vec<u64>>>;
}

/// A search for the `count` owners whose vectors are nearest to `query`.
pub(crate) struct Request<'a> {
    pub space: Space,
    /// The caller must have checked the query against the field.
    pub query: &'a [f32],
    pub count: usize,
    /// The least width of the beam, or `None` for an exact search.
    pub effort: Option<usize>,
    pub owner_filter: Option<&'a dyn OwnerFilter>,
    /// A scan asks this before each slab, and fails if it returns true.
    pub should_stop: &'a dyn Fn() -> bool,
}

/// An owner, and the nearest of its vectors.
#[derive(Clone, Copy)]
pub(crate) struct Found {
    pub owner: u64,
    pub slot: u32,
    /// During the search this is a raw distance, which [`nearest`] converts at the end.
    pub distance: f32,
}

/// The `count` nearest owners so far. Results are gathered unsorted, and cut back whenever there
/// are twice as many as are needed.
struct TopOwners {
    count: usize,
    found: Vec<Found>,
    /// The distance of the last result at the latest compaction. Nothing further than this can be a
    /// result.
    bound: f32,
}

impl TopOwners {
    fn new(count: usize) -> Self {
        Self { count, found: Vec::new(), bound: f32::INFINITY }
    }

    fn push(&mut self, found: Found) {
        self.found.push(found);
        if self.found.len() >= self.count * 2 {
            self.compact();
        }
    }

    /// Keeps each owner's nearest vector, and then the `count` nearest owners, in order.
    fn compact(&mut self) {
        let by_distance = |a: &Found, b: &Found| a.distance.total_cmp(&b.distance);
        self.found.sort_unstable_by(|a, b| a.owner.cmp(&b.owner).then(by_distance(a, b)));
        self.found.dedup_by_key(|found| found.owner);
        self.found.sort_by(by_distance);
        self.found.truncate(self.count);
        self.bound = self.found.get(self.count - 1).map_or(f32::INFINITY, |last| last.distance);
    }
}

/// Runs a search. The results come nearest first, and by id where distances are equal.
pub(crate) fn nearest(txn: &Txn<'_>, request: &Request<'_>) -> Result<Vec<Found>> {
    let (slabs, head) = &SlabReader::fenced(txn, request.space)?;
    let measure = Measure::of_queries(request.space)?;
    let count = request.count.min(head.live.get() as usize);
    if count == 0 {
        return Ok(Vec::new());
    }
    let beam_search = BeamSearch { slabs, head, measure, query: request.query };
    let Request { owner_filter, should_stop, effort, .. } = *request;
    let mut best = Search { txn, beam_search, count, owner_filter, should_stop }.run(effort)?;
    slabs.report_misses();
    for found in &mut best.found {
        found.distance = measure.distance(found.distance);
    }
    best.compact();
    Ok(best.found)
}

struct Search<'a> {
    txn: &'a Txn<'a>,
    beam_search: BeamSearch<'a, SlabReader<'a>>,
    count: usize,
    owner_filter: Option<&'a dyn OwnerFilter>,
    should_stop: &'a dyn Fn() -> bool,
}

impl Search<'_> {
    /// Searches the graph with a wider and wider beam, until the beam holds enough owners that pass
    /// the filter. Before each round it switches to an exact method if that is cheaper: measuring
    /// the owners that the filter lists, or scanning every slot.
    fn run(&self, effort: Option<usize>) -> Result<TopOwners> {
        let slots = self.beam_search.head.slots.get() as usize;
        let count = self.count;
        let effort = effort.unwrap_or(usize::MAX).max(count).min(slots);
        let mut width = effort;
        let mut beam = Vec::new();
        loop {
            let cost = width.saturating_mul(SLOTS_PER_PLACE).min(slots);
            if let Some(owner_filter) = self.owner_filter
                && let Some(owners) = owner_filter.list(cost / SLOTS_PER_OWNER)?
            {
                return self.measure_owners(&owners);
            }
            if cost == slots {
                return self.scan();
            }
            if beam.is_empty() {
                beam = self.beam_search.descend(0)?;
            }
            self.beam_search.search_level(0, &mut beam, width)?;
            let (best, used) = self.collect_owners(&beam)?;
            // The far end of a beam is its least reliable part, so the results must lie well before
            // it. With too few results, the width is instead scaled by the share of candidates that
            // passed.
            let wanted = match best.found.len() {
                found if found < count => (width * 2).saturating_mul(count) / (found + 1),
                _ => {
                    (used + effort - count).max(used.saturating_mul(effort.min(2 * count)) / count)
                }
            };
            if best.found.len() == count && wanted <= width {
                return Ok(best);
            }
            // A beam that is not full already has every slot that the graph leads to, so only a
            // scan can find more.
            width = if beam.len() < width { slots } else { wanted.max(width + width / 2 + 1) };
        }
    }

    fn accepts(&self, owner: u64) -> Result<bool> {
        self.owner_filter.map_or(Ok(true), |owner_filter| owner_filter.accepts(owner))
    }

    /// Collects the first accepted owners from the beam's candidates and their chains of equal
    /// vectors. Also returns how many candidates that took.
    ///
    /// A chain is not sorted, so the last chain is read past `count` results, by up to the length
    /// of the beam.
    fn collect_owners(&self, beam: &[Candidate]) -> Result<(TopOwners, usize)> {
        let slabs = self.beam_search.slabs;
        let mut best = TopOwners::new(self.count);
        let mut seen = foldhash::HashSet::default();
        let many = slabs.layout().space.many != 0;
        for (place, &(mut candidate)) in beam.iter().enumerate() {
            let mut previous = 0;
            loop {
                let slot_owner = slabs.slot_owner(candidate.slot)?;
                let owner = slot_owner.owner.get();
                // Checking each slot's predecessor ensures that a damaged chain cannot form an
                // endless loop.
                if owner == 0 || slot_owner.previous != previous {
                    return Err(slabs.layout().unreadable(candidate.slot));
                }
                if (!many || seen.insert(owner)) && self.accepts(owner)? {
                    best.found.push(Found {
                        owner,
                        slot: candidate.slot,
                        distance: candidate.raw_distance,
                    });
                }
                if slot_owner.next == 0 || best.found.len() >= self.count + beam.len() {
                    break;
                }
                previous = candidate.slot;
                candidate = self.beam_search.candidate(slot_owner.next.get())?;
            }
            if best.found.len() >= self.count {
                best.compact();
                return Ok((best, place + 1));
            }
        }
        Ok((best, beam.len()))
    }

    /// An exact search, which measures every vector of the space.
    fn scan(&self) -> Result<TopOwners> {
        let BeamSearch { slabs, head, measure, query } = self.beam_search;
        let layout = slabs.layout();
        let mut best = TopOwners::new(self.count);
        for number in 0..layout.slab_count(SlabArray::Vectors, head.slots.get()) {
            if (self.should_stop)() {
                return Err(Error::Interrupted("the search was stopped".into()));
            }
            let slab = slabs.slab(SlabArray::Vectors, number)?;
            let first = number * layout.slots_per_slab + 1;
            let slot_owners =
                Some(layout.slot_owners(slab)).filter(|slot_owners| !slot_owners.is_empty());
            let slot_owners = slot_owners.ok_or_else(|| layout.unreadable(first))?;
            for (place, slot_owner) in
                slot_owners.iter().enumerate().filter(|(_, slot_owner)| slot_owner.owner != 0)
            {
                let owner = slot_owner.owner.get();
                let slot = first + place as u32;
                let vector = layout.vector(slab, place).ok_or_else(|| layout.unreadable(slot))?;
                let distance = measure.raw_distance(query, vector);
                if distance <= best.bound && self.accepts(owner)? {
                    best.push(Found { owner, slot, distance });
                }
            }
        }
        Ok(best)
    }

    /// An exact search among `owners`. Their vectors are prefetched a few owners at a time, and
    /// then measured.
    fn measure_owners(&self, owners: &[u64]) -> Result<TopOwners> {
        let BeamSearch { slabs, measure, query, .. } = self.beam_search;
        let space = slabs.layout().space;
        let mut best = TopOwners::new(self.count);
        let mut ready = Vec::new();
        for owners in owners.chunks(BATCH / 4) {
            for &owner in owners {
                let held = ids::get(self.txn, owner, space.pointer.get())?;
                for slot in held.iter().flat_map(SlotList::slots) {
                    let vector = slabs.vector(slot)?;
                    prefetch_floats(vector);
                    ready.push((owner, slot, vector));
                }
            }
            for (owner, slot, vector) in ready.drain(..) {
                let distance = measure.raw_distance(query, vector);
                if distance <= best.bound {
                    best.push(Found { owner, slot, distance });
                }
            }
        }
        Ok(best)
    }
}

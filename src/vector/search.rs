//! Finds the owners of the nearest vectors: through the graph, or by measuring every candidate.

use super::beam::{Near, Probe, prefetch_floats};
use super::metric::Measure;
use crate::error::Result;
use crate::storage::slabs::ids::{self, Held};
use crate::storage::slabs::{Shelf, Slabs, Space, Tree};
use crate::storage::{BATCH, Txn};

/// A graph search takes about as long for each place in its beam as a scan does for this many slots.
const SLOTS_PER_PLACE: usize = 16;
/// Measuring a listed owner's vector takes about as long as scanning this many slots.
const SLOTS_PER_OWNER: usize = 4;

/// Which owners may be results.
pub(crate) trait Sieve {
    fn admits(&self, owner: u64) -> Result<bool>;

    /// All that it admits, unless they are more than `most` or take much longer to find.
    fn list(&self, most: usize) -> Result<Option<Vec<u64>>>;
}

pub(crate) struct Request<'a> {
    pub space: Space,
    /// It has been checked against the field.
    pub query: &'a [f32],
    pub count: usize,
    /// The least width of the beam, or `None` for an exact search.
    pub effort: Option<usize>,
    pub sieve: Option<&'a dyn Sieve>,
}

/// An owner, and the nearest of its vectors.
#[derive(Clone, Copy)]
pub(crate) struct Found {
    pub owner: u64,
    pub slot: u32,
    /// Until the search ends, this is the gap.
    pub distance: f32,
}

/// The nearest owners so far. It gathers twice as many as it needs between two sorts.
struct Best {
    count: usize,
    found: Vec<Found>,
    /// No result is further than this.
    bound: f32,
}

impl Best {
    fn new(count: usize) -> Self {
        Self { count, found: Vec::new(), bound: f32::INFINITY }
    }

    fn push(&mut self, found: Found) {
        self.found.push(found);
        if self.found.len() >= self.count * 2 {
            self.settle();
        }
    }

    fn settle(&mut self) {
        let by_distance = |a: &Found, b: &Found| a.distance.total_cmp(&b.distance);
        self.found.sort_unstable_by(|a, b| a.owner.cmp(&b.owner).then(by_distance(a, b)));
        self.found.dedup_by_key(|found| found.owner);
        self.found.sort_by(by_distance);
        self.found.truncate(self.count);
        self.bound = self.found.get(self.count - 1).map_or(f32::INFINITY, |last| last.distance);
    }
}

/// Nearest first, and by id where distances are equal.
pub(crate) fn nearest(txn: &Txn<'_>, request: &Request<'_>) -> Result<Vec<Found>> {
    let (slabs, head) = &Tree::fenced(txn, request.space)?;
    let measure = Measure::of_queries(request.space)?;
    let count = request.count.min(head.live.get() as usize);
    if count == 0 {
        return Ok(Vec::new());
    }
    let probe = Probe { slabs, head, measure, query: request.query };
    let mut best = Search { txn, probe, count, sieve: request.sieve }.choose(request.effort)?;
    slabs.pay();
    best.found.iter_mut().for_each(|found| found.distance = measure.distance(found.distance));
    best.settle();
    Ok(best.found)
}

struct Search<'a> {
    txn: &'a Txn<'a>,
    probe: Probe<'a, Tree<'a>>,
    count: usize,
    sieve: Option<&'a dyn Sieve>,
}

impl Search<'_> {
    /// Widens the beam until it holds enough owners, or until an exact way is the cheaper one.
    fn choose(&self, effort: Option<usize>) -> Result<Best> {
        let slots = self.probe.head.slots.get() as usize;
        let count = self.count;
        let effort = effort.unwrap_or(usize::MAX).max(count).min(slots);
        let mut width = effort;
        let mut beam = Vec::new();
        loop {
            let cost = width.saturating_mul(SLOTS_PER_PLACE).min(slots);
            if let Some(sieve) = self.sieve
                && let Some(owners) = sieve.list(cost / SLOTS_PER_OWNER)?
            {
                return self.measure_owners(&owners);
            }
            if cost == slots {
                return self.scan();
            }
            if beam.is_empty() {
                beam = self.probe.descend(0)?;
            }
            self.probe.widen(0, &mut beam, width)?;
            let (best, used) = self.harvest(&beam)?;
            // The far end of a beam is its least sure part, so the results must lie well before it.
            let wanted = match best.found.len() {
                found if found < count => (width * 2).saturating_mul(count) / (found + 1),
                _ => {
                    (used + effort - count).max(used.saturating_mul(effort.min(2 * count)) / count)
                }
            };
            if best.found.len() == count && wanted <= width {
                return Ok(best);
            }
            // A beam that is not full has all that the graph leads to.
            width = if beam.len() < width { slots } else { wanted.max(width + width / 2 + 1) };
        }
    }

    fn admits(&self, owner: u64) -> Result<bool> {
        self.sieve.map_or(Ok(true), |sieve| sieve.admits(owner))
    }

    /// The first owners of a beam and of its chains, and how many of its places they took. A chain is
    /// in no order, so the last is read on, as far as a beam is long.
    fn harvest(&self, beam: &[Near]) -> Result<(Best, usize)> {
        let slabs = self.probe.slabs;
        let mut best = Best::new(self.count);
        let mut taken = foldhash::HashSet::default();
        let many = slabs.layout().space.many != 0;
        for (place, &(mut near)) in beam.iter().enumerate() {
            let mut previous = 0;
            loop {
                let tenant = slabs.tenant(near.slot)?;
                let owner = tenant.owner.get();
                // Since each has one predecessor, a damaged chain cannot lead in a circle.
                if owner == 0 || tenant.previous != previous {
                    return Err(slabs.layout().unreadable(near.slot));
                }
                if (!many || taken.insert(owner)) && self.admits(owner)? {
                    best.found.push(Found { owner, slot: near.slot, distance: near.gap });
                }
                if tenant.next == 0 || best.found.len() >= self.count + beam.len() {
                    break;
                }
                previous = near.slot;
                near = self.probe.near(tenant.next.get())?;
            }
            if best.found.len() >= self.count {
                best.settle();
                return Ok((best, place + 1));
            }
        }
        Ok((best, beam.len()))
    }

    fn scan(&self) -> Result<Best> {
        let Probe { slabs, head, measure, query } = self.probe;
        let layout = slabs.layout();
        let mut best = Best::new(self.count);
        for number in 0..layout.slab_count(Shelf::Vectors, head.slots.get()) {
            let slab = slabs.slab(Shelf::Vectors, number)?;
            let first = number * layout.slots_per_slab + 1;
            let tenants = Some(layout.tenants(slab)).filter(|tenants| !tenants.is_empty());
            let tenants = tenants.ok_or_else(|| layout.unreadable(first))?;
            for (place, tenant) in
                tenants.iter().enumerate().filter(|(_, tenant)| tenant.owner != 0)
            {
                let owner = tenant.owner.get();
                let slot = first + place as u32;
                let vector = layout.vector(slab, place).ok_or_else(|| layout.unreadable(slot))?;
                let distance = measure.gap(query, vector);
                if distance <= best.bound && self.admits(owner)? {
                    best.push(Found { owner, slot, distance });
                }
            }
        }
        Ok(best)
    }

    fn measure_owners(&self, owners: &[u64]) -> Result<Best> {
        let Probe { slabs, measure, query, .. } = self.probe;
        let space = slabs.layout().space;
        let mut best = Best::new(self.count);
        let mut ready = Vec::new();
        for owners in owners.chunks(BATCH / 4) {
            for &owner in owners {
                let held = ids::get(self.txn, owner, space.pointer.get())?;
                for slot in held.iter().flat_map(Held::slots) {
                    let vector = slabs.vector(slot)?;
                    prefetch_floats(vector);
                    ready.push((owner, slot, vector));
                }
            }
            for (owner, slot, vector) in ready.drain(..) {
                let distance = measure.gap(query, vector);
                if distance <= best.bound {
                    best.push(Found { owner, slot, distance });
                }
            }
        }
        Ok(best)
    }
}

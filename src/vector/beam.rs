//! Best-first search on one level of the graph, with its cache misses overlapped.
//!
//! The *beam* is the list of the nearest candidates found so far, nearest first. Its width is
//! HNSW's `ef`.

use std::cell::RefCell;

use super::metric::Measure;
use crate::error::Result;
use crate::storage::prefetch;
use crate::storage::slabs::{Head, MAX_SLOT, ROW_LINKS, Row, Slabs, level_of};

/// The bit of a candidate's `slot` that is set, during a search, once its links have been followed.
const EXPANDED: u32 = !MAX_SLOT;
const FLOATS_PER_LINE: usize = 16;
/// How much of each vector is prefetched as soon as its address is known.
const EARLY_FLOATS: usize = 2 * FLOATS_PER_LINE;
/// The rest of a vector is prefetched this many vectors before it is measured.
const LOOKAHEAD: usize = 2;

/// A slot and how far it is from some vector.
#[derive(Clone, Copy, Default)]
pub(super) struct Candidate {
    pub raw_distance: f32,
    pub slot: u32,
}

/// Sorts nearest first, and by slot where distances are equal.
pub(super) fn sort(candidates: &mut [Candidate]) {
    candidates.sort_unstable_by(|a, b| {
        a.raw_distance.total_cmp(&b.raw_distance).then(a.slot.cmp(&b.slot))
    });
}

/// The slots that a search has seen, as a bitmap. `set` lists them too, so that clearing takes time
/// in proportion to the search and not to the size of the space.
#[derive(Default)]
struct Visited {
    bits: Vec<u64>,
    set: Vec<u32>,
}

thread_local!(static VISITED: RefCell<Visited> = RefCell::default());

impl Visited {
    /// Clears the bitmap, and makes room for the slots up to `slots`.
    fn reset(&mut self, slots: u32) {
        for slot in self.set.drain(..) {
            self.bits[slot as usize / 64] = 0;
        }
        self.bits.resize(self.bits.len().max(slots as usize / 64 + 1), 0);
        // Rows are padded with zeros. Marking slot 0 as visited skips the padding without a test of
        // its own.
        self.bits[0] = 1;
        self.set.push(0);
    }

    /// Marks `slots` as visited, and returns those that were not visited before, in the buffer
    /// `fresh`.
    #[inline]
    fn mark<'f>(&mut self, slots: &[u32], fresh: &'f mut Row) -> &'f [u32] {
        let mut count = 0;
        for &slot in slots {
            let Some(word) = self.bits.get_mut(slot as usize / 64) else { continue };
            // Always written, but kept only if the count advances, which avoids an unpredictable
            // branch.
            fresh[count % ROW_LINKS] = slot;
            count += usize::from(*word >> (slot % 64) & 1 == 0);
            *word |= 1 << (slot % 64);
        }
        self.set.extend_from_slice(&fresh[..count]);
        &fresh[..count]
    }
}

#[inline]
pub(super) fn prefetch_floats(floats: &[f32]) {
    floats.chunks(FLOATS_PER_LINE).for_each(|line| prefetch(line.as_ptr()));
}

/// A query vector, and the graph in which its neighbours are sought.
pub(super) struct BeamSearch<'a, S> {
    pub slabs: &'a S,
    pub head: &'a Head,
    pub measure: Measure,
    pub query: &'a [f32],
}

impl<S: Slabs> BeamSearch<'_, S> {
    /// Measures a slot's vector against the query.
    pub fn candidate(&self, slot: u32) -> Result<Candidate> {
        Ok(Candidate {
            raw_distance: self.measure.raw_distance(self.query, self.slabs.vector(slot)?),
            slot,
        })
    }

    /// Descends greedily from the entry point, and returns a beam of one candidate from which to
    /// search `level`. The beam is empty if the graph is empty.
    pub fn descend(&self, level: u8) -> Result<Vec<Candidate>> {
        let entry = self.head.entry.get();
        if entry == 0 {
            return Ok(Vec::new());
        }
        let mut beam = vec![self.candidate(entry)?];
        for above in (level + 1..=level_of(entry)).rev() {
            self.search_level(above, &mut beam, 1)?;
        }
        Ok(beam)
    }

    /// Searches `level` outwards from the candidates in `beam`, which must be members of that
    /// level, nearest first. Leaves the `width` nearest members found in `beam`.
    pub fn search_level(&self, level: u8, beam: &mut Vec<Candidate>, width: usize) -> Result<()> {
        beam.truncate(width);
        beam.reserve(width - beam.len());
        VISITED.with_borrow_mut(|visited| {
            visited.reset(self.head.slots.get());
            let mut fresh = [0; ROW_LINKS];
            for candidate in beam.iter() {
                visited.mark(&[candidate.slot], &mut fresh);
            }
            let mut next = 0;
            while let Some(candidate) = beam.get_mut(next) {
                next += 1;
                if candidate.slot & EXPANDED == 0 {
                    let fresh = visited.mark(self.slabs.row(level, candidate.slot)?, &mut fresh);
                    candidate.slot |= EXPANDED;
                    next = next.min(self.add_to_beam(level, fresh, beam, width)?);
                }
            }
            beam.iter_mut().for_each(|candidate| candidate.slot &= !EXPANDED);
            Ok(())
        })
    }

    /// Measures `slots`, and inserts into the beam those that are near enough. Returns the lowest
    /// index of the beam that changed, or `usize::MAX` if none did.
    ///
    /// It works in three passes, each of which prefetches what the next reads: locating the
    /// vectors, measuring them, and checking that the near slots are still in the graph.
    #[inline]
    fn add_to_beam(
        &self,
        level: u8,
        slots: &[u32],
        beam: &mut Vec<Candidate>,
        width: usize,
    ) -> Result<usize> {
        let early = self.query.len().min(EARLY_FLOATS);
        let mut vectors: [&[f32]; ROW_LINKS] = [&[]; ROW_LINKS];
        for (vector, &slot) in vectors.iter_mut().zip(slots) {
            *vector = self.slabs.vector(slot)?;
            prefetch_floats(&vector[..early]);
        }
        let vectors = &vectors[..slots.len()];
        vectors.iter().take(LOOKAHEAD).for_each(|vector| prefetch_floats(&vector[early..]));

        let bound = beam.get(width - 1).map_or(f32::INFINITY, |last| last.raw_distance);
        let mut close = [(Candidate::default(), &0); ROW_LINKS];
        let mut count = 0;
        for (at, (vector, &slot)) in vectors.iter().zip(slots).enumerate() {
            if let Some(later) = vectors.get(at + LOOKAHEAD) {
                prefetch_floats(&later[early..]);
            }
            let raw_distance = self.measure.raw_distance(self.query, vector);
            if raw_distance < bound {
                let row = self.slabs.row(level, slot)?;
                prefetch(&row[0]);
                prefetch(&row[ROW_LINKS / 2]);
                close[count] = (Candidate { raw_distance, slot }, &row[0]);
                count += 1;
            }
        }

        let mut first = usize::MAX;
        // A slot whose row is empty has left the graph since the link to it was made.
        for (candidate, _) in close[..count].iter().filter(|(_, first_link)| **first_link != 0) {
            let at = beam.partition_point(|other| other.raw_distance <= candidate.raw_distance);
            if at < width {
                beam.truncate(width - 1);
                beam.insert(at, *candidate);
                first = first.min(at);
            }
        }
        Ok(first)
    }
}

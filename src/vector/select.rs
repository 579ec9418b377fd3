//! Chooses a vector's links: near neighbours that lie in different directions, by HNSW's heuristic.

use smallvec::SmallVec;

use super::beam::{self, Candidate};
use super::metric::Measure;
use crate::error::Result;
use crate::storage::prefetch;
use crate::storage::slabs::{ROW_LINKS, Row, Slabs, links};

/// How many links a new vector makes on each level: HNSW's `M`.
pub(super) const CONNECTIVITY: usize = 16;

pub(super) type Links = SmallVec<[u32; ROW_LINKS]>;

/// The most links that a slot keeps on `level`.
pub(super) fn capacity(level: u8) -> usize {
    if level == 0 { ROW_LINKS } else { CONNECTIVITY }
}

/// The row of a member with these links. With no links it holds the slot itself, because a row of
/// zeros marks a slot that is not in the graph.
pub(super) fn row_of(slot: u32, links: &[u32]) -> Row {
    let mut row = [0; ROW_LINKS];
    row[0] = slot;
    row[..links.len()].copy_from_slice(links);
    row
}

/// Whether a link to `candidate` is redundant, because one of the `linked` vectors is nearer to the
/// candidate than `raw_distance`, its distance from the link's source.
#[inline]
pub(super) fn is_covered(
    measure: Measure,
    linked: &[&[f32]],
    candidate: &[f32],
    raw_distance: f32,
) -> bool {
    linked.iter().any(|other| measure.raw_distance(other, candidate) < raw_distance)
}

/// Chooses up to `most` of the candidates, which must come nearest first. A candidate is skipped if
/// an earlier choice [covers](is_covered) it.
pub(super) fn select_diverse(
    slabs: &impl Slabs,
    measure: Measure,
    candidates: impl IntoIterator<Item = Candidate>,
    most: usize,
) -> Result<Links> {
    let mut chosen = Links::new();
    let mut vectors = SmallVec::<[&[f32]; ROW_LINKS]>::new();
    for Candidate { raw_distance, slot } in candidates {
        let vector = slabs.vector(slot)?;
        if !is_covered(measure, &vectors, vector, raw_distance) {
            chosen.push(slot);
            vectors.push(vector);
            if chosen.len() == most {
                break;
            }
        }
    }
    Ok(chosen)
}

/// The slots among `others` that are in the graph, nearest to `slot` first.
pub(super) fn rank_by_distance(
    slabs: &impl Slabs,
    measure: Measure,
    (level, slot): (u8, u32),
    others: &[u32],
) -> Result<Vec<Candidate>> {
    let own = slabs.vector(slot)?;
    let mut found = Vec::with_capacity(others.len());
    for &other in others {
        let row = slabs.row(level, other)?;
        let vector = slabs.vector(other)?;
        prefetch(row);
        prefetch(vector.as_ptr());
        found.push((other, row, vector));
    }
    let members = found.into_iter().filter(|(_, row, _)| row[0] != 0);
    let measured =
        |(slot, _, vector)| Candidate { raw_distance: measure.raw_distance(own, vector), slot };
    let mut sorted: Vec<_> = members.map(measured).collect();
    beam::sort(&mut sorted);
    Ok(sorted)
}

/// Returns the row of `slot` with links to `more` added. If that makes too many links, a diverse
/// subset is kept.
pub(super) fn extended_row(
    slabs: &impl Slabs,
    measure: Measure,
    (level, slot): (u8, u32),
    more: impl IntoIterator<Item = u32>,
) -> Result<Row> {
    let mut all: Links = links(slabs.row(level, slot)?, slot).collect();
    for link in more {
        if !all.contains(&link) {
            all.push(link);
        }
    }
    if all.len() > capacity(level) {
        let ranked_links = rank_by_distance(slabs, measure, (level, slot), &all)?;
        all = select_diverse(slabs, measure, ranked_links, capacity(level))?;
    }
    Ok(row_of(slot, &all))
}

//! Removes a vector from the search graph, and repairs the links of its neighbours.
//!
//! Links are one-way, so the links that lead to a vector are found by searching around it. The few
//! that this search misses stay behind. Searches skip such a link while its slot is out of the
//! graph, and it becomes an ordinary long link once the slot is reused.

use smallvec::SmallVec;

use super::beam::BeamSearch;
use super::insert::{self, StageRunner};
use super::metric::Measure;
use super::select::{self, Links};
use crate::error::Result;
use crate::storage::slabs::{Editor, ROW_LINKS, Slabs, SlotOwner, level_of, links};

/// How many of the nearest vectors are checked for links to the removed vector.
const SEARCH_WIDTH: usize = 96;
/// How many of the nearest vectors, besides the removed vector's own neighbours, may replace it in
/// a row.
const REPLACEMENTS: usize = 16;

/// Frees a slot, which may be in the graph, in a chain of equal vectors, or in neither. If the slot
/// heads a chain, the next slot of the chain enters the graph in its place.
pub(super) fn remove<S: StageRunner>(
    graph: &mut Editor<S>,
    measure: Measure,
    slot: u32,
) -> Result<()> {
    let SlotOwner { previous, next, .. } = graph.slot_owner(slot)?;
    if previous != 0 {
        graph.slot_owner_mut(previous.get())?.next = next;
    }
    if next != 0 {
        graph.slot_owner_mut(next.get())?.previous = previous;
    }
    if graph.is_member(0, slot)? {
        for level in 0..=level_of(slot) {
            unlink(graph, measure, level, slot)?;
        }
        if graph.head.entry == slot {
            graph.head.entry = graph.highest_member(graph.head.slots.get())?.into();
        }
        if next != 0 {
            insert::insert(graph, measure, &[next.get()])?;
        }
    }
    graph.free_slot(slot)
}

/// Takes a slot out of one level. The slots that it linked to, and those found to link to it, get
/// new links from among its neighbours.
fn unlink<S: StageRunner>(
    graph: &mut Editor<S>,
    measure: Measure,
    level: u8,
    slot: u32,
) -> Result<()> {
    let beam_search =
        BeamSearch { slabs: &*graph, head: &graph.head, measure, query: graph.vector(slot)? };
    let mut around = vec![beam_search.candidate(slot)?];
    beam_search.search_level(level, &mut around, SEARCH_WIDTH)?;
    around.retain(|candidate| candidate.slot != slot);

    let mut affected = Vec::new();
    for link in links(graph.row(level, slot)?, slot) {
        if graph.is_member(level, link)? {
            affected.push(link);
        }
    }
    let mut replacements = affected.clone();
    replacements.extend(around.iter().take(REPLACEMENTS).map(|candidate| candidate.slot));
    for candidate in &around {
        if graph.row(level, candidate.slot)?.contains(&slot) {
            affected.push(candidate.slot);
        }
    }
    for slots in [&mut affected, &mut replacements] {
        slots.sort_unstable();
        slots.dedup();
    }
    graph.set_row(level, slot, &[0; ROW_LINKS])?;

    let replacements = replacements.into_iter().map(|slot| Ok((slot, graph.vector(slot)?)));
    let replacements = replacements.collect::<Result<Vec<_>>>()?;
    let rows = affected
        .iter()
        .map(|&other| repaired_links(&*graph, measure, (level, other), &replacements));
    let rows = rows.collect::<Result<Vec<_>>>()?;
    let mut added = Vec::new();
    for (&other, (kept, new)) in affected.iter().zip(rows) {
        graph.set_row(level, other, &select::row_of(other, &kept))?;
        added.extend(new.iter().map(|&link| ((level, other), link)));
        // The new neighbours and the nearest old neighbour link back to `other`, in case the
        // removed slot was the only way to reach it.
        added.extend(new.iter().chain(kept.first()).map(|&link| ((level, link), other)));
    }
    insert::add_links(graph, measure, added)
}

/// Returns the links that a slot keeps, and the links that it gains. It keeps those that still lead
/// to members, nearest first. It gains each of the `replacements` that no nearer link
/// [covers](select::is_covered).
fn repaired_links(
    graph: &impl Slabs,
    measure: Measure,
    (level, slot): (u8, u32),
    replacements: &[(u32, &[f32])],
) -> Result<(Links, Links)> {
    let old: Links = links(graph.row(level, slot)?, slot).collect();
    let own = graph.vector(slot)?;
    let kept = select::rank_by_distance(graph, measure, (level, slot), &old)?;
    let unlinked = replacements.iter().filter(|(other, _)| *other != slot && !old.contains(other));
    let mut unlinked: Vec<_> =
        unlinked.map(|other| (measure.raw_distance(own, other.1), other)).collect();
    unlinked.sort_by(|a, b| a.0.total_cmp(&b.0));

    let mut nearer = SmallVec::<[&[f32]; ROW_LINKS]>::new();
    let mut new = Links::new();
    let mut rest = kept.iter().peekable();
    for (raw_distance, &(target, vector)) in unlinked {
        while let Some(candidate) = rest.next_if(|candidate| candidate.raw_distance <= raw_distance)
        {
            nearer.push(graph.vector(candidate.slot)?);
        }
        if !select::is_covered(measure, &nearer, vector, raw_distance) {
            nearer.push(vector);
            new.push(target);
        }
    }
    Ok((kept.iter().map(|candidate| candidate.slot).collect(), new))
}

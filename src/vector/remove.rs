//! Takes a vector out of the graph, and mends the hole.
//!
//! Links are one-way, so those that lead to a vector are found by searching around it. The few
//! that this misses stay behind. Searches pass over them while the slot is out of the graph, and
//! they are ordinary long links once it is reused.

use smallvec::SmallVec;

use super::beam::Probe;
use super::insert::{self, Stages};
use super::metric::Measure;
use super::select::{self, Links};
use crate::error::Result;
use crate::storage::slabs::{Editor, ROW_LINKS, Slabs, Tenant, level_of, links};

/// How many of the nearest vectors are searched for links to the one that goes.
const SEARCHED: usize = 96;
/// How many of them, besides its own neighbours, may take its place in a row.
const STAND_INS: usize = 16;

/// Frees a slot, which may be in the graph, in a chain of equal vectors, or in neither.
pub(super) fn remove<S: Stages>(graph: &mut Editor<S>, measure: Measure, slot: u32) -> Result<()> {
    let Tenant { previous, next, .. } = graph.tenant(slot)?;
    if previous != 0 {
        graph.tenant_mut(previous.get())?.next = next;
    }
    if next != 0 {
        graph.tenant_mut(next.get())?.previous = previous;
    }
    if graph.is_member(0, slot)? {
        (0..=level_of(slot)).try_for_each(|level| unlink(graph, measure, level, slot))?;
        if graph.head.entry == slot {
            graph.head.entry = graph.highest_member(graph.head.slots.get())?.into();
        }
        if next != 0 {
            insert::insert(graph, measure, &[next.get()])?;
        }
    }
    graph.vacate(slot)
}

fn unlink<S: Stages>(graph: &mut Editor<S>, measure: Measure, level: u8, slot: u32) -> Result<()> {
    let probe = Probe { slabs: &*graph, head: &graph.head, measure, query: graph.vector(slot)? };
    let mut around = vec![probe.near(slot)?];
    probe.widen(level, &mut around, SEARCHED)?;
    around.retain(|near| near.slot != slot);

    let mut bereft = Vec::new();
    for link in links(graph.row(level, slot)?, slot) {
        bereft.extend(graph.is_member(level, link)?.then_some(link));
    }
    let mut pool = bereft.clone();
    pool.extend(around.iter().take(STAND_INS).map(|near| near.slot));
    for near in &around {
        bereft.extend(graph.row(level, near.slot)?.contains(&slot).then_some(near.slot));
    }
    for slots in [&mut bereft, &mut pool] {
        slots.sort_unstable();
        slots.dedup();
    }
    graph.set_row(level, slot, &[0; ROW_LINKS])?;

    let pool = pool.into_iter().map(|slot| Ok((slot, graph.vector(slot)?)));
    let pool = pool.collect::<Result<Vec<_>>>()?;
    let rows = bereft.iter().map(|&other| mended(&*graph, measure, (level, other), &pool));
    let rows = rows.collect::<Result<Vec<_>>>()?;
    let mut added = Vec::new();
    for (&other, (kept, new)) in bereft.iter().zip(rows) {
        graph.set_row(level, other, &select::row_of(other, &kept))?;
        added.extend(new.iter().map(|&link| ((level, other), link)));
        // Its nearest neighbour links back, in case the lost link was the only way to it.
        added.extend(new.iter().chain(kept.first()).map(|&link| ((level, link), other)));
    }
    insert::add_links(graph, measure, added)
}

/// The links of a slot that still lead to members, nearest first, and those of the pool that lead
/// where none of them does.
fn mended(
    graph: &impl Slabs,
    measure: Measure,
    (level, slot): (u8, u32),
    pool: &[(u32, &[f32])],
) -> Result<(Links, Links)> {
    let old: Links = links(graph.row(level, slot)?, slot).collect();
    let own = graph.vector(slot)?;
    let kept = select::ranked(graph, measure, (level, slot), &old)?;
    let strangers = pool.iter().filter(|(other, _)| *other != slot && !old.contains(other));
    let mut strangers: Vec<_> = strangers.map(|other| (measure.gap(own, other.1), other)).collect();
    strangers.sort_by(|a, b| a.0.total_cmp(&b.0));

    let mut nearer = SmallVec::<[&[f32]; ROW_LINKS]>::new();
    let mut new = Links::new();
    let mut rest = kept.iter().peekable();
    for (gap, &(stranger, vector)) in strangers {
        while let Some(near) = rest.next_if(|near| near.gap <= gap) {
            nearer.push(graph.vector(near.slot)?);
        }
        if !select::is_covered(measure, &nearer, vector, gap) {
            nearer.push(vector);
            new.push(stranger);
        }
    }
    Ok((kept.iter().map(|near| near.slot).collect(), new))
}

//! Links stored vectors into the graph, a batch at a time.
//!
//! Each stage of a batch only reads the graph, and its results are applied before the next. So
//! threads need no locks, and the graph does not depend on how they were scheduled.

use rayon::prelude::*;

use super::beam::{self, Near, Probe};
use super::metric::Measure;
use super::select::{self, CONNECTIVITY, Links};
use crate::error::Result;
use crate::storage::slabs::{Editor, Fence, Slabs, Tree, level_of};

/// How many neighbours a new vector chooses its links from: HNSW's `efConstruction`.
const BUILD_EFFORT: usize = 128;

/// Slabs, and the way to run a stage over them.
pub(super) trait Stages: Slabs + Sized {
    fn each<T: Sync, R: Send>(
        graph: &Editor<Self>,
        items: &[T],
        work: impl Fn(&Editor<Self>, &T) -> Result<R> + Sync,
    ) -> Result<Vec<R>>;
}

/// A write transaction answers only its own thread.
impl Stages for Tree<'_> {
    fn each<T: Sync, R: Send>(
        graph: &Editor<Self>,
        items: &[T],
        work: impl Fn(&Editor<Self>, &T) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        items.iter().map(|item| work(graph, item)).collect()
    }
}

impl Stages for Fence<'_> {
    fn each<T: Sync, R: Send>(
        graph: &Editor<Self>,
        items: &[T],
        work: impl Fn(&Editor<Self>, &T) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        items
            .par_iter()
            .with_max_len(1.max(items.len() / 64))
            .map(|item| work(graph, item))
            .collect()
    }
}

/// What was found around a new vector.
struct Survey {
    slot: u32,
    /// For each of its levels, the nearest members and earlier vectors of the batch.
    levels: Vec<Vec<Near>>,
    /// An equal vector, or zero.
    twin: u32,
}

fn survey(
    graph: &Editor<impl Slabs>,
    measure: Measure,
    slot: u32,
    earlier: &[u32],
) -> Result<Survey> {
    let query = graph.vector(slot)?;
    let top = level_of(slot);
    let probe = Probe { slabs: graph, head: &graph.head, measure, query };
    let mut beam = probe.descend(top)?;
    let mut levels = vec![Vec::new(); usize::from(top) + 1];
    for level in (0..=top.min(level_of(graph.head.entry.get()))).rev() {
        probe.widen(level, &mut beam, BUILD_EFFORT)?;
        levels[usize::from(level)].clone_from(&beam);
    }
    for &other in earlier {
        let near = probe.near(other)?;
        for found in levels.iter_mut().take(usize::from(level_of(other)) + 1) {
            if found.get(BUILD_EFFORT - 1).is_none_or(|last| near.gap < last.gap) {
                found.push(near);
            }
        }
    }
    if !earlier.is_empty() {
        levels.iter_mut().for_each(|found| beam::sort(found));
    }
    let mut twin = 0;
    // One that already leads a chain stays its leader.
    if graph.tenant(slot)?.next == 0
        && let Some(near) = levels[0].first()
        && measure.are_twins(near.gap, query, graph.vector(near.slot)?)
    {
        twin = near.slot;
    }
    Ok(Survey { slot, levels, twin })
}

/// Equal vectors would fill each other's rows and every beam near them, so they stay out of the
/// graph, in a chain behind one that is in it.
fn chain(graph: &mut Editor<impl Slabs>, slot: u32, after: u32) -> Result<()> {
    let next = std::mem::replace(&mut graph.tenant_mut(after)?.next, slot.into());
    let tenant = graph.tenant_mut(slot)?;
    tenant.previous = after.into();
    tenant.next = next;
    if next != 0 {
        graph.tenant_mut(next.get())?.previous.set(slot);
    }
    Ok(())
}

/// Links slots that hold vectors. Each is compared with all before it, so a batch should be small.
pub(super) fn insert<S: Stages>(
    graph: &mut Editor<S>,
    measure: Measure,
    batch: &[u32],
) -> Result<()> {
    let places: Vec<_> = (0..batch.len()).collect();
    let mut surveys =
        S::each(graph, &places, |graph, &at| survey(graph, measure, batch[at], &batch[..at]))?;
    // Under cosine twins are only close, so a twin of a twin may be too far from their leader.
    for at in 0..surveys.len() {
        let Survey { slot, twin, .. } = surveys[at];
        let earlier = surveys[..at].iter().find(|other| other.slot == twin && other.twin != 0);
        if let Some(leader) = earlier.map(|other| other.twin) {
            let own = graph.vector(slot)?;
            let other = graph.vector(leader)?;
            let close = measure.are_twins(measure.gap(own, other), own, other);
            surveys[at].twin = if close { leader } else { 0 };
        }
    }
    let (twins, members): (Vec<_>, Vec<_>) = surveys.into_iter().partition(|found| found.twin != 0);
    twins.iter().try_for_each(|found| chain(graph, found.slot, found.twin))?;
    let mut twins: Vec<_> = twins.iter().map(|found| found.slot).collect();
    twins.sort_unstable();

    let chosen = S::each(graph, &members, |graph, found| {
        let choose = |nears: &Vec<Near>| {
            let nears = nears.iter().filter(|near| twins.binary_search(&near.slot).is_err());
            select::diverse(graph, measure, nears.copied(), CONNECTIVITY)
        };
        found.levels.iter().map(choose).collect::<Result<Vec<Links>>>()
    })?;
    let mut back = Vec::new();
    for (Survey { slot, .. }, levels) in members.into_iter().zip(chosen) {
        for (level, links) in (0..).zip(levels) {
            graph.set_row(level, slot, &select::row_of(slot, &links))?;
            back.extend(links.into_iter().map(|link| ((level, link), slot)));
        }
        if graph.head.entry == 0 || level_of(slot) > level_of(graph.head.entry.get()) {
            graph.head.entry.set(slot);
        }
    }
    add_links(graph, measure, back)
}

/// Adds each link, given as its level and source, and then its target.
pub(super) fn add_links<S: Stages>(
    graph: &mut Editor<S>,
    measure: Measure,
    mut links: Vec<((u8, u32), u32)>,
) -> Result<()> {
    links.sort_unstable();
    let groups: Vec<_> = links.chunk_by(|a, b| a.0 == b.0).collect();
    let rows = S::each(graph, &groups, |graph, group| {
        select::extended(graph, measure, group[0].0, group.iter().map(|(_, target)| *target))
    })?;
    for (group, row) in groups.iter().zip(&rows) {
        let (level, slot) = group[0].0;
        if graph.row(level, slot)? != row {
            graph.set_row(level, slot, row)?;
        }
    }
    Ok(())
}

//! Links stored vectors into the graph, a batch at a time.
//!
//! Each stage of a batch only reads the graph, and its results are applied before the next. So
//! threads need no locks, and the graph does not depend on how they were scheduled.

use rayon::prelude::*;

use super::beam::{self, BeamSearch, Candidate};
use super::metric::Measure;
use super::select::{self, CONNECTIVITY, Links};
use crate::error::Result;
use crate::storage::slabs::{Editor, Fence, SlabReader, Slabs, level_of};

/// How many neighbours a new vector chooses its links from: HNSW's `efConstruction`.
const BUILD_EFFORT: usize = 128;

/// A source of slabs that knows how to run a stage of a batch: on one thread, or on many.
pub(super) trait StageRunner: Slabs + Sized {
    /// Calls `work` on each item, and returns the results in the order of the items.
    fn run_stage<T: Sync, R: Send>(
        graph: &Editor<Self>,
        items: &[T],
        work: impl Fn(&Editor<Self>, &T) -> Result<R> + Sync,
    ) -> Result<Vec<R>>;
}

/// Runs on the calling thread, because a write transaction cannot be used from any other.
impl StageRunner for SlabReader<'_> {
    fn run_stage<T: Sync, R: Send>(
        graph: &Editor<Self>,
        items: &[T],
        work: impl Fn(&Editor<Self>, &T) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        items.iter().map(|item| work(graph, item)).collect()
    }
}

/// Runs on the threads of the current rayon pool.
impl StageRunner for Fence<'_> {
    fn run_stage<T: Sync, R: Send>(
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

/// The candidates for the links of a new vector.
struct Neighborhood {
    slot: u32,
    /// For each level that the slot reaches, the nearest members of the graph and earlier vectors
    /// of the batch.
    levels: Vec<Vec<Candidate>>,
    /// The slot of an equal vector, or zero if there is none.
    duplicate_of: u32,
}

/// Searches the graph around a new vector. The `earlier` slots of its batch are not linked yet, so
/// each is measured directly.
fn find_neighborhood(
    graph: &Editor<impl Slabs>,
    measure: Measure,
    slot: u32,
    earlier: &[u32],
) -> Result<Neighborhood> {
    let query = graph.vector(slot)?;
    let top = level_of(slot);
    let beam_search = BeamSearch { slabs: graph, head: &graph.head, measure, query };
    let mut beam = beam_search.descend(top)?;
    let mut levels = vec![Vec::new(); usize::from(top) + 1];
    for level in (0..=top.min(level_of(graph.head.entry.get()))).rev() {
        beam_search.search_level(level, &mut beam, BUILD_EFFORT)?;
        levels[usize::from(level)].clone_from(&beam);
    }
    for &other in earlier {
        let candidate = beam_search.candidate(other)?;
        for found in levels.iter_mut().take(usize::from(level_of(other)) + 1) {
            if found
                .get(BUILD_EFFORT - 1)
                .is_none_or(|last| candidate.raw_distance < last.raw_distance)
            {
                found.push(candidate);
            }
        }
    }
    if !earlier.is_empty() {
        levels.iter_mut().for_each(|found| beam::sort(found));
    }
    let mut duplicate_of = 0;
    // A slot that already heads a chain of equal vectors must enter the graph, and never joins
    // another chain.
    if graph.slot_owner(slot)?.next == 0
        && let Some(candidate) = levels[0].first()
        && measure.are_duplicates(candidate.raw_distance, query, graph.vector(candidate.slot)?)
    {
        duplicate_of = candidate.slot;
    }
    Ok(Neighborhood { slot, levels, duplicate_of })
}

/// Inserts `slot` into a chain of equal vectors, behind `after`. Equal vectors would fill each
/// other's rows and every beam near them, so only the head of a chain is in the graph.
fn add_to_chain(graph: &mut Editor<impl Slabs>, slot: u32, after: u32) -> Result<()> {
    let next = std::mem::replace(&mut graph.slot_owner_mut(after)?.next, slot.into());
    let slot_owner = graph.slot_owner_mut(slot)?;
    slot_owner.previous = after.into();
    slot_owner.next = next;
    if next != 0 {
        graph.slot_owner_mut(next.get())?.previous.set(slot);
    }
    Ok(())
}

/// Links a batch of stored vectors into the graph. Each vector is compared with all those before it
/// in the batch, so a batch should be small.
///
/// The stages are to find each vector's neighbourhood, chain the duplicates, choose the links of
/// the rest, and add the reverse links.
pub(super) fn insert<S: StageRunner>(
    graph: &mut Editor<S>,
    measure: Measure,
    batch: &[u32],
) -> Result<()> {
    let places: Vec<_> = (0..batch.len()).collect();
    let mut neighborhoods = S::run_stage(graph, &places, |graph, &at| {
        find_neighborhood(graph, measure, batch[at], &batch[..at])
    })?;
    // A duplicate of a duplicate is pointed at the head of that chain. Under cosine, duplicates are
    // only close and not equal, so it may be too far from the head, and then enters the graph
    // itself.
    for at in 0..neighborhoods.len() {
        let Neighborhood { slot, duplicate_of, .. } = neighborhoods[at];
        let earlier = neighborhoods[..at]
            .iter()
            .find(|other| other.slot == duplicate_of && other.duplicate_of != 0);
        if let Some(chain_head) = earlier.map(|other| other.duplicate_of) {
            let own = graph.vector(slot)?;
            let other = graph.vector(chain_head)?;
            let close = measure.are_duplicates(measure.raw_distance(own, other), own, other);
            neighborhoods[at].duplicate_of = if close { chain_head } else { 0 };
        }
    }
    let (duplicates, members): (Vec<_>, Vec<_>) =
        neighborhoods.into_iter().partition(|found| found.duplicate_of != 0);
    duplicates.iter().try_for_each(|found| add_to_chain(graph, found.slot, found.duplicate_of))?;
    let mut duplicates: Vec<_> = duplicates.iter().map(|found| found.slot).collect();
    duplicates.sort_unstable();

    let chosen = S::run_stage(graph, &members, |graph, found| {
        let choose = |candidates: &Vec<Candidate>| {
            let candidates = candidates
                .iter()
                .filter(|candidate| duplicates.binary_search(&candidate.slot).is_err());
            select::select_diverse(graph, measure, candidates.copied(), CONNECTIVITY)
        };
        found.levels.iter().map(choose).collect::<Result<Vec<Links>>>()
    })?;
    let mut back = Vec::new();
    for (Neighborhood { slot, .. }, levels) in members.into_iter().zip(chosen) {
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

/// Adds links, each given as `((level, source), target)`. A row that overflows is pruned.
pub(super) fn add_links<S: StageRunner>(
    graph: &mut Editor<S>,
    measure: Measure,
    mut links: Vec<((u8, u32), u32)>,
) -> Result<()> {
    links.sort_unstable();
    let groups: Vec<_> = links.chunk_by(|a, b| a.0 == b.0).collect();
    let rows = S::run_stage(graph, &groups, |graph, group| {
        select::extended_row(graph, measure, group[0].0, group.iter().map(|(_, target)| *target))
    })?;
    for (group, row) in groups.iter().zip(&rows) {
        let (level, slot) = group[0].0;
        if graph.row(level, slot)? != row {
            graph.set_row(level, slot, row)?;
        }
    }
    Ok(())
}

//! Counts the edges of each row's node, without listing them.

use std::sync::Arc;

use super::adjacent::{Lookup, Neighborhood};
use super::batch::Batch;
use super::context::Context;
use super::edges::{Hop, leads_to};
use super::exceptions::{Entries, Exceptions, Positions};
use super::neighbor_lists::NeighborLists;
use super::operator::Transform;
use crate::id::type_of;
use crate::query::failure::Outcome;
use crate::query::plan::{self, AdjacentKind};
use crate::storage::adjacency::{EdgeSelector, Run};

/// How many rows ahead a copied list is prefetched.
const PREFETCHED_ROWS: usize = 2;

pub(super) struct Degree<'t> {
    plan: Arc<plan::Expand>,
    hop: Hop<'t>,
    /// One for each of the plan's tests of adjacency.
    neighborhoods: Vec<Neighborhood<'t>>,
    lists: Option<Box<NeighborLists>>,
}

/// Whether every entry counts.
fn is_plain(plan: &plan::Expand) -> bool {
    plan.other_nodes.is_empty() && plan.used_edges.is_empty() && plan.adjacent.is_empty()
}

/// Whether entries are read only where the match has come to a node again, which is rare.
fn reads_only_lengths(plan: &plan::Expand) -> bool {
    let is_elsewhere = |used: &plan::UsedEdge| {
        used.ends_seen_by(&plan.selectors).is_some_and(|[near, _]| near != plan.from)
    };
    plan.other_nodes.is_empty()
        && plan.adjacent.is_empty()
        && plan.used_edges.iter().all(is_elsewhere)
}

impl<'t> Degree<'t> {
    pub fn new(plan: Arc<plan::Expand>) -> Self {
        let neighborhoods = plan.adjacent.iter().map(|_| Neighborhood::default()).collect();
        let lists = plan.revisits_nodes.then(Box::default);
        let hop = if reads_only_lengths(&plan) { Hop::counting_toward } else { Hop::toward }(
            &plan.to_types,
        );
        Self { hop, neighborhoods, lists, plan }
    }

    fn counts(&mut self, batch: &Batch<'t>, cx: Context<'_, 't>) -> Outcome<Vec<u64>> {
        let plan = &*self.plan;
        let column = batch.ids(plan.from);
        if is_plain(plan) {
            return degrees(&mut self.hop, plan, column, cx);
        }
        let mut counter = Counter {
            plan,
            batch,
            exceptions: Exceptions::new(plan, batch),
            excluded: Positions::new(),
            neighborhoods: &mut self.neighborhoods,
        };
        if let Some(lists) = &mut self.lists {
            if let Some(found) = lists.of_each(column, plan, &mut self.hop, cx)? {
                let count = |row: usize| {
                    found.get(row + PREFETCHED_ROWS).inspect(|later| later.prefetch());
                    counter.count(row, column[row], &found[row], cx)
                };
                return (0..column.len()).map(count).collect();
            }
            self.lists = None;
        }
        let mut counts = vec![0; batch.len];
        let Repeats { nodes, starts } = Repeats::of(column);
        self.hop.for_each_run(cx, &nodes, &plan.selectors, |position, run| {
            if leads_to(&run, &plan.to_types) {
                let rows = starts[position]..starts[position + 1];
                for (row, count) in rows.clone().zip(&mut counts[rows]) {
                    *count += counter.count(row, nodes[position], &run, cx)?;
                }
            }
            Ok(true)
        })?;
        Ok(counts)
    }
}

impl<'t> Transform<'t> for Degree<'t> {
    fn apply(&mut self, batch: &mut Batch<'t>, cx: Context<'_, 't>) -> Outcome<()> {
        let counts = self.counts(batch, cx)?;
        batch.remove(cx.dead);
        batch.weigh(counts);
        Ok(())
    }
}

/// Counts the entries that are no exception, and pass the tests of adjacency.
struct Counter<'b, 't> {
    plan: &'b plan::Expand,
    batch: &'b Batch<'t>,
    exceptions: Exceptions<'b, 't>,
    excluded: Positions,
    neighborhoods: &'b mut [Neighborhood<'t>],
}

impl<'t> Counter<'_, 't> {
    /// The entries are those of `node`, which is the near node of `row`.
    #[inline]
    fn count(
        &mut self,
        row: usize,
        node: u64,
        entries: &impl Entries,
        cx: Context<'_, 't>,
    ) -> Outcome<u64> {
        let count = entries.len();
        let tests = &self.plan.adjacent;
        if tests.is_empty() || count == 0 {
            self.exceptions.find(row, node, entries, &mut self.excluded);
            return Ok((count - self.excluded.len()) as u64);
        }
        cx.budget().work(count)?;
        for (neighborhood, test) in self.neighborhoods.iter_mut().zip(tests) {
            neighborhood.prepare(test, self.batch.ids(test.node)[row], count, cx)?;
        }
        let far_type = type_of(entries.far(0));
        if let ([test], [neighborhood]) = (&tests[..], &*self.neighborhoods)
            && let Lookup::Bitmap(bitmap) = neighborhood.lookup(far_type)
        {
            let is_neighbor = |at: usize| usize::from(bitmap.has(entries.far(at)));
            // This pass brings the entries into the cache for the searches that follow.
            let all = entries.count_among(bitmap);
            self.exceptions.find(row, node, entries, &mut self.excluded);
            let neighbors = all - self.excluded.iter().copied().map(is_neighbor).sum::<usize>();
            let others = count - self.excluded.len() - neighbors;
            return Ok(if test.kind == AdjacentKind::Excluded { others } else { neighbors } as u64);
        }
        self.exceptions.find(row, node, entries, &mut self.excluded);
        let mut passed = 0;
        for position in (0..count).filter(|position| !self.excluded.contains(position)) {
            let mut passes = true;
            for (test, neighborhood) in tests.iter().zip(&*self.neighborhoods) {
                passes = passes && neighborhood.passes(test, entries.far(position), cx)?;
            }
            passed += u64::from(passes);
        }
        Ok(passed)
    }
}

/// A column in which consecutive rows with the same node stand once.
struct Repeats {
    nodes: Vec<u64>,
    /// The first row of each node, and last the number of rows.
    starts: Vec<usize>,
}

impl Repeats {
    fn of(column: &[u64]) -> Self {
        let mut nodes = Vec::with_capacity(column.len());
        let mut starts = Vec::with_capacity(column.len() + 1);
        for (row, node) in column.iter().enumerate() {
            if nodes.last() != Some(node) {
                nodes.push(*node);
                starts.push(row);
            }
        }
        starts.push(column.len());
        Self { nodes, starts }
    }
}

/// The number of each node's matching edges, with no exceptions.
fn degrees<'t>(
    hop: &mut Hop<'t>,
    plan: &plan::Expand,
    column: &[u64],
    cx: Context<'_, 't>,
) -> Outcome<Vec<u64>> {
    let repeats = column.windows(2).any(|pair| pair[0] == pair[1]).then(|| Repeats::of(column));
    let nodes = repeats.as_ref().map_or(column, |repeats| &repeats.nodes);
    let mut counts = vec![0; nodes.len()];
    hop.for_each_run(cx, nodes, &plan.selectors, |position, run| {
        if leads_to(&run, &plan.to_types) {
            counts[position] += run.fars.len() as u64;
        }
        Ok(true)
    })?;
    let Some(Repeats { starts, .. }) = repeats else { return Ok(counts) };
    let mut repeated = Vec::with_capacity(column.len());
    counts.iter().zip(&starts[1..]).for_each(|(count, end)| repeated.resize(*end, *count));
    Ok(repeated)
}

/// Counts the pairs of different edges: the product of two degrees, less the edges that are in both.
pub(super) struct DegreePair(pub Arc<[plan::Expand; 2]>);

impl<'t> Transform<'t> for DegreePair {
    fn apply(&mut self, batch: &mut Batch<'t>, cx: Context<'_, 't>) -> Outcome<()> {
        let [first, second] = &*self.0;
        let nodes = batch.ids(first.from);
        let seconds = degrees(&mut Hop::counting_toward(&second.to_types), second, nodes, cx)?;
        let mut hop = Hop::toward(&first.to_types);
        let mut counts = vec![0_u64; nodes.len()];
        for selector in &first.selectors {
            hop.for_each_run(cx, nodes, &[*selector], |row, run| {
                if seconds[row] > 0 && leads_to(&run, &first.to_types) {
                    let pairs = (run.fars.len() as u64).saturating_mul(seconds[row]);
                    let shared = shared_edges(&run, nodes[row], *selector, second) as u64;
                    counts[row] = counts[row].saturating_add(pairs.saturating_sub(shared));
                }
                Ok(true)
            })?;
        }
        batch.remove(cx.dead);
        batch.weigh(counts);
        Ok(())
    }
}

/// How many of the edges in a run, which `selector` found at `node`, match `other` too.
#[inline]
fn shared_edges(run: &Run<'_>, node: u64, selector: EdgeSelector, other: &plan::Expand) -> usize {
    let edge_type = run.edge_type();
    let mut of_type = other.selectors.iter().filter(|it| [0, edge_type].contains(&it.edge_type));
    if !leads_to(run, &other.to_types) || of_type.clone().next().is_none() {
        return 0;
    }
    // A loop goes both ways.
    match of_type.any(|it| it.table == selector.table) {
        true => run.fars.len(),
        false => run.fars.equal_range(node).len(),
    }
}

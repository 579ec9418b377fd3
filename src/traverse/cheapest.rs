//! The path of least weight, by Dijkstra's search from both ends.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::ControlFlow::Continue;

use foldhash::HashMap;

use super::frontier::{Weights, expand};
use super::path_search::{Hops, Search};
use crate::error::{Error, Result};

/// The best known way to a node: its cost, and the last edge and the node before it.
#[derive(Clone, Copy)]
struct Arrival {
    cost: f64,
    from: Option<(u64, u64)>,
}

struct Side {
    arrivals: HashMap<u64, Arrival>,
    /// The bits of floats that are not negative sort as the floats do.
    queue: BinaryHeap<Reverse<(u64, u64)>>,
}

impl Side {
    fn new(end: u64) -> Self {
        let arrivals = [(end, Arrival { cost: 0.0, from: None })].into_iter().collect();
        Self { arrivals, queue: [Reverse((0, end))].into() }
    }

    fn nearest(&self) -> Option<(f64, u64)> {
        self.queue.peek().map(|Reverse((cost, node))| (f64::from_bits(*cost), *node))
    }

    fn heap_bytes(&self) -> usize {
        self.arrivals.capacity() * size_of::<(u64, Arrival)>()
            + self.queue.capacity() * size_of::<(u64, u64)>()
    }

    /// From `node` back to this side's end: each node, with the edge and the node before it.
    fn trace(&self, node: u64) -> impl Iterator<Item = (u64, u64, u64)> {
        let back = |node: u64| self.arrivals[&node].from.map(|(edge, before)| (node, edge, before));
        std::iter::successors(back(node), move |(.., before)| back(*before))
    }
}

/// `check` is called for each node that is expanded, with the number of its edges and the bytes
/// that the search holds. Its error ends the search.
pub(super) fn find<Stop: From<Error>>(
    mut search: Search<'_>,
    mut reader: Weights<'_>,
    check: impl Fn(usize, usize) -> Result<(), Stop>,
) -> Result<Option<(Hops, f64)>, Stop> {
    let mut sides = search.ends.map(Side::new);
    let mut best = (search.ends[0] == search.ends[1]).then_some((0.0, search.ends[0]));
    let mut fars = Vec::new();
    let mut edges = Vec::new();
    let mut weights = Vec::new();
    while let [Some(forward), Some(backward)] = [sides[0].nearest(), sides[1].nearest()]
        && best.is_none_or(|(cost, _)| forward.0 + backward.0 < cost)
    {
        let growing = usize::from(sides[1].queue.len() < sides[0].queue.len());
        let (cost, node) = [forward, backward][growing];
        sides[growing].queue.pop();
        if cost > sides[growing].arrivals[&node].cost {
            continue;
        }
        expand::<()>(
            search.cx,
            &[node],
            &search.selectors[growing],
            &mut search.budget,
            |_, run| {
                fars.extend(run.fars.iter());
                edges.extend(run.edges.iter());
                Continue(())
            },
        )?;
        check(edges.len(), sides[0].heap_bytes() + sides[1].heap_bytes())?;
        reader.read(&edges, &mut weights)?;
        for ((far, edge), weight) in fars.drain(..).zip(edges.drain(..)).zip(weights.drain(..)) {
            let cost = cost + weight;
            let side = &mut sides[growing];
            if side.arrivals.get(&far).is_none_or(|known| cost < known.cost) {
                side.arrivals.insert(far, Arrival { cost, from: Some((edge, node)) });
                side.queue.push(Reverse((cost.to_bits(), far)));
                let through = sides[1 - growing].arrivals.get(&far).map(|rest| cost + rest.cost);
                if let Some(total) =
                    through.filter(|total| best.is_none_or(|(least, _)| *total < least))
                {
                    best = Some((total, far));
                }
            }
        }
    }
    Ok(best.map(|(cost, middle)| {
        let mut hops: Hops = sides[0].trace(middle).map(|(node, edge, _)| (edge, node)).collect();
        hops.reverse();
        hops.extend(sides[1].trace(middle).map(|(_, edge, next)| (edge, next)));
        (hops, cost)
    }))
}

//! The six algorithms, on nodes numbered from zero. Their results do not depend on the threads.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};

use rayon::prelude::*;

use super::interrupt::Interrupt;
use super::topology::{CHUNK, Csr, EdgeList};
use crate::error::Result;

/// A frontier smaller than this is not worth handing to other threads.
const PARALLEL_FRONTIER: usize = 512;
/// How many neighbour lists are intersected between two looks at the interrupt.
const LISTS_PER_CHECK: usize = 256;

/// Calls `visit` for each node of the frontier, and collects what the calls push.
fn spread<T: Send>(frontier: &[u32], visit: impl Fn(usize, &mut Vec<T>) + Sync) -> Vec<T> {
    let part = |nodes: &[u32]| {
        let mut out = Vec::new();
        nodes.iter().for_each(|node| visit(*node as usize, &mut out));
        out
    };
    if frontier.len() <= PARALLEL_FRONTIER {
        return part(frontier);
    }
    frontier.par_chunks(PARALLEL_FRONTIER).flat_map_iter(part).collect()
}

pub(super) fn depths(edges: &Csr, source: u32, interrupt: &Interrupt<'_>) -> Vec<Option<u32>> {
    let depths: Vec<_> = (0..edges.nodes()).map(|_| AtomicU32::new(u32::MAX)).collect();
    depths[source as usize].store(0, Relaxed);
    let mut frontier = vec![source];
    let mut depth = 0;
    while !frontier.is_empty() && !interrupt.is_raised() {
        depth += 1;
        frontier = spread(&frontier, |node, next| {
            let claim = |far: &AtomicU32| {
                far.load(Relaxed) == u32::MAX && far.swap(depth, Relaxed) == u32::MAX
            };
            next.extend(edges.row(node).iter().filter(|far| claim(&depths[**far as usize])));
        });
    }
    depths
        .into_iter()
        .map(|depth| Some(depth.into_inner()).filter(|depth| *depth != u32::MAX))
        .collect()
}

/// Delta-stepping. `weights` runs parallel to the chunks' far ends.
pub(super) fn distances(
    edges: &Csr,
    weights: &[Vec<f64>],
    source: u32,
    interrupt: &Interrupt<'_>,
) -> Vec<Option<f64>> {
    // Distances are kept as the bits of floats. Those of non-negative floats sort as the floats do,
    // and are all below the marker for a node that is not reached.
    let distances: Vec<_> = (0..edges.nodes()).map(|_| AtomicU64::new(u64::MAX)).collect();
    distances[source as usize].store(0, Relaxed);
    // A bucket is about as wide as the lightest edge of a typical node. Few nodes are then relaxed
    // twice, and a few extreme weights do not affect the width.
    let mut sample: Vec<_> =
        weights.iter().flatten().step_by(7).take(1 << 16).filter(|w| w.is_normal()).collect();
    sample.sort_by(|a, b| a.total_cmp(b));
    let width = sample.get(sample.len() / 8).map_or(1.0, |weight| **weight);
    let bucket_of = |bits: u64| (f64::from_bits(bits) / width).floor().to_bits();
    let mut buckets = BTreeMap::from([(0, vec![source])]);
    while let Some((bucket, mut frontier)) = buckets.pop_first()
        && !interrupt.is_raised()
    {
        frontier.sort_unstable();
        frontier.dedup();
        let improved = spread(&frontier, |node, improved| {
            let own = distances[node].load(Relaxed);
            let chunk = &edges.chunks[node / CHUNK];
            let weights = &weights[node / CHUNK];
            for at in chunk.span(node).filter(|_| bucket_of(own) == bucket) {
                let far = chunk.fars[at];
                let through = (f64::from_bits(own) + weights[at]).to_bits();
                let known = &distances[far as usize];
                if through < known.load(Relaxed) && through < known.fetch_min(through, Relaxed) {
                    improved.push((bucket_of(through), far));
                }
            }
        });
        improved
            .into_iter()
            .for_each(|(bucket, node)| buckets.entry(bucket).or_default().push(node));
    }
    let known = |bits: AtomicU64| Some(bits.into_inner()).filter(|bits| *bits != u64::MAX);
    distances.into_iter().map(|bits| known(bits).map(f64::from_bits)).collect()
}

/// For each node, the least node of its component, by lock-free union-find.
pub fn components(edges: &impl EdgeList) -> Result<Vec<u32>> {
    let parents: Vec<_> = (0..edges.nodes() as u32).map(AtomicU32::new).collect();
    let parent = |node: u32| parents[node as usize].load(Relaxed);
    let root = |mut node: u32| loop {
        let above = parent(node);
        let beyond = parent(above);
        if above == beyond {
            return above;
        }
        // Parents only ever move up, so a stale write here still points at an ancestor.
        parents[node as usize].store(beyond, Relaxed);
        node = beyond;
    };
    (0..edges.nodes().div_ceil(CHUNK)).into_par_iter().try_for_each(|chunk| {
        edges.scan(chunk, |mut a, mut b| {
            while parent(a) != parent(b) {
                a = root(a);
                b = root(b);
                let low = a.min(b);
                let high = a.max(b);
                if a == b
                    || parents[high as usize].compare_exchange(high, low, Relaxed, Relaxed).is_ok()
                {
                    break;
                }
            }
        })
    })?;
    Ok((0..edges.nodes() as u32).into_par_iter().map(root).collect())
}

/// The rank of a node with no outgoing edge is shared among all nodes.
pub(super) fn ranks(
    incoming: &Csr,
    out_degrees: &[u64],
    damping: f64,
    rounds: u32,
    interrupt: &Interrupt<'_>,
) -> Vec<f64> {
    let nodes = incoming.nodes() as f64;
    let mut ranks = vec![1.0 / nodes; incoming.nodes()];
    let mut shares = vec![0.0; incoming.nodes()];
    for _ in (0..rounds).take_while(|_| !interrupt.is_raised()) {
        let chunks = shares
            .par_chunks_mut(CHUNK)
            .zip(ranks.par_chunks(CHUNK))
            .zip(out_degrees.par_chunks(CHUNK));
        let stranded: Vec<f64> = chunks
            .map(|((shares, ranks), degrees)| {
                let mut stranded = 0.0;
                for ((share, rank), degree) in shares.iter_mut().zip(ranks).zip(degrees) {
                    *share = rank / *degree.max(&1) as f64;
                    stranded += if *degree == 0 { *rank } else { 0.0 };
                }
                stranded
            })
            .collect();
        let base = (1.0 - damping + damping * stranded.iter().sum::<f64>()) / nodes;
        ranks.par_chunks_mut(CHUNK).zip(&incoming.chunks).for_each(|(ranks, chunk)| {
            for (rank, row) in ranks.iter_mut().zip(chunk.rows()) {
                *rank = base + damping * row.iter().map(|far| shares[*far as usize]).sum::<f64>();
            }
        });
    }
    ranks
}

/// In each round every node takes the commonest label of its neighbours. The least label wins a tie.
pub(super) fn communities(neighbors: &Csr, rounds: u32, interrupt: &Interrupt<'_>) -> Vec<u32> {
    let mut labels: Vec<_> = (0..neighbors.nodes() as u32).collect();
    for _ in (0..rounds).take_while(|_| !interrupt.is_raised()) {
        let next = (0..labels.len()).into_par_iter().map_init(Vec::new, |seen, node| {
            seen.clear();
            seen.extend(neighbors.row(node).iter().map(|far| labels[*far as usize]));
            seen.sort_unstable();
            let commonest = seen.chunk_by(u32::eq).rev().max_by_key(|same| same.len());
            commonest.map_or(labels[node], |same| same[0])
        });
        labels = next.collect();
    }
    labels
}

/// Both arguments must be [`Csr::simplified`].
pub(super) fn clustering(neighbors: &Csr, outgoing: &Csr, interrupt: &Interrupt<'_>) -> Vec<f64> {
    let shared = |a: &[u32], b: &[u32]| {
        let (few, mut many) = if a.len() <= b.len() { (a, b) } else { (b, a) };
        let found = few.iter().filter(|node| {
            many = &many[many.partition_point(|other| other < *node)..];
            many.first() == Some(*node)
        });
        found.count()
    };
    let coefficient = |unchecked: &mut usize, node| match neighbors.row(node) {
        [] | [_] => 0.0,
        around => {
            let mut links = 0;
            for far in around {
                if *unchecked >= LISTS_PER_CHECK {
                    if interrupt.is_raised() {
                        break;
                    }
                    *unchecked = 0;
                }
                *unchecked += 1;
                links += shared(around, outgoing.row(*far as usize));
            }
            links as f64 / (around.len() as f64 * (around.len() - 1) as f64)
        }
    };
    (0..neighbors.nodes()).into_par_iter().map_init(|| LISTS_PER_CHECK, coefficient).collect()
}

//! Paths with the fewest edges, by breadth-first search from both ends.

use std::ops::ControlFlow::{Break, Continue};

use foldhash::HashMap;

use super::frontier::{dangling, expand};
use super::id_set::IdSet;
use super::path_search::{Hops, Search};
use crate::error::Result;
use crate::storage::adjacency::{self, Run};

/// The breadth-first search from one end of the path.
struct Side {
    seen: IdSet,
    /// The nodes at each distance.
    levels: Vec<Vec<u64>>,
    /// For each node after the first level, the position of its parent in the level before.
    parents: Vec<Vec<usize>>,
}

impl Side {
    fn new(end: u64) -> Self {
        let mut seen = IdSet::default();
        seen.insert(end);
        Self { seen, levels: vec![vec![end]], parents: Vec::new() }
    }

    fn frontier(&self) -> &[u64] {
        &self.levels[self.levels.len() - 1]
    }

    /// The path from `node`, which is in the frontier, back to this side's end.
    fn trace(&self, node: u64) -> Vec<u64> {
        let mut at = self.frontier().iter().position(|found| *found == node).unwrap_or(0);
        let mut nodes = vec![node];
        for (level, parents) in self.levels.iter().zip(&self.parents).rev() {
            at = parents[at];
            nodes.push(level[at]);
        }
        nodes
    }
}

/// Grows the side with the smaller frontier by a level at a time, until the sides meet. Returns the
/// sides and the nodes where they meet: all of them if `every` is set, and none if there is no path.
fn meet(search: &mut Search<'_>, every: bool) -> Result<([Side; 2], Vec<u64>)> {
    let mut sides = search.ends.map(Side::new);
    let mut met: Vec<_> =
        search.ends.into_iter().take((search.ends[0] == search.ends[1]).into()).collect();
    let mut runs: Vec<(usize, Run<'_>)> = Vec::new();
    while met.is_empty() && sides.iter().all(|side| !side.frontier().is_empty()) {
        let growing = usize::from(sides[1].frontier().len() < sides[0].frontier().len());
        let [first, second] = &mut sides;
        let (side, other) = if growing == 0 { (first, &*second) } else { (second, &*first) };
        let mut level = Vec::new();
        let mut parents = Vec::new();
        let mut reached = 0;
        // Look for a meeting before storing the level. The last level is by far the largest, and
        // only its meeting nodes are needed.
        runs.clear();
        runs.reserve(side.frontier().len());
        expand(
            search.cx,
            side.frontier(),
            &search.selectors[growing],
            &mut search.budget,
            |parent, run| {
                for far in run.fars.iter().filter(|far| other.seen.contains(*far)) {
                    level.push(far);
                    parents.push(parent);
                }
                reached += run.fars.len();
                runs.push((parent, run));
                if every || level.is_empty() { Continue(()) } else { Break(()) }
            },
        )?;
        met.clone_from(&level);
        if met.is_empty() {
            let likely = reached.min(1 << 14);
            side.seen.reserve(likely);
            level = Vec::with_capacity(likely);
            parents = Vec::with_capacity(likely);
            for (parent, run) in &runs {
                level.extend(run.fars.iter().filter(|far| side.seen.insert(*far)));
                parents.resize(level.len(), *parent);
            }
        }
        side.levels.push(level);
        side.parents.push(parents);
    }
    met.sort_unstable();
    met.dedup();
    Ok((sides, met))
}

pub(super) fn one(mut search: Search<'_>) -> Result<Option<Hops>> {
    let (sides, met) = meet(&mut search, false)?;
    let Some(&middle) = met.first() else { return Ok(None) };
    let mut nodes = sides[0].trace(middle);
    nodes.reverse();
    nodes.extend(&sides[1].trace(middle)[1..]);
    let hop = |pair: &[u64]| {
        for selector in &search.selectors[0] {
            if let Some(edge) =
                adjacency::between(&search.cx.txn, pair[0], *selector, pair[1])?.first()
            {
                return Ok((*edge, pair[1]));
            }
        }
        Err(dangling(search.cx, pair[1]))
    };
    nodes.windows(2).map(hop).collect::<Result<_>>().map(Some)
}

/// Enumerates the shortest paths. `onward` has, for each node on one, the hops that continue one.
pub(super) struct AllShortestPaths {
    onward: HashMap<u64, Hops>,
    start: u64,
    /// Which hop the next path takes at each node. `None` when there are no more.
    choices: Option<Vec<usize>>,
}

pub(super) fn all(mut search: Search<'_>) -> Result<AllShortestPaths> {
    let (sides, met) = meet(&mut search, true)?;
    let mut onward = HashMap::<u64, Hops>::default();
    for (number, side) in sides.iter().enumerate() {
        // From the middle, go back towards this side's end, keeping to the levels.
        let mut on_paths = met.clone();
        for level in side.levels.iter().rev().skip(1) {
            let mut nearer = IdSet::default();
            let mut found = Vec::new();
            level.iter().for_each(|node| _ = nearer.insert(*node));
            expand::<()>(
                search.cx,
                &on_paths,
                &search.selectors[1 - number],
                &mut search.budget,
                |at, run| {
                    for (far, edge) in run
                        .fars
                        .iter()
                        .zip(run.edges.iter())
                        .filter(|(far, _)| nearer.contains(*far))
                    {
                        let (from, to) =
                            if number == 0 { (far, on_paths[at]) } else { (on_paths[at], far) };
                        onward.entry(from).or_default().push((edge, to));
                        found.push(far);
                    }
                    Continue(())
                },
            )?;
            found.sort_unstable();
            found.dedup();
            on_paths = found;
        }
    }
    let length = sides[0].parents.len() + sides[1].parents.len();
    Ok(AllShortestPaths {
        onward,
        start: search.ends[0],
        choices: (!met.is_empty()).then(|| vec![0; length]),
    })
}

impl AllShortestPaths {
    pub fn next(&mut self) -> Option<Hops> {
        let mut choices = self.choices.take()?;
        let mut hops = Hops::new();
        let mut node = self.start;
        let mut last_fork = None;
        for (at, choice) in choices.iter().enumerate() {
            let options = self.onward.get(&node)?;
            if choice + 1 < options.len() {
                last_fork = Some(at);
            }
            hops.push(options[*choice]);
            node = options[*choice].1;
        }
        if let Some(at) = last_fork {
            choices[at] += 1;
            choices[at + 1..].fill(0);
            self.choices = Some(choices);
        }
        Some(hops)
    }
}

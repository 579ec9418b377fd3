//! The read workloads, and how they are timed.

use anyhow::{Result, ensure};
use fastrand::Rng;

use crate::{dataset, quantile, timed};

/// How many ids one `get_many` request has, and how many records one index range.
pub const REQUEST: usize = 100;
/// `two_hop_filter` keeps the nodes that are younger than this: three in ten.
pub const YOUNG: u8 = 30;

/// A kind of read. Its answer is a wrapping sum, which every system must agree on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Workload {
    /// Reads the age and the key of a node by id.
    Get,
    /// The same in requests of [`REQUEST`] ids. An operation is one record.
    GetMany,
    /// The same by key.
    GetByKey,
    /// Visits the target of each outgoing edge.
    OneHop,
    /// Visits the end of each path of two outgoing edges.
    TwoHop,
    /// The same, for ends younger than [`YOUNG`].
    TwoHopFilter,
    /// The length of a shortest directed path.
    ShortestPath,
    /// Reads the [`REQUEST`] nodes from a score on.
    IndexRange,
}

/// The random arguments of one operation.
pub struct Query {
    /// The node to start at, or the lowest score.
    pub node: u32,
    /// Its key.
    pub key: String,
    /// The end of a path.
    pub goal: u32,
}

/// What reading a record adds to an answer.
#[inline]
pub fn digest(age: u8, key: &str) -> u64 {
    u64::from(age) + u64::from(key.as_bytes()[key.len() - 1])
}

/// Something that answers the workloads.
pub trait System {
    /// Its name in the results.
    fn name(&self) -> &'static str;
    /// Runs the queries in one read transaction, and sums their answers.
    fn run(&self, workload: Workload, queries: &[Query]) -> Result<u64>;
}

/// Seeded queries over this many nodes.
pub fn queries(rng: &mut Rng, nodes: u32, count: usize) -> Vec<Query> {
    let query = |node| Query { node, key: dataset::key(node), goal: 0 };
    (0..count).map(|_| Query { goal: rng.u32(..nodes), ..query(rng.u32(..nodes)) }).collect()
}

impl Workload {
    /// Every workload, with its name and how many queries a round of it has.
    pub const ALL: [(Self, &str, usize); 8] = [
        (Self::Get, "get", 50_000),
        (Self::GetMany, "get_many", 50_000),
        (Self::GetByKey, "get_by_key", 30_000),
        (Self::OneHop, "one_hop", 50_000),
        (Self::TwoHop, "two_hop", 10_000),
        (Self::TwoHopFilter, "two_hop_filter", 2_000),
        (Self::ShortestPath, "shortest_path", 200),
        (Self::IndexRange, "index_range", 1_000),
    ];

    /// The queries of each request that a system is sent.
    pub fn requests(self, queries: &[Query]) -> std::slice::Chunks<'_, Query> {
        queries.chunks(if self == Self::GetMany { REQUEST } else { 1 })
    }

    /// Each system's median nanoseconds for an operation, over 15 rounds of new queries.
    ///
    /// The systems take turns within a round, so that they share the machine's moods. Before its
    /// turn each runs other queries, to win back the cache. A system that needs over a third of a
    /// second for a round runs only its first part. Every answer is checked against `reference`.
    pub fn measure(
        self,
        systems: &[&dyn System],
        reference: &dyn System,
        nodes: u32,
        round: usize,
    ) -> Result<Vec<f64>> {
        let mut rng = Rng::with_seed(self as u64);
        let mut samples = vec![Vec::new(); systems.len()];
        for number in 0..=15 {
            let [warming, batch] = [(); 2].map(|()| queries(&mut rng, nodes, round));
            let mut answers = Vec::new();
            for (system, samples) in systems.iter().zip(&mut samples) {
                let count = samples
                    .last()
                    .map_or(round / 20, |nanos| (3e8 / nanos) as usize)
                    .clamp(1, round);
                system.run(self, &warming[..count])?;
                let (answer, nanos) = timed(|| system.run(self, &batch[..count]));
                answers.push((answer?, count));
                samples.push(nanos / count as f64);
            }
            // Only now, or the reference would have had this batch in the cache for its own turn.
            for (system, (answer, count)) in systems.iter().zip(answers) {
                let right = answer == reference.run(self, &batch[..count])?;
                ensure!(right, "{} is wrong in round {number} of {self:?}", system.name());
            }
        }
        Ok(samples.iter_mut().map(|samples| quantile(&mut samples[1..], 0.5)).collect())
    }
}

/// A bitmap of node numbers.
#[derive(Default)]
struct Seen(Vec<u64>);

impl Seen {
    fn contains(&self, node: u32) -> bool {
        self.0.get(node as usize / 64).is_some_and(|word| word >> (node % 64) & 1 != 0)
    }

    /// False if it was there already.
    fn insert(&mut self, node: u32) -> bool {
        let new = !self.contains(node);
        let at = node as usize / 64;
        if at >= self.0.len() {
            self.0.resize((at + 1).next_power_of_two(), 0);
        }
        self.0[at] |= 1 << (node % 64);
        new
    }
}

/// The search that capngraph runs, for systems that have none: breadth first from both ends, always
/// growing the smaller side, and looking for a meeting before a level is remembered.
///
/// `neighbors` appends those of a node, along outgoing edges for side 0 and incoming for side 1.
/// The answer is the length plus one, or zero if there is no path.
pub fn shortest_path(
    ends: [u32; 2],
    mut neighbors: impl FnMut(usize, u32, &mut Vec<u32>) -> Result<()>,
) -> Result<u64> {
    if ends[0] == ends[1] {
        return Ok(1);
    }
    let mut seen = <[Seen; 2]>::default();
    seen.iter_mut().zip(ends).for_each(|(seen, end)| _ = seen.insert(end));
    let mut frontiers = ends.map(|end| vec![end]);
    let mut nodes_on_path = 1;
    loop {
        nodes_on_path += 1;
        let side = usize::from(frontiers[1].len() < frontiers[0].len());
        let mut level = Vec::new();
        for node in &frontiers[side] {
            let before = level.len();
            neighbors(side, *node, &mut level)?;
            if level[before..].iter().any(|far| seen[1 - side].contains(*far)) {
                return Ok(nodes_on_path);
            }
        }
        level.retain(|far| seen[side].insert(*far));
        if level.is_empty() {
            return Ok(0);
        }
        frontiers[side] = level;
    }
}

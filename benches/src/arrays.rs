//! The graph in plain vectors, with compressed sparse rows: not durable, and not changeable.

use anyhow::Result;

use crate::dataset::{self, Dataset};
use crate::workload::{self, Query, REQUEST, System, Workload, YOUNG, digest};

/// One direction of the edges.
pub struct Rows {
    starts: Vec<u32>,
    fars: Vec<u32>,
}

impl Rows {
    /// The rows of the sources if `near` is 0, and of the targets if it is 1.
    pub fn new(data: &Dataset, near: usize) -> Self {
        let mut edges: Vec<_> =
            data.edges.iter().map(|edge| (edge[near], edge[1 - near])).collect();
        edges.sort_unstable();
        let starts =
            (0..=data.nodes()).map(|node| edges.partition_point(|edge| edge.0 < node) as u32);
        Self { starts: starts.collect(), fars: edges.iter().map(|edge| edge.1).collect() }
    }

    /// A node's neighbours.
    #[inline]
    pub fn of(&self, node: u32) -> &[u32] {
        &self.fars[self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize]
    }
}

/// The whole graph.
pub struct Arrays {
    /// Outgoing, then incoming.
    pub rows: [Rows; 2],
    ages: Vec<u8>,
    keys: Vec<String>,
    by_key: foldhash::HashMap<String, u32>,
    by_score: Vec<u32>,
}

impl Arrays {
    /// Copies the dataset.
    pub fn new(data: &Dataset) -> Self {
        let mut by_score: Vec<_> = (0..data.nodes()).collect();
        by_score.sort_unstable_by_key(|node| data.scores[*node as usize]);
        Self {
            rows: [Rows::new(data, 0), Rows::new(data, 1)],
            ages: (0..data.nodes()).map(dataset::age).collect(),
            keys: (0..data.nodes()).map(dataset::key).collect(),
            by_key: (0..data.nodes()).map(|node| (dataset::key(node), node)).collect(),
            by_score,
        }
    }

    fn read(&self, node: u32) -> u64 {
        digest(self.ages[node as usize], &self.keys[node as usize])
    }
}

impl System for Arrays {
    fn name(&self) -> &'static str {
        "csr"
    }

    fn run(&self, workload: Workload, queries: &[Query]) -> Result<u64> {
        let out = &self.rows[0];
        let nodes = queries.iter().map(|query| query.node);
        let visit = |far: &u32| u64::from(*far) + 1;
        let two_hops =
            nodes.clone().flat_map(|node| out.of(node)).flat_map(|middle| out.of(*middle));
        Ok(match workload {
            Workload::Get | Workload::GetMany => nodes.map(|node| self.read(node)).sum(),
            Workload::GetByKey => {
                queries.iter().map(|query| self.read(self.by_key[&query.key])).sum()
            }
            Workload::OneHop => nodes.flat_map(|node| out.of(node)).map(visit).sum(),
            Workload::TwoHop => two_hops.map(visit).sum(),
            Workload::TwoHopFilter => {
                two_hops.filter(|far| self.ages[**far as usize] < YOUNG).map(visit).sum()
            }
            Workload::IndexRange => {
                let found =
                    nodes.flat_map(|low| self.by_score[low as usize..].iter().take(REQUEST));
                found.map(|node| self.read(*node)).sum()
            }
            Workload::ShortestPath => {
                let neighbors = |side: usize, node, out: &mut Vec<u32>| {
                    out.extend(self.rows[side].of(node));
                    Ok(())
                };
                queries
                    .iter()
                    .map(|query| workload::shortest_path([query.node, query.goal], neighbors))
                    .sum::<Result<_>>()?
            }
        })
    }
}

//! The graph that every system loads.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use fastrand::Rng;

/// Nodes numbered from zero, and edges in no order.
#[derive(Clone)]
pub struct Dataset {
    /// Each node's score. They are a shuffle of the numbers below the node count.
    pub scores: Vec<u32>,
    /// Source and target.
    pub edges: Vec<[u32; 2]>,
}

/// A node's key. Keys are not in the order of the nodes.
pub fn key(node: u32) -> String {
    format!("u{:08x}", node.wrapping_mul(0x9e37_79b1))
}

/// A node's age, below 100.
pub fn age(node: u32) -> u8 {
    ((node.wrapping_mul(0x85eb_ca6b) >> 8) % 100) as u8
}

/// An edge's weight, from 1 to 1,000.
pub fn weight([from, to]: [u32; 2]) -> u32 {
    (from ^ to) % 1000 + 1
}

/// Edges whose ends are drawn evenly from this many nodes.
pub fn random_edges(rng: &mut Rng, nodes: u32, count: usize) -> Vec<[u32; 2]> {
    (0..count).map(|_| [rng.u32(..nodes), rng.u32(..nodes)]).collect()
}

impl Dataset {
    /// Ten edges for each node. Each end is the node of rank `nodes * u²`, for a uniform `u`, so of
    /// a million nodes the first has about 10,000 edges and the median 7. Sources and targets are
    /// ranked by separate shuffles.
    pub fn skewed(nodes: u32) -> Self {
        Self::ranked(nodes, false)
    }

    /// Like [`skewed`](Self::skewed), with one ranking for both ends. A node with many incoming
    /// edges then has many outgoing ones, as in real networks.
    pub fn correlated(nodes: u32) -> Self {
        Self::ranked(nodes, true)
    }

    fn ranked(nodes: u32, is_correlated: bool) -> Self {
        let mut rng = Rng::with_seed(2026);
        let [scores, sources, targets] = [(); 3].map(|()| {
            let mut order: Vec<_> = (0..nodes).collect();
            rng.shuffle(&mut order);
            order
        });
        let targets = if is_correlated { &sources } else { &targets };
        let mut end = |ranked: &[u32]| ranked[(rng.f64().powi(2) * f64::from(nodes)) as usize];
        Self {
            scores,
            edges: (0..u64::from(nodes) * 10).map(|_| [end(&sources), end(targets)]).collect(),
        }
    }

    /// A million nodes, or as many as `CAPNGRAPH_BENCH_NODES` says.
    pub fn standard() -> Self {
        let nodes =
            std::env::var("CAPNGRAPH_BENCH_NODES").map(|nodes| nodes.parse().expect("a number"));
        Self::skewed(nodes.unwrap_or(1_000_000))
    }

    /// The airports and routes of the air-routes data.
    pub fn air_routes() -> anyhow::Result<Self> {
        let mut edges = Vec::new();
        for row in csv::Reader::from_path(crate::public_data("air-routes/edges.csv")?)?.records() {
            let row = row?;
            if &row[3] == "route" {
                edges.push([row[1].parse::<u32>()? - 1, row[2].parse::<u32>()? - 1]);
            }
        }
        let last = edges.as_flattened().iter().copied().max().unwrap_or(0);
        Ok(Self { scores: (0..=last).collect(), edges })
    }

    /// Who follows whom in SNAP's ego-Twitter data.
    pub fn twitter() -> anyhow::Result<Self> {
        let file = File::open(crate::public_data("twitter/edges.csv.gz")?)?;
        let mut numbers = foldhash::HashMap::<u64, u32>::default();
        let mut edges = Vec::new();
        for row in csv::Reader::from_reader(flate2::read::GzDecoder::new(file)).records() {
            let row = row?;
            edges.push([row[0].parse()?, row[1].parse()?].map(|id| {
                let next = numbers.len() as u32;
                *numbers.entry(id).or_insert(next)
            }));
        }
        Ok(Self { scores: (0..numbers.len() as u32).collect(), edges })
    }

    /// How many nodes there are.
    pub fn nodes(&self) -> u32 {
        self.scores.len() as u32
    }

    /// Writes the nodes and the edges as CSV, and returns the two files.
    pub fn write_csv(&self, directory: &Path) -> std::io::Result<[PathBuf; 2]> {
        let paths = ["nodes.csv", "edges.csv"].map(|name| directory.join(name));
        let keys: Vec<_> = (0..self.nodes()).map(key).collect();
        let mut out = BufWriter::new(File::create(&paths[0])?);
        writeln!(out, "key,age,score")?;
        for (node, (key, score)) in keys.iter().zip(&self.scores).enumerate() {
            writeln!(out, "{key},{},{score}", age(node as u32))?;
        }
        out.into_inner()?.sync_all()?;
        let mut out = BufWriter::new(File::create(&paths[1])?);
        writeln!(out, "from,to,weight")?;
        for edge in &self.edges {
            writeln!(
                out,
                "{},{},{}",
                keys[edge[0] as usize],
                keys[edge[1] as usize],
                weight(*edge)
            )?;
        }
        out.into_inner()?.sync_all().map(|()| paths)
    }
}

//! Whole requests beside SQLite. Each begins its own transaction, and uses only the public API.
//!
//! The arguments choose graphs and rows. `CAPNGRAPH_BENCH_DIR` names a directory in which the loaded
//! stores are kept between runs.

mod beside;
#[cfg(feature = "query")]
mod cypher;
mod reads;
mod stores;
mod writes;

use std::path::PathBuf;

use anyhow::Result;
use capngraph_benches::{chosen, scratch};
use stores::Stores;

capngraph::include_schema!(
    /// People who know each other.
    mod people
);

const GRAPHS: [&str; 3] = ["people", "twitter", "air-routes"];

type Row = fn(&Stores) -> Result<Comparison>;

const ROWS: [(&str, Row); 13] = [
    ("key", reads::key),
    ("key_hop", reads::key_hop),
    ("edge_filter", reads::edge_filter),
    ("two_hop_filter", reads::two_hop_filter),
    ("count_edges", reads::count_edges),
    ("count_number", reads::count_number),
    ("count_text", reads::count_text),
    ("two_hop", reads::two_hop),
    ("beside_two_hop", beside::two_hop),
    ("beside_key_hop", beside::key_hop),
    ("insert", writes::insert),
    ("update", writes::update),
    ("commits", writes::commits),
];

/// The median nanoseconds of one operation, for capngraph and for what it is compared with.
struct Comparison {
    ours: f64,
    peer: f64,
    peer_name: &'static str,
}

impl Comparison {
    fn with_sqlite([ours, peer]: [f64; 2]) -> Self {
        Self { ours, peer, peer_name: "SQLite" }
    }
}

fn main() -> Result<()> {
    if let Some(path) = std::env::var_os(beside::WRITER) {
        return beside::write_until_input_ends(path.as_ref());
    }
    let rows = [&ROWS.map(|(name, _)| name)[..], &["cypher"]].concat();
    let names = chosen(&[&GRAPHS[..], &rows].concat(), &[])?;
    // Naming no member of a group chooses all its members.
    let is_chosen = |name: &str, group: &[&str]| {
        names.iter().any(|given| given == name)
            || !names.iter().any(|given| group.contains(&given.as_str()))
    };
    let temporary = scratch()?;
    let kept = std::env::var_os("CAPNGRAPH_BENCH_DIR").map(PathBuf::from);
    let directory = kept.as_deref().unwrap_or(temporary.path());
    for graph in GRAPHS.into_iter().filter(|graph| is_chosen(graph, &GRAPHS)) {
        let stores = Stores::open_or_load(&directory.join(graph), graph)?;
        println!("{graph}: {} nodes, {} edges", stores.data.nodes(), stores.data.edges.len());
        for (name, row) in ROWS.into_iter().filter(|(name, _)| is_chosen(name, &rows)) {
            let Comparison { ours, peer, peer_name } = row(&stores)?;
            println!(
                "  {name:15} {ours:12.0} ns, {peer_name:6} {peer:12.0} ns: {:6.2}× as fast, {:.2}× the time",
                peer / ours,
                ours / peer
            );
        }
        #[cfg(feature = "query")]
        if is_chosen("cypher", &rows) {
            cypher::run(&stores, &directory.join(graph))?;
        }
    }
    Ok(())
}

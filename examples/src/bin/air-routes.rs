//! `air-routes DB [DIR]` loads the air-routes files in `DIR`, if given, and answers some questions.

use std::path::PathBuf;

use anyhow::{Context, Result};
use capngraph::Graph;
use capngraph_examples::air_routes;

fn main() -> Result<()> {
    let mut arguments = std::env::args_os().skip(1).map(PathBuf::from);
    let db = arguments.next().context("usage: air-routes DB [DIR]")?;
    let graph = Graph::open(db, &air_routes::SCHEMA)?;
    if let Some(directory) = arguments.next() {
        air_routes::load(&graph, &directory)?;
    }
    for (question, answer) in air_routes::answers(&graph.read()?)? {
        println!("{question}: {answer}");
    }
    Ok(())
}

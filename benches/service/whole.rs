//! Whole-graph algorithms on a snapshot, beside the same kernels on a ready CSR.

use anyhow::{Result, ensure};
use capngraph::algorithms::on_arrays::{Csr, components, ranks};
use capngraph_benches::arrays::Arrays;
use capngraph_benches::social::Follows;
use capngraph_benches::{medians, timed};

use crate::Bench;

const DAMPING: f64 = 0.85;
const ROUNDS: u32 = 20;

/// Times two ways to one answer.
fn compare<T>(
    name: &str,
    ways: [&dyn Fn() -> Result<Vec<T>>; 2],
    same: impl Fn(&T, &T) -> bool,
) -> Result<()> {
    let expected = ways[1]()?;
    let [ours, plain] = medians(9, |way| {
        let (found, nanos) = timed(ways[way]);
        let found = found?;
        let equal = found.len() == expected.len()
            && found.iter().zip(&expected).all(|(found, expected)| same(found, expected));
        ensure!(equal, "the answers of {name} differ");
        Ok(nanos / 1e6)
    })?;
    println!("{name}: {ours:.0} ms, and {plain:.0} ms on the CSR: {:.2}×", ours / plain);
    Ok(())
}

pub fn algorithms(bench: &Bench) -> Result<()> {
    let ours = bench.ours()?;
    let arrays = Arrays::new(&bench.data);
    let nodes = bench.data.nodes();
    let [outgoing, incoming] = arrays
        .rows
        .each_ref()
        .map(|rows| Csr::from_fn(nodes as usize, |node| rows.of(node as u32).iter().copied()));
    let degrees: Vec<_> = (0..nodes).map(|node| arrays.rows[0].of(node).len() as u64).collect();
    let txn = ours.graph.read()?;

    let on_store = || {
        let ranks = txn.algorithms(Follows::OUT).pagerank(DAMPING, ROUNDS)?;
        Ok(ranks.iter().map(|(_, rank)| rank).collect())
    };
    let on_arrays = || Ok(ranks(&incoming, &degrees, DAMPING, ROUNDS));
    compare("PageRank", [&on_store, &on_arrays], |a: &f64, b| (a - b).abs() <= b * 1e-9)?;

    let on_store = || {
        let least = txn.algorithms(Follows::OUT).wcc()?;
        Ok(least.iter().map(|(_, least)| least.sequence() as u32 - 1).collect())
    };
    compare("WCC", [&on_store, &|| Ok(components(&outgoing)?)], u32::eq)
}

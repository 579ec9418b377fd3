//! What the fuzz targets share. `fuzz/run` says how to run them.

pub mod files;

use capngraph::{Error, Graph, Schema, WriteTxn};
use capngraph_tests::{Scratch, quick, scratch_with};
use xxhash_rust::xxh3::xxh3_64;

/// Whether an input is among the one in `every` that get a slow test too.
pub fn is_sampled(input: &[u8], every: u64) -> bool {
    xxh3_64(input).is_multiple_of(every)
}

/// Runs `body` in a write transaction and commits nothing, so that one store serves every input.
pub fn rolled_back(graph: &Graph, body: impl FnOnce(&mut WriteTxn<'_>)) {
    _ = graph.write(|txn| {
        body(txn);
        Err::<(), _>(Error::ReadOnly)
    });
}

/// Reads bytes as changes to something `length` bytes long: each a position and its new byte.
pub fn edits(recipe: &[u8], length: usize) -> impl Iterator<Item = (usize, u8)> {
    let edit = move |&[high, low, byte]: &[u8; 3]| {
        Some((usize::from(u16::from_be_bytes([high, low])).checked_rem(length)?, byte))
    };
    recipe.as_chunks().0.iter().filter_map(edit)
}

/// A graph that these statements have filled, each in a transaction of its own.
pub fn graph_of(schema: &Schema, statements: &[&str]) -> Scratch {
    let graph = scratch_with(quick(), schema);
    for statement in statements {
        graph.write(|txn| txn.query(statement, ()).map(drop)).expect(statement);
    }
    graph
}

/// Runs a statement within small limits, and writes out its rows.
pub fn run_statement(txn: &mut WriteTxn<'_>, text: &str) {
    let options = capngraph::query::QueryOptions::new()
        .timeout(std::time::Duration::from_millis(50))
        .memory_limit(1 << 20)
        .threads(1);
    let parameters = capngraph::params! {"name" => "Ann", "n" => 2, "list" => vec![1, 2]};
    match txn.query_with(text, parameters, &options) {
        Ok(rows) => {
            let txn = rows.txn();
            let columns = rows.columns().to_vec();
            for row in rows.take(200).map_while(Result::ok) {
                _ = capngraph::files::row_json(txn, &columns, row.values());
            }
        }
        Err(error) => _ = error.to_string(),
    }
}

//! `UNWIND` into `MERGE` of indexed nodes and their edges, in one durable commit on an empty graph.

use std::path::Path;

use anyhow::Result;
use capngraph::query::Value;
use capngraph::{Graph, Schema};
use capngraph_benches::{heap, scratch, timed};
use fastrand::Rng;
use serde_json::json;

const TEXT: &str = "UNWIND $rows AS row
    MERGE (a:User {id: row.source}) MERGE (b:User {id: row.target}) MERGE (a)-[:Follows]->(b)";

/// The rows join random pairs among half as many nodes. They are also written to a file in `directory`.
pub fn measure(name: &str, rows: i64, directory: &Path) -> Result<serde_json::Value> {
    let mut rng = Rng::with_seed(3);
    let pairs: Vec<_> = (0..rows).map(|_| [(); 2].map(|()| rng.i64(0..rows / 2))).collect();
    std::fs::write(directory.join(format!("{name}.json")), json!(pairs).to_string())?;
    let row = |&[source, target]: &[i64; 2]| {
        Value::map([("source", source.into()), ("target", target.into())])
    };
    let list = Value::list(pairs.iter().map(row));

    let store = scratch()?;
    let graph = Graph::open(store.path().join("graph"), &Schema::open_graph())?;
    let key = "CREATE CONSTRAINT FOR (u:User) REQUIRE u.id IS UNIQUE";
    graph.write(|txn| txn.query(key, ()).map(drop))?;
    let merge = || graph.write(|txn| txn.query(TEXT, [("rows", list.clone())]).map(drop));
    let ((outcome, nanos), gibibytes) = heap::watched(|| timed(merge))?;
    outcome?;

    let txn = graph.read()?;
    let counts = txn.query("RETURN count { () }, count { ()-->() }", ())?.single()?;
    let counts = [counts.get::<u64>(0)?, counts.get(1)?];
    let millis = nanos / 1e6;
    println!("  {name:12} {millis:10.3} ms {:6.1} MiB", gibibytes * 1024.0);
    Ok(json!({
        "name": name, "graph": "empty", "text": TEXT, "counts": counts, "millis": millis,
        "peak_mebibytes": gibibytes * 1024.0,
    }))
}

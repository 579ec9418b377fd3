//! The time from the text of a new query to its plan.

use anyhow::Result;
use capngraph::Graph;
use capngraph_benches::timed;
use serde_json::json;

const TEXTS: usize = 200;

/// No two texts are the same, so no plan comes from the cache. No row is taken.
pub fn measure(graph: &Graph) -> Result<serde_json::Value> {
    let text = |number| {
        format!(
            "MATCH (a:Person {{id: $personId}})-[:KNOWS]->(b:Person)-[:KNOWS]->(c:Person) \
             WHERE c.birthday > {number} RETURN c.firstName AS name"
        )
    };
    let texts: Vec<_> = (0..TEXTS).map(text).collect();
    let txn = graph.read()?;
    let (outcome, nanos) =
        timed(|| texts.iter().try_for_each(|text| txn.query(text, [("personId", 0)]).map(drop)));
    outcome?;
    let millis = nanos / 1e6 / TEXTS as f64;
    println!("  {:12} {millis:10.3} ms", "planning");
    Ok(json!({"name": "planning", "graph": "social", "texts": texts, "millis": millis}))
}

//! All that a store holds, as text that two stores can be compared by.

use capngraph::{AnyEdge, AnyElement, AnyNode, Direction, Graph, Result};

/// A line for the schema, the counts, each rule, each name and counter, each record and each node's
/// edges. Unlike `==`, that takes NaN to be NaN.
pub fn contents(graph: &Graph) -> Vec<String> {
    lines(graph).unwrap()
}

fn lines(graph: &Graph) -> Result<Vec<String>> {
    let txn = graph.read()?;
    let mut lines = vec![format!("{} {:?}", txn.schema_version(), txn.schema()?.sources())];
    lines.push(format!("{:?}", txn.counts()?));
    lines.extend(txn.rules().map(|rule| format!("{rule:?}")));
    // A counter that is zero may be missing.
    let is_counter =
        |(key, value): &(&[u8], &[u8])| key.starts_with(b"type") && !value.ends_with(&[0; 16]);
    let counters = txn.raw_entries("meta")?.into_iter().filter(is_counter);
    for table in ["dictionary", "index", "labels"] {
        lines.extend(txn.raw_entries(table)?.into_iter().map(|entry| format!("{table} {entry:?}")));
    }
    lines.extend(counters.map(|entry| format!("{entry:?}")));
    for record in txn.scan::<AnyElement>() {
        let record = record?;
        let ends = record.cast::<AnyEdge>().map(|edge| (edge.source(), edge.target()));
        let values = (record.labels()?, record.fields()?, record.properties()?);
        lines.push(format!("{:?} {} {ends:?} {values:?}", record.id(), record.type_name()));
        if let Some(node) = record.cast::<AnyNode>() {
            lines.push(format!(
                "{:?}",
                txn.edges(node.id(), Direction::Both)?.collect::<Result<Vec<_>>>()?
            ));
        }
    }
    Ok(lines)
}

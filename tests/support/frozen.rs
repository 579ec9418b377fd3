//! What the program that freezes a format shares with the tests that open its files.

use std::collections::BTreeMap;
use std::fmt::Write;

use capngraph::files::{record_json, value_json};
use capngraph::{AnyElement, AnyNode, Direction, Field, Graph, Result, RuleKind};

capngraph::include_schema!(
    /// The schema that the frozen store began with.
    pub mod first
);
capngraph::include_schema!(
    /// The one that it evolved to.
    pub mod second
);

fn numbers(ids: impl Iterator<Item = Result<u64>>) -> Result<String> {
    Ok(format!("{:x?}", ids.collect::<Result<Vec<_>>>()?))
}

/// All that a store holds, through the public API alone, in a form that no release changes.
pub fn describe(graph: &Graph) -> Result<String> {
    let txn = graph.read()?;
    let mut text = String::new();
    let mut line = |line: String| _ = writeln!(text, "{line}");
    line(format!("schema {}", txn.schema_version()));
    for file in txn.schema()?.sources() {
        line(format!("file {} {}", file.name(), value_json(&file.text().into())));
    }
    let counts = txn.counts()?;
    for (name, count) in counts.nodes.iter().chain(&counts.edges) {
        line(format!("type {name} {count}"));
    }
    for (label, count) in &counts.labels {
        let ids = numbers(txn.scan_label(label).ids().map(|id| Ok(id?.raw())))?;
        line(format!("label {label} {count} {ids}"));
    }
    for (name, rule) in txn.rules().map(|rule| (&rule.name, rule)).collect::<BTreeMap<_, _>>() {
        let fields = rule.fields.join("+");
        line(format!("rule {name} {} {:?} {fields} {}", rule.type_name, rule.kind, rule.declared));
        if matches!(rule.kind, RuleKind::Index | RuleKind::Unique | RuleKind::Key) {
            let first = Field::named(rule.fields[0].clone());
            let ids = txn.scan_by_name(&rule.type_name).order_by(first).ids();
            line(format!("order {}", numbers(ids.map(|id| Ok(id?.raw())))?));
        }
    }
    for record in txn.scan::<AnyElement>() {
        let record = record?;
        line(record_json(&txn, &record)?);
        let Some(node) = record.cast::<AnyNode>() else { continue };
        for (word, direction) in [("out", Direction::Out), ("in", Direction::In)] {
            let links = txn.edges(node.id(), direction)?.collect::<Result<Vec<_>>>()?;
            let ids = links.iter().flat_map(|link| [link.far.raw(), link.edge.raw()].map(Ok));
            line(format!("{word} {}", numbers(ids)?));
        }
    }
    Ok(text)
}

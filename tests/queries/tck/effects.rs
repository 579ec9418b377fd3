//! Side effects as the TCK defines them, found by reading the graph without a query.

use std::collections::{BTreeMap, BTreeSet};

use capngraph::{AnyEdge, AnyElement, Graph, Result};

/// The counts that are not zero, by names such as `+nodes`.
pub type Effects = BTreeMap<String, usize>;

/// All that a later query could observe.
#[derive(Default)]
pub struct Contents {
    nodes: BTreeSet<u64>,
    edges: BTreeSet<u64>,
    /// The id, the key and the value.
    properties: BTreeSet<(u64, String, String)>,
    labels: BTreeSet<String>,
}

impl Contents {
    pub fn read(graph: &Graph) -> Result<Self> {
        let mut contents = Self::default();
        for record in graph.read()?.scan::<AnyElement>() {
            let record = record?;
            let id = record.id().raw();
            match record.cast::<AnyEdge>() {
                Some(_) => contents.edges.insert(id),
                None => contents.nodes.insert(id),
            };
            contents.labels.extend(record.labels()?.into_iter().map(String::from));
            for (key, value) in record.properties()? {
                contents.properties.insert((id, key.into(), format!("{value:?}")));
            }
        }
        Ok(contents)
    }

    pub fn effects_since(&self, before: &Self) -> Effects {
        let mut effects = Effects::new();
        for (sign, more, fewer) in [('+', self, before), ('-', before, self)] {
            let counts = [
                ("nodes", more.nodes.difference(&fewer.nodes).count()),
                ("relationships", more.edges.difference(&fewer.edges).count()),
                ("properties", more.properties.difference(&fewer.properties).count()),
                ("labels", more.labels.difference(&fewer.labels).count()),
            ];
            for (name, count) in counts {
                if count > 0 {
                    effects.insert(format!("{sign}{name}"), count);
                }
            }
        }
        effects
    }
}

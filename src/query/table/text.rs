//! The values of a gathered result, as people read them.

use std::fmt;
use std::sync::Arc;

use super::{DetachedRecord, ResultTable};
use crate::query::value::Value;
use crate::query::vocabulary::quoted_name;

impl fmt::Display for DetachedRecord {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.is_edge { "[" } else { "(" })?;
        self.labels.iter().try_for_each(|label| write!(f, ":{}", quoted_name(label)))?;
        if !self.properties.is_empty() {
            let space = if self.labels.is_empty() { "" } else { " " };
            write!(f, "{space}{}", Value::Map(self.properties.clone()))?;
        }
        f.write_str(if self.is_edge { "]" } else { ")" })
    }
}

impl DetachedRecord {
    /// A path through these nodes and edges, written as a pattern.
    #[doc(hidden)] // For the Python package.
    pub fn path_pattern<'a>(
        nodes: impl IntoIterator<Item = &'a Arc<Self>>,
        edges: impl IntoIterator<Item = &'a Arc<Self>>,
    ) -> String {
        let mut edges = edges.into_iter();
        let mut out = String::new();
        for node in nodes {
            out += &node.to_string();
            let Some(edge) = edges.next() else { break };
            out += &match &edge.ends {
                Some([source, _]) if source.id == node.id => format!("-{edge}->"),
                Some(_) => format!("<-{edge}-"),
                None => format!("-{edge}-"),
            };
        }
        out
    }
}

impl ResultTable {
    /// A value of this result as a cell of a table shows it. Nodes, edges and paths are patterns, and
    /// text has no quotes except inside a list or a map.
    pub fn text(&self, value: &Value<'_>) -> String {
        value.as_str().map_or_else(|| self.literal(value), String::from)
    }

    fn literal(&self, value: &Value<'_>) -> String {
        match value {
            Value::Node(node) => self.pattern(node.raw()),
            Value::Edge(edge) => self.pattern(edge.raw()),
            Value::Path(path) => {
                let nodes = path.nodes().iter().filter_map(|node| self.record(*node));
                let edges = path.edges().iter().filter_map(|edge| self.record(*edge));
                DetachedRecord::path_pattern(nodes, edges)
            }
            Value::List(items) => {
                let items: Vec<_> = items.iter().map(|item| self.literal(item)).collect();
                format!("[{}]", items.join(", "))
            }
            Value::Map(map) => {
                let entry = |(key, item)| format!("{}: {}", quoted_name(key), self.literal(item));
                format!("{{{}}}", map.iter().map(entry).collect::<Vec<_>>().join(", "))
            }
            other => other.to_string(),
        }
    }

    fn pattern(&self, id: u64) -> String {
        self.records.get(id).map(ToString::to_string).unwrap_or_default()
    }
}

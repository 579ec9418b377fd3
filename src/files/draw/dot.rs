//! A drawing in Graphviz's DOT language.

use std::fmt::Write;

use super::{Drawing, Item};

impl Drawing {
    /// The drawing for Graphviz. A type lists its fields, and a record has them as its tooltip.
    pub fn dot(&self) -> String {
        let mut out = format!("digraph {{\n  label=\"{}\";\n", escaped(&self.heading()));
        out.push_str("  rankdir=LR;\n  node [shape=box, style=rounded];\n");
        for (at, node) in self.nodes.iter().enumerate() {
            _ = writeln!(out, "  n{at} [{}];", self.attributes(node, &node.heading));
        }
        for (edge, [from, to]) in &self.edges {
            _ = writeln!(out, "  n{from} -> n{to} [{}];", self.attributes(edge, &edge.caption));
        }
        out + "}\n"
    }

    fn attributes(&self, item: &Item, label: &str) -> String {
        let label = escaped(label);
        let lines = item.fields.iter().map(|(name, value)| escaped(&format!("{name}: {value}")));
        if self.is_schema {
            format!(r#"label="{label}\n{}""#, lines.map(|line| line + r"\l").collect::<String>())
        } else {
            // Graphviz limits the length of a quoted string, but not of a sum of them.
            format!(r#"label="{label}", tooltip="{}""#, Vec::from_iter(lines).join(r#"\n" + ""#))
        }
    }
}

/// Between quotes, Graphviz reads backslash sequences and HTML entities.
fn escaped(text: &str) -> String {
    text.replace('\\', r"\\").replace('"', "\\\"").replace('&', "&amp;")
}

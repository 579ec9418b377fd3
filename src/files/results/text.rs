//! The values in a query's result, as people read them.

use std::fmt::Write;

use crate::error::Result;
use crate::graph::ReadTxn;
use crate::id::Id;
use crate::marker::Element;
use crate::query::{Map, Path, Value, labels, properties, quoted_name};

/// One value of a query's result, as a cell of a table shows it.
///
/// Nodes, edges and paths are written as patterns, with their properties. Text has no quotes,
/// except inside a list or a map. Control characters are left as they are.
///
/// ```
/// # let graph = flights::sample()?;
/// let txn = graph.read()?;
/// let text = "MATCH (:Airport {code: 'AUS'})-[r]->(:Airport {code: 'LHR'}) RETURN r";
/// let row = txn.query(text, ())?.next().expect("there is one")?;
/// assert_eq!(capngraph::files::result_text(&txn, &row.values()[0])?, "[:Route {dist: 4901}]");
/// # Ok::<(), capngraph::Error>(())
/// ```
///
/// # Errors
///
/// [`Corrupt`](crate::Error::Corrupt) if a node or an edge cannot be read.
pub fn result_text(txn: &ReadTxn<'_>, value: &Value<'_>) -> Result<String> {
    Ok(match value {
        Value::Text(text) => str::to_owned(text),
        _ => {
            let mut writer = Writer { txn, out: String::new() };
            writer.value(value)?;
            writer.out
        }
    })
}

struct Writer<'a> {
    txn: &'a ReadTxn<'a>,
    out: String,
}

impl Writer<'_> {
    fn value(&mut self, value: &Value<'_>) -> Result<()> {
        match value {
            Value::List(items) => self.list(items)?,
            Value::Map(map) => self.map(map)?,
            Value::Node(node) => self.element(*node, ['(', ')'])?,
            Value::Edge(edge) => self.element(*edge, ['[', ']'])?,
            Value::Path(path) => self.path(path)?,
            _ => _ = write!(self.out, "{value}"),
        }
        Ok(())
    }

    fn list(&mut self, items: &[Value<'_>]) -> Result<()> {
        self.out.push('[');
        for (position, item) in items.iter().enumerate() {
            if position > 0 {
                self.out.push_str(", ");
            }
            self.value(item)?;
        }
        self.out.push(']');
        Ok(())
    }

    fn map(&mut self, map: &Map<'_>) -> Result<()> {
        self.out.push('{');
        for (position, (name, value)) in map.iter().enumerate() {
            if position > 0 {
                self.out.push_str(", ");
            }
            self.out.push_str(&quoted_name(name));
            self.out.push_str(": ");
            self.value(value)?;
        }
        self.out.push('}');
        Ok(())
    }

    fn element<T: Element>(&mut self, id: Id<T>, [open, close]: [char; 2]) -> Result<()> {
        let txn = self.txn;
        self.out.push(open);
        if let Some(record) = txn.get(id)? {
            let labels = labels(&record)?;
            for label in &labels {
                self.out.push(':');
                self.out.push_str(&quoted_name(label));
            }
            let properties = properties(&record)?;
            if !properties.is_empty() {
                if !labels.is_empty() {
                    self.out.push(' ');
                }
                self.map(&properties)?;
            }
        } else {
            _ = write!(self.out, "deleted {}", txn.cx.catalog.show(id.raw()));
        }
        self.out.push(close);
        Ok(())
    }

    fn path(&mut self, path: &Path) -> Result<()> {
        for (position, node) in path.nodes().iter().enumerate() {
            self.element(*node, ['(', ')'])?;
            let Some(edge) = path.edges().get(position) else { break };
            // The direction of a deleted edge is no longer known.
            let is_forward = self.txn.get(*edge)?.map(|edge| edge.source() == *node);
            self.out.push_str(if is_forward == Some(false) { "<-" } else { "-" });
            self.element(*edge, ['[', ']'])?;
            self.out.push_str(if is_forward == Some(true) { "->" } else { "-" });
        }
        Ok(())
    }
}

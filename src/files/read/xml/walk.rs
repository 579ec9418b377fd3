//! Walks the `<node>` and `<edge>` elements of a document, which GraphML and GEXF nest alike.

use super::parser::{Element, Event, Parser};
use crate::files::Dialect;
use crate::files::read::Opened;
use crate::files::read::rows::{self, Cells, RowBuilder, RowReader};
use crate::value::Value;

/// A node or edge whose end tag has not been reached.
pub(super) struct Open {
    pub element: Element,
    /// The parser's depth just inside it.
    pub depth: usize,
    pub values: Vec<(String, Value<'static>)>,
    /// The text that a drawing program shows on it.
    pub drawn_label: Option<String>,
}

impl Open {
    /// Adds an item to the list of this name.
    pub fn append(&mut self, name: &str, item: Value<'static>) {
        match self.values.iter_mut().find(|(other, _)| other == name) {
            Some((_, Value::List(items))) => items.push(item),
            _ => self.values.push((name.into(), Value::List(vec![item]))),
        }
    }
}

/// The place in a document.
pub(super) struct Walk {
    pub parser: Parser,
    pub dialect: Dialect,
    pub edges: bool,
    /// The open nodes and edges. There are several where a node holds a graph.
    pub open: Vec<Open>,
}

impl Walk {
    /// The name of the elements that are being read.
    pub fn wanted(&self) -> &'static str {
        if self.edges { "edge" } else { "node" }
    }

    /// Opens the node or edge whose start tag has just been read.
    pub fn enter(&mut self, element: Element) {
        self.parser.start_record();
        self.open.push(Open {
            element,
            depth: self.parser.depth,
            values: Vec::new(),
            drawn_label: None,
        });
    }

    /// The cells for an edge's ends. A node has none.
    pub fn end_cells(&self, element: &Element) -> Result<Cells, String> {
        if !self.edges {
            return Ok(Vec::new());
        }
        Ok(rows::end_ids(element.required_id("source")?, element.required_id("target")?))
    }
}

/// What the elements of one format mean.
pub(super) trait Vocabulary: Send {
    /// Deals with a start tag, and may read on to the element's end.
    fn start(
        &mut self,
        walk: &mut Walk,
        element: Element,
        rows: &mut RowBuilder,
    ) -> Result<(), String>;

    /// The row for a node or edge that has just ended.
    fn cells(&self, walk: &Walk, open: Open) -> Result<Cells, String>;
}

struct Reader<V> {
    walk: Walk,
    vocabulary: V,
}

/// `parser` is just inside the root element.
pub(super) fn source(
    vocabulary: impl Vocabulary + 'static,
    parser: Parser,
    dialect: &Dialect,
    edges: bool,
) -> Opened {
    let walk = Walk { parser, dialect: dialect.clone(), edges, open: Vec::new() };
    rows::source(Reader { walk, vocabulary }, RowBuilder::default())
}

impl<V: Vocabulary> RowReader for Reader<V> {
    fn read(&mut self, rows: &mut RowBuilder) -> Result<bool, String> {
        let walk = &mut self.walk;
        if walk.open.is_empty() {
            walk.parser.start_record();
        }
        rows.warn(walk.parser.take_warnings());
        match walk.parser.next()? {
            Event::Start(element) => self.vocabulary.start(walk, element, rows)?,
            Event::End => {
                let depth = walk.parser.depth;
                let closed = walk.open.pop_if(|open| open.depth > depth);
                if let Some(open) = closed.filter(|open| open.element.name == walk.wanted()) {
                    rows.push(open.element.line, "", self.vocabulary.cells(walk, open));
                }
            }
            Event::Text(_) => {}
            Event::Eof => return Ok(false),
        }
        Ok(true)
    }
}

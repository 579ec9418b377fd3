//! Reads graphs in XML: GraphML and GEXF.

mod gexf;
mod graphml;
mod parser;
mod walk;

use parser::{Event, Parser};

use super::decode::Text;
use super::detect::unsupported;
use super::{FileInfo, Opened};
use crate::files::error::quoted;
use crate::files::number;
use crate::files::{Dialect, json};
use crate::value::Value;

/// Whether text starts as XML or HTML does. A header such as `<id>,<name>` does not, nor does RDF.
pub(super) fn starts_as_xml(text: &str) -> bool {
    let Some(rest) = text.strip_prefix('<') else { return false };
    if rest.starts_with(['?', '!']) {
        return true;
    }
    let is_name = |c: char| c.is_alphanumeric() || ":_-.".contains(c);
    let (name, after) = rest.split_at(rest.find(|c| !is_name(c)).unwrap_or(rest.len()));
    let Some((attributes, after)) = after.split_once('>') else { return false };
    let has_attributes = attributes.starts_with(char::is_whitespace) && attributes.contains('=');
    let has_child = after.trim_start().starts_with('<') && after.contains("</");
    let is_known_root = ["graphml", "gexf"].contains(&name);
    !name.is_empty()
        && (is_known_root || has_attributes || (attributes.trim().is_empty() && has_child))
}

pub(super) fn open(text: Text, dialect: &Dialect, edges: bool, info: &mut FileInfo) -> Opened {
    let start = text.pending.trim_start().get(..14).unwrap_or_default();
    let html = || unsupported("a web page", "download the file itself, or save its table as CSV");
    if start.eq_ignore_ascii_case("<!doctype html") {
        return Err(html());
    }
    let mut parser = Parser::new(text, dialect);
    let root = loop {
        match parser.next()? {
            Event::Start(root) => break root,
            Event::Eof => return Err("it has no XML element".into()),
            Event::Text(_) | Event::End => {}
        }
    };
    match root.name.as_str() {
        "graphml" => {
            info.set_graph_format("GraphML", edges);
            walk::source(graphml::GraphMl::new(&root, info), parser, dialect, edges)
        }
        "gexf" => {
            info.set_graph_format("GEXF", edges);
            walk::source(gexf::Gexf::default(), parser, dialect, edges)
        }
        "html" | "HTML" | "table" => Err(html()),
        "RDF" => {
            Err(unsupported("RDF/XML", "write it as CSV with the columns subject,predicate,object"))
        }
        "graph" => Err(unsupported("XGMML", "open it in Cytoscape, and export it as GraphML")),
        "gxl" => Err(unsupported("GXL", "convert it to GML with Graphviz's gxl2gv and gv2gml")),
        "Workbook" => Err(unsupported("an Excel 2003 XML spreadsheet", "save it as .xlsx or CSV")),
        other => {
            let name = format!("XML with the root element {}", quoted(other));
            Err(unsupported(&name, "convert it to GraphML, GEXF, JSON or CSV"))
        }
    }
}

/// The type that a file declares for an attribute.
#[derive(Clone, Copy, PartialEq)]
enum AttributeType {
    Bool,
    Integer,
    Float,
    List,
    Text,
}

impl AttributeType {
    fn named(name: Option<&str>) -> Self {
        match name.unwrap_or_default().to_ascii_lowercase().as_str() {
            "boolean" | "bool" => Self::Bool,
            "int" | "integer" | "long" | "short" | "byte" | "biginteger" => Self::Integer,
            "float" | "double" | "bigdecimal" => Self::Float,
            other if other.starts_with("list") => Self::List,
            _ => Self::Text,
        }
    }

    /// The value that the text spells. What does not fit the type stays text, so nothing is lost.
    fn value(self, text: String, dialect: &Dialect) -> Value<'static> {
        let trimmed = text.trim();
        let typed = match self {
            Self::Text => None,
            _ if trimmed.is_empty() => Some(Value::Null),
            Self::Bool => number::truth(trimmed).map(Value::Bool),
            Self::Integer => trimmed.parse().ok().map(Value::Int),
            Self::Float if trimmed.len() > 24 && !number::survives_as_float(trimmed) => None,
            Self::Float => trimmed.parse().ok().map(Value::Float),
            Self::List => {
                json::parse_cell(trimmed, dialect).ok().filter(|_| trimmed.starts_with('['))
            }
        };
        typed.unwrap_or_else(|| text.into())
    }
}

//! Reads JSON: objects that are rows, Neo4j's APOC exports, and node-link documents.

mod document;
mod objects;
mod records;
mod scanner;

use scanner::Scanner;

use super::decode::Text;
use super::rows::{self, RowBuilder};
use super::{FileInfo, Opened};
use crate::files::Input;

/// Whether text starts as JSON objects do. A header such as `[id],[name]` does not.
pub(super) fn starts_as_json(text: &str) -> bool {
    match text.strip_prefix('[') {
        Some(rest) => rest.trim_start().starts_with(['{', ']']),
        None => {
            text.strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with(['"', '}']))
        }
    }
}

pub(super) fn open(text: Text, input: &Input, edges: bool, info: &mut FileInfo) -> Opened {
    let mut scanner = Scanner::new(text);
    if document::is_graph(&mut scanner, &input.dialect)? {
        info.set_graph_format("a JSON graph", edges);
        let reader = document::Document::new(scanner, &input.dialect, edges)?;
        return rows::source(reader, RowBuilder::default());
    }
    let mut reader = objects::Objects::new(scanner, &input.dialect, edges);
    info.format = "JSON".into();
    match reader.first_kind()? {
        records::Kind::Apoc => {
            info.set_graph_format("APOC JSON", edges);
            info.has_internal_ids = true;
        }
        records::Kind::Exported if input.whole_graph => {
            info.set_graph_format("exported JSON", edges);
            reader.select_exported();
        }
        _ => {}
    }
    rows::source(reader, RowBuilder::default())
}

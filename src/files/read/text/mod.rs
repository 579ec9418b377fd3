//! Reads the graph formats that are lines of text, and not tables.

mod adjacency;
mod gml;
mod matrix_market;
mod networkx;
mod pajek;

use foldhash::HashSet;

use super::batch::{DeclaredNode, Heading, Structure};
use super::decode::{Lines, Text};
use super::rows::{self, RowBuilder};
use super::{FileInfo, Opened, default_type_name};
use crate::files::{Dialect, json};
use crate::value::Value;

#[derive(Clone, Copy)]
pub(super) enum LineFormat {
    MatrixMarket,
    Gml,
    Pajek,
    /// Cytoscape's simple interaction format.
    Sif,
    /// NetworkX's adjacency list: a node, and then its neighbours.
    AdjacencyList,
    /// NetworkX's edge list with a dictionary on each line, and its delimiter.
    Dictionaries(char),
}

/// The format, if the text's start or the file's extension shows one of these.
pub(super) fn recognise(
    start: &str,
    extension: &str,
    dialect: &Dialect,
    edges: bool,
) -> Option<LineFormat> {
    let lines = start.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty());
    let lines: Vec<_> = lines.filter(|line| !line.starts_with(['#', '%'])).take(200).collect();
    if matrix_market::has_banner(start) {
        return Some(LineFormat::MatrixMarket);
    }
    if gml::starts_as_gml(&lines) || extension == "gml" {
        return Some(LineFormat::Gml);
    }
    if pajek::starts_as_pajek(&lines) {
        return Some(LineFormat::Pajek);
    }
    // These have no signature, so they give way to a user who describes the file as a table.
    if dialect.columns.is_some() || dialect.header == Some(true) {
        return None;
    }
    match extension {
        "mtx" => Some(LineFormat::MatrixMarket),
        "sif" => Some(LineFormat::Sif),
        "adjlist" => Some(LineFormat::AdjacencyList),
        _ if edges && adjacency::looks_like_sif(&lines) => Some(LineFormat::Sif),
        _ => networkx::delimiter(&lines).map(LineFormat::Dictionaries),
    }
}

pub(super) fn open(
    format: LineFormat,
    text: Text,
    dialect: &Dialect,
    edges: bool,
    info: &mut FileInfo,
) -> Opened {
    let mut builder = RowBuilder::default();
    let lines = Lines::new(text);
    match format {
        LineFormat::Gml => {
            info.set_graph_format("GML", edges);
            rows::source(gml::Gml::new(lines, dialect, edges), builder)
        }
        LineFormat::Pajek => {
            info.set_graph_format("Pajek", edges);
            rows::source(pajek::Pajek::new(lines, edges), builder)
        }
        LineFormat::MatrixMarket => {
            let reader = matrix_market::MatrixMarket::new(lines, edges, info, &mut builder)?;
            rows::source(reader, builder)
        }
        LineFormat::Sif | LineFormat::AdjacencyList => {
            let is_sif = matches!(format, LineFormat::Sif);
            let name = if is_sif { "SIF" } else { "an adjacency list" };
            let output = EdgeOutput::new(name, edges, info, &mut builder)?;
            rows::source(adjacency::Adjacency::new(lines, is_sif, dialect, output), builder)
        }
        LineFormat::Dictionaries(delimiter) => {
            let output = EdgeOutput::new("a NetworkX edge list", edges, info, &mut builder)?;
            rows::source(networkx::EdgeList::new(lines, delimiter, dialect, output), builder)
        }
    }
}

/// Whether a line is a comment in a format whose nodes may have names like `#rust`.
///
/// `first_is_tag` says that the line could be data, so that only a spaced `#` starts a comment.
fn is_comment(line: &str, dialect: &Dialect, first_is_tag: bool) -> bool {
    match &dialect.comment {
        Some(marks) => line.starts_with(|c| marks.contains(c)),
        None if first_is_tag => {
            line.starts_with('#')
                && line.trim_start_matches('#').chars().next().is_none_or(|c| c == ' ')
        }
        None => line.starts_with('#'),
    }
}

/// Turns the edges of a format that lists no nodes into the rows that were asked for.
pub(super) struct EdgeOutput {
    /// The nodes that have been given a row, if nodes were asked for.
    listed_nodes: Option<HashSet<(usize, String)>>,
    end_types: Option<[&'static str; 2]>,
}

impl EdgeOutput {
    /// Adds the first columns. `info.end_types` must already be set.
    pub fn new(
        format: &str,
        edges: bool,
        info: &mut FileInfo,
        rows: &mut RowBuilder,
    ) -> Result<Self, String> {
        info.format = format.into();
        if edges {
            rows.column(Heading::structural("source", Structure::EndKey(0)))?;
            rows.column(Heading::structural("target", Structure::EndKey(1)))?;
        } else {
            info.type_names.insert(0, default_type_name(false).into());
        }
        Ok(Self { listed_nodes: (!edges).then(HashSet::default), end_types: info.end_types })
    }

    /// Adds an edge. `attributes` have their columns, which [`column`](Self::column) gives.
    pub fn edge(
        &mut self,
        rows: &mut RowBuilder,
        line: u64,
        ends: [Value<'static>; 2],
        attributes: impl IntoIterator<Item = (usize, Value<'static>)>,
    ) {
        let ends = ends.into_iter().enumerate();
        if self.listed_nodes.is_some() {
            ends.for_each(|(side, key)| self.node(rows, DeclaredNode { line, side, key }));
        } else {
            rows.push_columns(line, "", ends.chain(attributes));
        }
    }

    /// The column for an attribute of the edges. It is of no use if nodes were asked for.
    pub fn column(&self, rows: &mut RowBuilder, heading: Heading) -> Result<usize, String> {
        if self.listed_nodes.is_some() { Ok(0) } else { rows.column(heading) }
    }

    /// Adds a node that may have no edge.
    pub fn node(&mut self, rows: &mut RowBuilder, node: DeclaredNode) {
        let Some(listed) = &mut self.listed_nodes else { return rows.declare_node(node) };
        let side = if self.end_types.is_some() { node.side } else { 0 };
        if listed.insert((side, json::spelling(&node.key).into())) {
            let mut cells = vec![(Heading::attribute("id"), node.key)];
            if let Some(types) = self.end_types {
                cells.push((Heading::structural("side", Structure::Type), types[side].into()));
            }
            rows.push(node.line, "", Ok(cells));
        }
    }

    pub fn note_undirected(&self, rows: &mut RowBuilder) {
        if self.listed_nodes.is_none() {
            rows.note_undirected();
        }
    }
}

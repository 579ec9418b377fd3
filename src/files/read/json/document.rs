//! Reads a graph that is one JSON object, with a list of nodes and a list of edges in it: the
//! node-link form of NetworkX and D3, Cytoscape's `elements`, and APOC's `nodes` and `rels`.

use super::records::{self, Entries, Kind, member};
use super::scanner::{Scanner, skip_separators, value_length};
use crate::files::read::batch::{Heading, Structure};
use crate::files::read::detect::unsupported;
use crate::files::read::rows::{Cells, RowBuilder, RowReader, id_value};
use crate::files::{Dialect, json};
use crate::value::Value;

const NODE_LISTS: [&str; 2] = ["nodes", "vertices"];
const EDGE_LISTS: [&str; 4] = ["links", "edges", "rels", "relationships"];
/// The members that may hold those lists instead of the document itself.
const WRAPPERS: [&str; 2] = ["elements", "graph"];
const END_NAMES: [[&str; 2]; 2] = [["source", "target"], ["from", "to"]];

/// The members of the object that starts `text`, as far as they are there, each with the text from
/// its value on. Also returns what follows the object, if it ends.
fn members(text: &str) -> (Vec<(&str, &str)>, Option<&str>) {
    let mut found = Vec::new();
    let mut rest = text.strip_prefix('{').unwrap_or_default();
    loop {
        rest = skip_separators(rest);
        if let Some(after) = rest.strip_prefix('}') {
            return (found, Some(after));
        }
        let length = json::string_length(rest.as_bytes()).filter(|_| rest.starts_with('"'));
        let Some((name, after)) = length.map(|length| rest.split_at(length)) else { break };
        let Some(value) = after.trim_start().strip_prefix(':').map(str::trim_start) else { break };
        found.push((name.trim_matches('"'), value));
        let Some(length) = value_length(value.as_bytes()) else { break };
        rest = &value[length..];
    }
    (found, None)
}

/// Whether the file is one object that holds a graph, and not the first of many rows.
///
/// A graph may be far larger than a row, so one list is enough if the object is still open.
pub(super) fn is_graph(scanner: &mut Scanner, dialect: &Dialect) -> Result<bool, String> {
    if scanner.peek()? != Some(b'{') {
        return Ok(false);
    }
    loop {
        let (mut found, after) = members(scanner.rest());
        if after.is_some_and(|after| !skip_separators(after).is_empty()) {
            return Ok(false);
        }
        let wrappers = found.iter().filter(|(name, _)| WRAPPERS.contains(name));
        let inner: Vec<_> = wrappers.flat_map(|(_, value)| members(value).0).collect();
        found.extend(inner);
        let has_list = |names: &[&str]| {
            found.iter().any(|(name, value)| names.contains(name) && value.starts_with(['[', '{']))
        };
        if has_list(&NODE_LISTS) && has_list(&["adjacency"]) {
            return Err(adjacency_refusal());
        }
        if has_list(&["@graph", "graphs"]) && after.is_none_or(|_| found.len() <= 3) {
            return Err(unsupported(
                "JSON-LD or a list of graphs",
                "write one graph as node-link JSON",
            ));
        }
        let is_networkx = found.iter().any(|(name, _)| *name == "multigraph");
        let lists = usize::from(has_list(&NODE_LISTS)) + usize::from(has_list(&EDGE_LISTS));
        // An object that is longer than a row may be can only be read as a graph.
        let is_long = after.is_none() && scanner.rest().len() * 2 > dialect.max_row_bytes();
        let is_alone = after.is_some() && found.len() == 1;
        if lists == 2 || (lists == 1 && (is_networkx || is_long || is_alone)) {
            return Ok(true);
        }
        if after.is_some() || is_long || scanner.has_read_all() {
            return Ok(false);
        }
        scanner.extend()?;
    }
}

fn adjacency_refusal() -> String {
    unsupported("NetworkX's adjacency JSON", "write it with networkx.node_link_data instead")
}

/// The list that the scanner is in.
#[derive(Clone, Copy)]
struct List {
    holds_edges: bool,
    /// Whether it is an object whose members' names are ids.
    is_keyed: bool,
}

/// How the edges name the nodes that stood before them.
#[derive(PartialEq)]
enum NodeIds {
    /// No node has been seen, or some id is a number. An end is an id.
    Given,
    /// Every id is text, so an end that is a number is a position in this list.
    Text(Vec<Box<str>>),
    /// The nodes have no ids. An end is a position if it is a number, and otherwise a key.
    Absent,
}

pub(super) struct Document {
    scanner: Scanner,
    dialect: Dialect,
    edges: bool,
    /// How many objects are open around the lists.
    depth: usize,
    list: Option<List>,
    nodes: u64,
    node_ids: NodeIds,
}

impl Document {
    pub fn new(mut scanner: Scanner, dialect: &Dialect, edges: bool) -> Result<Self, String> {
        scanner.peek()?;
        scanner.advance(1);
        let dialect = dialect.clone();
        Ok(Self {
            scanner,
            dialect,
            edges,
            depth: 1,
            list: None,
            nodes: 0,
            node_ids: NodeIds::Given,
        })
    }

    /// Enters a list or a wrapper, or passes a member that is neither.
    fn read_member(&mut self, rows: &mut RowBuilder) -> Result<(), String> {
        let name = self.scanner.member_name()?;
        let name = name.as_str();
        let holds_edges = EDGE_LISTS.contains(&name);
        match self.scanner.peek()? {
            Some(open @ (b'[' | b'{')) if holds_edges || NODE_LISTS.contains(&name) => {
                self.scanner.advance(1);
                self.list = Some(List { holds_edges, is_keyed: open == b'{' });
            }
            Some(b'{') if WRAPPERS.contains(&name) && self.depth == 1 && self.wraps_lists() => {
                self.scanner.advance(1);
                self.depth += 1;
            }
            Some(b'[') if name == "adjacency" => return Err(adjacency_refusal()),
            _ => {
                let value = self.scanner.value()?.trim();
                if self.edges && name == "directed" && value.eq_ignore_ascii_case("false") {
                    rows.note_undirected();
                }
            }
        }
        Ok(())
    }

    /// Whether the object at this place holds the graph. NetworkX's `graph` holds only attributes.
    fn wraps_lists(&self) -> bool {
        members(self.scanner.rest()).0.iter().any(|(name, value)| {
            let first_item = value.strip_prefix(['[', '{']).map(str::trim_start);
            (NODE_LISTS.contains(name) || EDGE_LISTS.contains(name))
                && first_item.is_some_and(|item| item.starts_with('{') || value.starts_with('{'))
        })
    }

    fn read_element(&mut self, list: List, rows: &mut RowBuilder) -> Result<(), String> {
        let name = if list.is_keyed { Some(self.scanner.member_name()?) } else { None };
        let line = self.scanner.line;
        let source = self.scanner.value()?.to_owned();
        if list.holds_edges && !self.edges {
            return Ok(());
        }
        // A node may be written as its id alone.
        let entries = match json::parse(&source, &self.dialect) {
            Ok(id @ (Value::Text(_) | Value::Int(_))) if !list.holds_edges => {
                Ok(vec![("id".into(), id)])
            }
            Ok(Value::Map(entries)) => Ok(unwrap_data(entries)),
            _ => records::parse_object(&source, &self.dialect),
        };
        if list.holds_edges {
            rows.push(line, &source, entries.and_then(|entries| self.edge_cells(entries)));
        } else if !self.edges {
            rows.push(line, &source, entries.map(|entries| self.node_cells(entries, name)));
        } else if let Ok(entries) = entries {
            self.remember_id(name.map(Value::from).as_ref().or(member(&entries, "id")));
        }
        self.nodes += u64::from(!list.holds_edges);
        Ok(())
    }

    fn remember_id(&mut self, id: Option<&Value<'_>>) {
        let is_text = |id: &&str| id.parse::<i64>().is_err();
        let text = id.and_then(Value::as_str).filter(is_text).map(Box::from);
        match (&mut self.node_ids, text) {
            (_, None) if id.is_none() && self.nodes == 0 => self.node_ids = NodeIds::Absent,
            (NodeIds::Given, Some(text)) if self.nodes == 0 => {
                self.node_ids = NodeIds::Text(vec![text])
            }
            (NodeIds::Text(ids), Some(text)) => ids.push(text),
            (NodeIds::Text(_), None) => self.node_ids = NodeIds::Given,
            _ => {}
        }
    }

    fn node_cells(&self, mut entries: Entries, name: Option<String>) -> Cells {
        if records::kind(&entries) == Kind::Apoc {
            return records::apoc_cells(entries);
        }
        let id = take(&mut entries, "id").or(name.map(Value::from));
        let id = match id {
            Some(id) => (Heading::structural("id", Structure::Id), as_id(&id)),
            None => (
                Heading::structural("position", Structure::InternalId("position")),
                self.nodes.into(),
            ),
        };
        [id].into_iter().chain(attributes(entries)).collect()
    }

    fn edge_cells(&self, mut entries: Entries) -> Result<Cells, String> {
        if records::kind(&entries) == Kind::Apoc {
            return Ok(records::apoc_cells(entries));
        }
        let has_both =
            |names: &[&str; 2]| names.iter().all(|name| member(&entries, name).is_some());
        let usual = END_NAMES.into_iter().find(has_both).unwrap_or(END_NAMES[0]);
        let mut cells = Vec::new();
        for (side, usual) in usual.into_iter().enumerate() {
            let name = self.dialect.end_column(side).unwrap_or(usual);
            let end = take(&mut entries, name).ok_or_else(|| {
                format!("the edge has no member {name:?}; name its ends with --from and --to")
            })?;
            let by_id = Heading::structural(name, Structure::EndId(side));
            cells.push(match (&self.node_ids, end) {
                (NodeIds::Text(ids), Value::Int(position)) => {
                    let id = usize::try_from(position).ok().and_then(|position| ids.get(position));
                    (by_id, id.map_or(Value::Int(position), |id| id.to_string().into()))
                }
                (NodeIds::Absent, key @ Value::Text(_)) => {
                    (Heading::structural(name, Structure::EndKey(side)), key)
                }
                // D3 replaces each end by the whole node.
                (_, Value::Map(node)) => {
                    (by_id, member(&node, "id").map(as_id).unwrap_or_default())
                }
                (_, id) => (by_id, as_id(&id)),
            });
        }
        cells.extend(attributes(entries));
        Ok(cells)
    }
}

/// An id as an integer or text. NetworkX writes a node that is a tuple as a list.
fn as_id(id: &Value<'_>) -> Value<'static> {
    match id {
        Value::Null => Value::Null,
        // Text stays text, as it does in any other JSON.
        Value::Text(text) => text.to_string().into(),
        _ => id_value(&json::spelling(id)),
    }
}

fn take(entries: &mut Entries, name: &str) -> Option<Value<'static>> {
    let at = entries.iter().position(|(key, _)| key == name)?;
    Some(entries.remove(at).1)
}

/// Cytoscape keeps an element's attributes in `data`, beside how the element is drawn.
fn unwrap_data(mut entries: Entries) -> Entries {
    let is_bare = |name: &&str| member(&entries, name).is_none();
    let is_wrapped = matches!(member(&entries, "data"), Some(Value::Map(_)))
        && ["id", "source", "from"].iter().all(is_bare);
    match is_wrapped.then(|| take(&mut entries, "data")) {
        Some(Some(Value::Map(data))) => data,
        _ => entries,
    }
}

fn attributes(entries: Entries) -> impl Iterator<Item = (Heading, Value<'static>)> {
    entries.into_iter().map(|(name, value)| (Heading::attribute(name), value))
}

impl RowReader for Document {
    fn read(&mut self, rows: &mut RowBuilder) -> Result<bool, String> {
        let next = self.scanner.peek()?;
        rows.warn(self.scanner.take_warnings());
        match (next, self.list) {
            (None, _) if self.depth == 0 => return Ok(false),
            (None, _) => return Err(self.scanner.cut_short()),
            _ if self.depth == 0 => {
                return Err(format!(
                    "line {} has text after the end of the graph",
                    self.scanner.line
                ));
            }
            (Some(b']' | b'}'), Some(_)) => {
                self.scanner.advance(1);
                self.list = None;
            }
            (Some(b'}'), None) => {
                self.scanner.advance(1);
                self.depth -= 1;
            }
            (_, Some(list)) => self.read_element(list, rows)?,
            (_, None) => self.read_member(rows)?,
        }
        Ok(true)
    }
}

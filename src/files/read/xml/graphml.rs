//! Reads GraphML, as NetworkX, igraph, Gephi, yEd, TinkerPop, APOC and our own export write it.

use foldhash::HashMap;

use super::AttributeType;
use super::parser::{Element, Event};
use super::walk::{Open, Vocabulary, Walk};
use crate::files::json;
use crate::files::layout::{self, LABELS, MEMBER, NEO4J_ID, TYPE, graphml as own};
use crate::files::read::FileInfo;
use crate::files::read::batch::{Heading, Origin, Structure};
use crate::files::read::rows::{self, Cells, MAX_COLUMNS, RowBuilder, id_value};
use crate::value::Value;

/// The declaration of an attribute.
struct Key {
    name: String,
    ty: AttributeType,
    default: Option<Value<'static>>,
    /// Whether it says how yEd draws the element, of which only the label is kept.
    is_drawing: bool,
}

pub(super) struct GraphMl {
    /// The attributes of the kind of element that is being read, and their positions by id.
    keys: Vec<Key>,
    key_positions: HashMap<String, usize>,
    /// Whether our own export wrote the file, so that names are exact and ids mean nothing.
    is_export: bool,
    /// The title for the elements' ids, which is not `id` if an attribute has that name.
    id_title: &'static str,
    graphs: u64,
    is_directed: bool,
}

impl GraphMl {
    pub fn new(root: &Element, info: &mut FileInfo) -> Self {
        info.keys = root.get(own::KEYS).and_then(|keys| serde_json::from_str(keys).ok());
        info.has_internal_ids = info.keys.is_some();
        Self {
            keys: Vec::new(),
            key_positions: HashMap::default(),
            is_export: false,
            id_title: "id",
            graphs: 0,
            is_directed: true,
        }
    }

    fn read_key(&mut self, walk: &mut Walk, element: &Element) -> Result<(), String> {
        let is_list = element.get("attr.list").is_some();
        let ty = if is_list {
            AttributeType::List
        } else {
            AttributeType::named(element.get("attr.type"))
        };
        let mut default = None;
        while let Some(child) = walk.parser.next_child()? {
            let text = walk.parser.text()?;
            if child.name == "default" && !text.is_empty() {
                default = Some(ty.value(text, &walk.dialect));
            }
        }
        if !["all", walk.wanted()].contains(&element.get("for").unwrap_or("all")) {
            return Ok(());
        }
        if self.keys.len() == MAX_COLUMNS {
            return Err("it declares more than 65,536 keys, which is the limit".into());
        }
        let id = element.get("id").unwrap_or_default();
        let exact_name = element.get(own::JSON).and_then(|name| serde_json::from_str(name).ok());
        let name: String = exact_name.unwrap_or(element.get("attr.name").unwrap_or(id).into());
        self.is_export |= name == TYPE;
        if name.eq_ignore_ascii_case("id") {
            self.id_title = if walk.edges { "edgeId" } else { "nodeId" };
        }
        let is_drawing = element.get("yfiles.type").is_some();
        self.key_positions.insert(id.into(), self.keys.len());
        self.keys.push(Key { name, ty, default: default.filter(|_| !is_drawing), is_drawing });
        Ok(())
    }

    /// Reads a `<data>` of the innermost open element.
    fn read_data(&mut self, walk: &mut Walk, element: &Element) -> Result<(), String> {
        let depth = walk.parser.depth;
        let mut text = String::new();
        let mut label = None;
        let mut has_children = false;
        while walk.parser.depth >= depth {
            match walk.parser.next()? {
                Event::Text(more) => text += &more,
                Event::Start(child)
                    if ["NodeLabel", "EdgeLabel", "Label.Text"].contains(&&*child.name) =>
                {
                    let shown = walk.parser.text()?.trim().to_owned();
                    label = label.or(Some(shown).filter(|shown| !shown.is_empty()));
                    has_children = true;
                }
                Event::Start(_) => has_children = true,
                Event::End => {}
                Event::Eof => break,
            }
        }
        let Some(open) = walk.open.last_mut() else { return Ok(()) };
        open.drawn_label = open.drawn_label.take().or(label);
        // APOC can leave its keys undeclared.
        let id = element.get("key").unwrap_or_default();
        let key = self.key_positions.get(id).map(|at| &self.keys[*at]);
        if key.is_some_and(|key| key.is_drawing) || (has_children && text.trim().is_empty()) {
            return Ok(());
        }
        let value = match element.get(own::JSON) {
            Some(exact) => json::parse(if exact.is_empty() { &text } else { exact }, &walk.dialect)
                .map_err(|problem| {
                    format!("the JSON on line {} cannot be read: {problem}", element.line)
                })?,
            None => key.map_or(AttributeType::Text, |key| key.ty).value(text, &walk.dialect),
        };
        open.values.push((key.map_or(id, |key| &key.name).into(), value));
        Ok(())
    }

    /// The heading for an attribute. Some programs keep the element's type in one.
    fn heading(&self, walk: &Walk, name: String) -> Heading {
        match name.as_str() {
            TYPE | LABELS | MEMBER if self.is_export => Heading::new(name),
            // Export doubles a leading tilde, to keep a property apart from the two names above.
            _ if self.is_export => {
                Heading::with_origin(name.strip_prefix('~').unwrap_or(&name), Origin::Exported)
            }
            "labelV" if !walk.edges => Heading::structural(name, Structure::Labels),
            "labelE" if walk.edges => Heading::structural(name, Structure::Type),
            _ => Heading::attribute(name),
        }
    }
}

impl Vocabulary for GraphMl {
    fn cells(&self, walk: &Walk, open: Open) -> Result<Cells, String> {
        let Open { element, mut values, drawn_label, .. } = open;
        let has = |values: &[(String, Value<'_>)], name: &str| {
            values.iter().any(|(other, _)| other == name)
        };
        for key in &self.keys {
            if let Some(default) = key.default.as_ref().filter(|_| !has(&values, &key.name)) {
                values.push((key.name.clone(), default.clone()));
            }
        }
        let parent = walk.open.last().and_then(|parent| parent.element.get("id"));
        let extras = [
            ("label", drawn_label.map(Value::from)),
            ("parent", parent.filter(|_| !walk.edges).map(id_value)),
            ("sourceport", element.get("sourceport").map(id_value)),
            ("targetport", element.get("targetport").map(id_value)),
        ];
        for (name, value) in extras {
            let name = if has(&values, name) { format!("graphml {name}") } else { name.into() };
            values.extend(value.map(|value| (name, value)));
        }

        let mut cells = walk.end_cells(&element)?;
        // APOC writes labels and types as XML attributes, and again as data.
        let (type_title, structure) =
            if walk.edges { ("label", Structure::Type) } else { ("labels", Structure::Labels) };
        let neo4j_type = element.get(type_title);
        if let Some(written) = neo4j_type {
            let repeats = |value: &Value<'_>| {
                value.as_str().map(layout::labels) == Some(layout::labels(written))
            };
            values.retain(|(name, value)| !(name == type_title && repeats(value)));
            cells.push((Heading::structural(type_title, structure), written.to_owned().into()));
        }
        cells.extend(values.into_iter().map(|(name, value)| (self.heading(walk, name), value)));

        if walk.edges {
            let id = element.get("id").filter(|_| !self.is_export && neo4j_type.is_none());
            id.inspect(|id| rows::insert_id(&mut cells, id_value(id), self.id_title));
        } else if self.is_export {
            cells.push((
                Heading::structural("id", Structure::InternalId("")),
                element.required_id("id")?,
            ));
        } else if neo4j_type.is_some() {
            cells.insert(
                0,
                (
                    Heading::structural("id", Structure::InternalId(NEO4J_ID)),
                    element.required_id("id")?,
                ),
            );
        } else {
            rows::insert_id(&mut cells, element.required_id("id")?, self.id_title);
        }
        Ok(cells)
    }

    fn start(
        &mut self,
        walk: &mut Walk,
        element: Element,
        rows: &mut RowBuilder,
    ) -> Result<(), String> {
        let depth = walk.parser.depth;
        let is_in_wanted = walk
            .open
            .last()
            .is_some_and(|open| open.depth + 1 == depth && open.element.name == walk.wanted());
        match element.name.as_str() {
            "key" => self.read_key(walk, &element)?,
            "data" if is_in_wanted => self.read_data(walk, &element)?,
            "graph" if walk.open.is_empty() => {
                self.graphs += 1;
                if self.graphs > 1 {
                    return Err(format!(
                        "line {} starts a second graph; give each its own file",
                        element.line
                    ));
                }
                self.is_directed = element.get("edgedefault") != Some("undirected");
            }
            "graph" => {}
            "node" | "edge" => {
                let is_directed =
                    element.get("directed").map_or(self.is_directed, |flag| flag != "false");
                if walk.edges && element.name == "edge" && !is_directed {
                    rows.note_undirected();
                }
                walk.enter(element);
            }
            "hyperedge" => {
                return Err(format!(
                    "line {} has a hyperedge, and an edge has only two ends; make it a node with an \
                     edge to each end",
                    element.line
                ));
            }
            "locator" => {
                return Err(format!(
                    "line {} points to a graph in another file, which is never read; put that graph \
                     in this file",
                    element.line
                ));
            }
            _ => walk.parser.skip()?,
        }
        Ok(())
    }
}

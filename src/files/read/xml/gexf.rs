//! Reads GEXF, the format of Gephi. How the graph is drawn is left out.

use foldhash::HashMap;

use super::AttributeType;
use super::parser::Element;
use super::walk::{Open, Vocabulary, Walk};
use crate::files::read::batch::Heading;
use crate::files::read::rows::{self, Cells, MAX_COLUMNS, RowBuilder, id_value, plain_value};
use crate::value::Value;

/// The XML attributes that say when a node, an edge or a value exists.
const TIMES: [&str; 5] = ["start", "startopen", "end", "endopen", "timestamp"];

/// The declaration of an attribute.
struct Attribute {
    title: String,
    ty: AttributeType,
    default: Option<Value<'static>>,
}

#[derive(Default)]
pub(super) struct Gexf {
    /// The attributes of the kind of element that is being read, and their positions by id.
    attributes: Vec<Attribute>,
    positions: HashMap<String, usize>,
    /// Whether the declarations at this place are for that kind of element.
    is_declaring: bool,
    is_directed: bool,
}

fn times(element: &Element) -> impl Iterator<Item = (&'static str, Value<'static>)> {
    TIMES.into_iter().filter_map(|name| Some((name, plain_value(element.get(name)?))))
}

impl Gexf {
    fn read_declaration(&mut self, walk: &mut Walk, element: &Element) -> Result<(), String> {
        if self.attributes.len() == MAX_COLUMNS {
            return Err("it declares more than 65,536 attributes, which is the limit".into());
        }
        let ty = AttributeType::named(element.get("type"));
        let mut default = None;
        while let Some(child) = walk.parser.next_child()? {
            let text = walk.parser.text()?;
            if child.name == "default" {
                default = Some(ty.value(text, &walk.dialect));
            }
        }
        let id = element.get("id").unwrap_or_default();
        self.positions.insert(id.into(), self.attributes.len());
        self.attributes.push(Attribute {
            title: element.get("title").unwrap_or(id).into(),
            ty,
            default,
        });
        Ok(())
    }

    /// Adds an `<attvalue>` to its element. A value that changes over time becomes a list.
    fn add_value(&mut self, walk: &mut Walk, element: &Element) {
        let id = element.get("for").or(element.get("id")).unwrap_or_default();
        let declared = self.positions.get(id).map(|at| &self.attributes[*at]);
        let title = declared.map_or(id, |declared| &declared.title);
        let ty = declared.map_or(AttributeType::Text, |declared| declared.ty);
        let value = ty.value(element.get("value").unwrap_or_default().into(), &walk.dialect);
        let Some(open) = walk.open.last_mut() else { return };
        if times(element).next().is_none() {
            return open.values.push((title.into(), value));
        }
        let members = [("value", value)].into_iter().chain(times(element));
        open.append(title, Value::Map(members.map(|(name, value)| (name.into(), value)).collect()));
    }
}

impl Vocabulary for Gexf {
    fn cells(&self, walk: &Walk, open: Open) -> Result<Cells, String> {
        let Open { element, mut values, .. } = open;
        for Attribute { title, default, .. } in &self.attributes {
            if let Some(default) =
                default.as_ref().filter(|_| values.iter().all(|(name, _)| name != title))
            {
                values.push((title.clone(), default.clone()));
            }
        }
        let text = |name: &str| element.get(name).map(|text| Value::from(text.to_owned()));
        let weight = element
            .get("weight")
            .map(|text| AttributeType::Float.value(text.into(), &walk.dialect));
        let parent =
            element.get("pid").or(walk.open.last().and_then(|open| open.element.get("id")));
        let built_in = [
            ("label", text("label")),
            ("kind", text("kind")),
            ("weight", weight),
            ("parent", parent.filter(|_| !walk.edges).map(id_value)),
        ];
        let built_in = built_in.into_iter().filter_map(|(name, value)| Some((name, value?)));

        let mut cells = walk.end_cells(&element)?;
        let is_declared =
            |name: &str| self.attributes.iter().any(|declared| declared.title == name);
        for (name, value) in built_in.chain(times(&element)) {
            let name = if is_declared(name) { format!("gexf {name}") } else { name.into() };
            cells.push((Heading::attribute(name), value));
        }
        cells.extend(values.into_iter().map(|(name, value)| (Heading::attribute(name), value)));
        if !walk.edges || element.get("id").is_some() {
            let title = if is_declared("id") { "gexfId" } else { "id" };
            rows::insert_id(&mut cells, element.required_id("id")?, title);
        }
        Ok(cells)
    }

    fn start(
        &mut self,
        walk: &mut Walk,
        element: Element,
        rows: &mut RowBuilder,
    ) -> Result<(), String> {
        let is_in_wanted = walk.open.last().is_some_and(|open| open.element.name == walk.wanted());
        match (element.name.as_str(), walk.open.last_mut()) {
            // The specification makes edges undirected unless the file says otherwise.
            ("graph", _) => self.is_directed = element.get("defaultedgetype") == Some("directed"),
            ("attributes", _) => self.is_declaring = element.get("class") == Some(walk.wanted()),
            ("attribute", _) if self.is_declaring => self.read_declaration(walk, &element)?,
            ("node" | "edge", _) => {
                let is_directed =
                    element.get("type").map_or(self.is_directed, |ty| ty == "directed");
                if walk.edges && element.name == "edge" && !is_directed {
                    rows.note_undirected();
                }
                walk.enter(element);
            }
            ("attvalue", _) if is_in_wanted => self.add_value(walk, &element),
            ("spell" | "slice", Some(open)) => {
                let members = times(&element).map(|(name, value)| (name.into(), value));
                open.append("spells", Value::Map(members.collect()));
            }
            ("parent", Some(open)) => {
                open.append("parents", id_value(element.get("for").unwrap_or_default()));
            }
            _ => {}
        }
        Ok(())
    }
}

//! Pictures of a schema, of a node's surroundings, or of a query's result.

mod dot;
mod html;
mod labels;
#[cfg(feature = "query")]
mod result;
#[cfg(feature = "arrow")]
mod table;

use std::collections::BTreeMap;
use std::collections::hash_map::Entry;

use foldhash::{HashMap, HashSet};
use labels::{Class, Survey};
#[cfg(feature = "query")]
pub use result::ResultDrawing;

use super::Lookup;
use crate::error::{Error, Result};
use crate::graph::ReadTxn;
use crate::graph::via::Along;
use crate::id::{Id, NodeId};
use crate::marker::{AnyNode, Element, Node};
use crate::record::Record;
use crate::schema::TypeInfo;
use crate::schema::model::{Int, Shape, Ty, Unit};
use crate::value::Value;

/// The page's layout takes time with the square of this.
const MAX_NODES: usize = 1_000;
const MAX_EDGES: usize = 5_000;
/// Where a node's caption, and a value, are cut short, in characters.
const CAPTION_CHARS: usize = 32;
const VALUE_CHARS: usize = 1_000;

/// A small part of a graph, to write as an HTML page or as DOT.
///
/// ```no_run
/// use capngraph::files::Drawing;
///
/// let graph = capngraph::Graph::open_existing("flights.db")?;
/// std::fs::write("schema.html", Drawing::schema(&graph.read()?)?.html())?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Drawing {
    title: String,
    is_schema: bool,
    is_partial: bool,
    /// In a node's surroundings, the first is that node.
    nodes: Vec<Item>,
    /// Each with the positions of its source and target in `nodes`.
    edges: Vec<(Item, [usize; 2])>,
}

/// A node or an edge, as text.
#[derive(Clone, Debug)]
struct Item {
    type_name: String,
    caption: String,
    /// What stands above the fields.
    heading: String,
    fields: Vec<(String, String)>,
}

impl Drawing {
    /// The node types, and the edge types between them, with their fields, rules and counts.
    ///
    /// An open graph also shows each set of labels that its untyped nodes have, and what its undeclared
    /// edges join. That reads up to 100,000 records of each type, and past those the picture is partial.
    ///
    /// ```
    /// # let graph = flights::sample()?;
    /// let drawing = capngraph::files::Drawing::schema(&graph.read()?)?;
    /// assert!(drawing.node_count() > 0 && !drawing.is_partial());
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Corrupt`] if the counts cannot be read.
    pub fn schema(txn: &ReadTxn<'_>) -> Result<Self> {
        let mut drawing = Self::new("Schema".into(), true);
        let survey = Survey::new(txn)?;
        drawing.is_partial = !(survey.has_all_nodes && survey.has_all_edges);
        let mut places = BTreeMap::new();
        let (edges, nodes): (Vec<_>, Vec<_>) = txn.cx.catalog.types().partition(|t| t.is_edge());
        if nodes.len() > MAX_NODES {
            return Err(Error::Limit(format!("a drawing has at most {MAX_NODES} node types")));
        }
        for info in nodes.into_iter().filter(|info| info.declared) {
            places.insert(Class::Type(info.id), drawing.nodes.len());
            drawing.nodes.push(Item::of_type(txn, info)?);
        }
        let room = MAX_NODES - drawing.nodes.len();
        drawing.is_partial |= survey.nodes.len() > room;
        for (labels, observed) in survey.nodes.iter().take(room) {
            places.insert(Class::Labels(labels.clone()), drawing.nodes.len());
            drawing.nodes.push(observed.item(txn, labels, survey.has_all_nodes));
        }
        let any = drawing.nodes.len();
        if edges.iter().filter(|info| info.declared).flat_map(|info| &info.ends).any(Vec::is_empty)
        {
            let name = || "any node".to_owned();
            let fields = Vec::new();
            drawing.nodes.push(Item {
                type_name: name(),
                caption: name(),
                heading: name(),
                fields,
            });
        }
        for info in edges {
            let mut item = Item::of_type(txn, info)?;
            let mut pairs = Vec::new();
            if info.declared {
                let place = |id: &u16| places.get(&Class::Type(*id)).copied();
                let [sources, targets] = info.ends.each_ref().map(|types| match types.is_empty() {
                    true => vec![any],
                    false => types.iter().filter_map(place).collect(),
                });
                pairs.extend(sources.iter().flat_map(|from| targets.iter().map(|to| [*from, *to])));
            } else if let Some((observed, joined)) = survey.edges.get(&info.id) {
                item.fields.splice(..0, observed.fields());
                let place =
                    |[from, to]: &[Class<'_>; 2]| Some([*places.get(from)?, *places.get(to)?]);
                pairs.extend(joined.iter().filter_map(place));
            }
            for ends in pairs {
                if drawing.edges.len() == MAX_EDGES {
                    return Ok(Self { is_partial: true, ..drawing });
                }
                drawing.edges.push((item.clone(), ends));
            }
        }
        Ok(drawing)
    }

    /// The nodes at most `hops` from `center`, and the edges followed to reach them.
    ///
    /// It stops, nearest first, at `max_nodes` nodes or 5,000 edges, and is then
    /// [partial](Self::is_partial). `max_nodes` is at most 1,000. Values are cut short after 1,000
    /// characters.
    ///
    /// # Errors
    ///
    /// The node does not exist, an edge type is unknown, or `max_nodes` is past its limit.
    pub fn around(
        txn: &ReadTxn<'_>,
        center: Id<impl Node>,
        along: impl Along<AnyNode>,
        hops: u32,
        max_nodes: usize,
    ) -> Result<Self> {
        if !(1..=MAX_NODES).contains(&max_nodes) {
            let limit = format!("a drawing has 1 to {MAX_NODES} nodes, not {max_nodes}");
            return Err(Error::Limit(limit));
        }
        let first = Item::of_record(txn, &existing(txn, center)?)?;
        let mut drawing = Self::new(format!("Around {}", first.heading), false);
        drawing.nodes.push(first);
        let mut reached: Vec<(NodeId, u32)> = vec![(center.any_node(), 0)];
        let mut places = HashMap::from_iter([(center.raw(), 0)]);
        let mut drawn = HashSet::default();
        let mut next = 0;
        while let Some(&(node, depth)) = reached.get(next).filter(|(_, depth)| *depth < hops) {
            for link in txn.edges(node, &along)? {
                let link = link?;
                if !drawn.insert(link.edge) {
                    continue;
                }
                let place = places.entry(link.far.raw());
                let no_room = matches!(place, Entry::Vacant(_)) && reached.len() == max_nodes;
                if no_room || drawing.edges.len() == MAX_EDGES {
                    return Ok(Self { is_partial: true, ..drawing });
                }
                let far = *place.or_insert(reached.len());
                if far == reached.len() {
                    reached.push((link.far.any_node(), depth + 1));
                    drawing.nodes.push(Item::of_record(txn, &existing(txn, link.far)?)?);
                }
                let edge = existing(txn, link.edge)?;
                let ends = if edge.source() == node { [next, far] } else { [far, next] };
                drawing.edges.push((Item::of_record(txn, &edge)?, ends));
            }
            next += 1;
        }
        Ok(drawing)
    }

    fn new(title: String, is_schema: bool) -> Self {
        Self { title, is_schema, is_partial: false, nodes: Vec::new(), edges: Vec::new() }
    }

    /// How many nodes it shows.
    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    /// How many edges it shows.
    pub fn edge_count(&self) -> usize {
        self.edges.len()
    }

    /// Whether a limit left something out. The picture says so too.
    pub fn is_partial(&self) -> bool {
        self.is_partial
    }

    fn heading(&self) -> String {
        format!("{}{}", self.title, if self.is_partial { ", in part" } else { "" })
    }
}

fn existing<'t, T: Element>(txn: &'t ReadTxn<'_>, id: Id<T>) -> Result<Record<'t, T>> {
    txn.get(id)?.ok_or_else(|| txn.cx.catalog.not_found(id.raw()))
}

impl Item {
    fn of_type(txn: &ReadTxn<'_>, info: &TypeInfo) -> Result<Self> {
        let mut fields = Vec::new();
        for column in &info.columns {
            let Some(ty) = column.ty() else { continue };
            let unit = match ty {
                Ty::Int(Int { unit: Unit::Date, .. }) => ", date",
                Ty::Int(Int { unit: Unit::Timestamp, .. }) => ", timestamp",
                _ => "",
            };
            let optional = if let Shape::Optional(..) = column.shape { ", optional" } else { "" };
            fields
                .push((column.name.clone(), txn.cx.catalog.model.type_name(ty) + unit + optional));
        }
        fields.extend(
            (info.open && info.declared).then(|| ("~open".into(), "any other property".into())),
        );
        fields.extend(info.labels.iter().map(|label| ("~label".into(), shown(label, VALUE_CHARS))));
        let rules = txn.rules().filter(|rule| match rule.on_label {
            true if info.is_edge() => false,
            true => rule.type_name == info.name || info.declares_label(&rule.type_name),
            false => rule.type_name == info.name,
        });
        fields.extend(rules.map(|rule| ("~rule".into(), shown(&rule.name, VALUE_CHARS))));
        let name = shown(&info.shown_name, VALUE_CHARS);
        let heading = format!("{name} ({})", txn.count_of(info)?);
        Ok(Self { type_name: name.clone(), caption: name, heading, fields })
    }

    fn of_record<T>(txn: &ReadTxn<'_>, record: &Record<'_, T>) -> Result<Self> {
        let info = record.info();
        let (label, key) = Lookup::name_of(record)?;
        let type_name = shown(if info.declared { &info.shown_name } else { label }, VALUE_CHARS);
        let id = shown(&txn.cx.catalog.show(record.id().raw()), VALUE_CHARS);
        let (caption, heading) = match key {
            Value::Null if info.is_edge() => (type_name.clone(), id.clone()),
            Value::Null => (id.clone(), id.clone()),
            key => {
                let key = shown(&key.to_string(), CAPTION_CHARS);
                (key.clone(), format!("{type_name} {key}"))
            }
        };
        let mut values = vec![("~id", Value::from(id))];
        let labels = record.labels()?;
        values.extend((!labels.is_empty()).then(|| ("~labels", labels.join(", ").into())));
        let values = values.into_iter().chain(record.fields()?).chain(record.properties()?);
        let text = |(name, value): (&str, Value<'_>)| {
            (shown(name, VALUE_CHARS), shown(&value.to_string(), VALUE_CHARS))
        };
        Ok(Self { type_name, caption, heading, fields: values.map(text).collect() })
    }
}

/// At most `most` characters, with control characters spelled out.
fn shown(text: &str, most: usize) -> String {
    let mut out = String::new();
    let mut rest = text.chars();
    for c in rest.by_ref().take(most) {
        if c.is_control() { out.extend(c.escape_default()) } else { out.push(c) }
    }
    out.extend(rest.next().map(|_| '…'));
    out
}

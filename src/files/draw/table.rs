//! A drawing of the nodes and edges in a result that has outlived its transaction.

use foldhash::HashMap;

use super::{CAPTION_CHARS, Drawing, Item, MAX_EDGES, MAX_NODES, VALUE_CHARS, shown};
use crate::query::{DetachedRecord, ResultTable};

/// The properties that may caption a node which has no key, best first.
const CAPTIONS: [&str; 5] = ["name", "title", "id", "key", "code"];

impl Drawing {
    /// The nodes and edges of a result, up to 1,000 nodes and 5,000 edges.
    ///
    /// ```
    /// # let graph = flights::sample()?;
    /// let text = "MATCH (:Airport {code: 'AUS'})-[route]->() RETURN route";
    /// let table = graph.read()?.query_table(text, (), &Default::default())?;
    /// let drawing = capngraph::files::Drawing::from_table(&table, "From Austin");
    /// assert_eq!((drawing.node_count(), drawing.edge_count()), (3, 2));
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    pub fn from_table(table: &ResultTable, title: &str) -> Self {
        let mut drawing = Self::new(shown(title, VALUE_CHARS), false);
        let mut places = HashMap::default();
        for record in table.records() {
            if !record.is_edge && places.len() < MAX_NODES {
                places.insert(record.id, drawing.nodes.len());
                drawing.nodes.push(item(table, record));
                continue;
            }
            let ends = record.ends.as_ref().and_then(|[source, target]| {
                Some([*places.get(&source.id)?, *places.get(&target.id)?])
            });
            match ends.filter(|_| drawing.edges.len() < MAX_EDGES) {
                Some(ends) => drawing.edges.push((item(table, record), ends)),
                None => drawing.is_partial = true,
            }
        }
        drawing
    }
}

fn item(table: &ResultTable, record: &DetachedRecord) -> Item {
    let type_name = shown(record.labels.first().map_or("node", String::as_str), VALUE_CHARS);
    let id = shown(&record.element_id, VALUE_CHARS);
    let customary = || CAPTIONS.iter().find_map(|name| record.properties.get(name));
    let key = Some(&record.key).filter(|key| !key.is_null()).or_else(customary);
    let (caption, heading) = match key {
        _ if record.is_edge => (type_name.clone(), id.clone()),
        None => (id.clone(), id.clone()),
        Some(key) => {
            let key = shown(&table.text(key), CAPTION_CHARS);
            (key.clone(), format!("{type_name} {key}"))
        }
    };
    let mut fields = vec![("~id".into(), id)];
    if record.labels.len() > 1 {
        fields.push(("~labels".into(), shown(&record.labels.join(", "), VALUE_CHARS)));
    }
    for (name, value) in record.properties.iter() {
        fields.push((shown(name, VALUE_CHARS), shown(&table.text(value), VALUE_CHARS)));
    }
    Item { type_name, caption, heading, fields }
}

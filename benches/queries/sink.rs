//! Takes generated nodes and edges into a store, and into CSV files for the peers.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::fs::File;
use std::path::PathBuf;

use anyhow::Result;
use capngraph::{Fields, Loader, NodeId, Value};

#[derive(Clone, Copy)]
pub struct Node {
    kind: &'static str,
    key: i64,
    id: NodeId,
}

type Values<'a> = &'a [(&'static str, Value<'static>)];

pub struct Sink<'l, 't, 'g> {
    loader: &'l mut Loader<'t, 'g>,
    directory: PathBuf,
    /// A file for each node type, and for each edge type with the types of its ends.
    files: HashMap<[&'static str; 3], csv::Writer<File>>,
}

fn fields(values: Values<'_>) -> Fields<'static> {
    values.iter().fold(Fields::new(), |fields, (name, value)| fields.set(*name, value.clone()))
}

fn cell(value: &Value<'_>) -> String {
    match value {
        Value::Text(text) => text.to_string(),
        Value::List(items) => format!("[{}]", items.iter().map(cell).collect::<Vec<_>>().join(",")),
        other => other.to_string(),
    }
}

impl<'l, 't, 'g> Sink<'l, 't, 'g> {
    pub fn new(loader: &'l mut Loader<'t, 'g>, directory: PathBuf) -> Self {
        Self { loader, directory, files: HashMap::new() }
    }

    pub fn node(&mut self, kind: &'static str, key: i64, values: Values<'_>) -> Result<Node> {
        let id = self.loader.insert_by_name(kind, &fields(values).set("id", key))?;
        self.write([kind, "", ""], &[("id", key)], values)?;
        Ok(Node { kind, key, id })
    }

    pub fn edge(
        &mut self,
        kind: &'static str,
        from: Node,
        to: Node,
        values: Values<'_>,
    ) -> Result<()> {
        self.loader.link_by_name(kind, from.id, to.id, &fields(values))?;
        self.write([kind, from.kind, to.kind], &[("from", from.key), ("to", to.key)], values)
    }

    fn write(
        &mut self,
        kinds: [&'static str; 3],
        keys: &[(&str, i64)],
        values: Values<'_>,
    ) -> Result<()> {
        let file = match self.files.entry(kinds) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => {
                let name = format!("{}.csv", kinds.join("-").trim_end_matches('-'));
                let mut file = csv::Writer::from_path(self.directory.join(name))?;
                file.write_record(keys.iter().map(|it| it.0).chain(values.iter().map(|it| it.0)))?;
                entry.insert(file)
            }
        };
        let keys = keys.iter().map(|(_, key)| key.to_string());
        Ok(file.write_record(keys.chain(values.iter().map(|(_, value)| cell(value))))?)
    }

    pub fn finish(mut self) -> Result<()> {
        Ok(self.files.values_mut().try_for_each(csv::Writer::flush)?)
    }
}

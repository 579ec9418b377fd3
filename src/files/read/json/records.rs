//! Recognises the objects that our own export and Neo4j's APOC write, and spreads them over columns.

use std::borrow::Cow;

use crate::files::error::quoted;
use crate::files::layout::{END_KEYS, END_TYPES, ID, LABELS, MEMBER, NEO4J_ID, TYPE};
use crate::files::read::batch::{Heading, Origin, Structure};
use crate::files::read::rows::{Cells, id_value};
use crate::files::{Dialect, json};
use crate::value::Value;

/// The members of an object.
pub(super) type Entries = Vec<(Cow<'static, str>, Value<'static>)>;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// A record as export and `--json` write it.
    Exported,
    /// A node or relationship as `apoc.export.json` writes it.
    Apoc,
    Plain,
}

pub(super) fn parse_object(source: &str, dialect: &Dialect) -> Result<Entries, String> {
    match json::parse(source, dialect) {
        Ok(Value::Map(entries)) => Ok(entries),
        Ok(_) => Err(format!("{} is not a JSON object, as a row must be", quoted(source))),
        Err(problem) => Err(format!("{} cannot be read: {problem}", quoted(source))),
    }
}

pub(super) fn member<'e>(entries: &'e Entries, name: &str) -> Option<&'e Value<'static>> {
    entries.iter().find(|(key, _)| key == name).map(|(_, value)| value)
}

pub(super) fn kind(entries: &Entries) -> Kind {
    let Some(type_name) = member(entries, "type").and_then(Value::as_str) else {
        return Kind::Plain;
    };
    let has = |name: &str| member(entries, name).is_some();
    let fits_export = |(key, value): &(Cow<'_, str>, Value<'_>)| match &**key {
        "fields" | "from" | "to" => matches!(value, Value::Map(_)),
        "id" | "type" => value.as_str().is_some(),
        other => ["key", "labels", "member", "distance", "cost"].contains(&other),
    };
    let fits_apoc = |(key, value): &(Cow<'_, str>, Value<'_>)| match &**key {
        "properties" | "start" | "end" => matches!(value, Value::Map(_)),
        "labels" => matches!(value, Value::List(_)),
        "label" => type_name == "relationship",
        other => ["type", "id"].contains(&other),
    };
    let is_apoc_element = match type_name {
        "node" => member(entries, "id").is_some_and(|id| {
            has("labels")
                || has("properties")
                || id.as_str().is_some_and(|id| id.parse::<u64>().is_ok())
        }),
        "relationship" => has("start") && has("end"),
        _ => false,
    };
    if has("fields") && (has("key") || has("from")) && entries.iter().all(fits_export) {
        Kind::Exported
    } else if is_apoc_element && entries.iter().all(fits_apoc) {
        Kind::Apoc
    } else {
        Kind::Plain
    }
}

/// Whether an exported or APOC object is an edge.
pub(super) fn is_edge(entries: &Entries) -> bool {
    member(entries, "from").or(member(entries, "start")).is_some()
}

/// Gives an exported record the columns that CSV would.
pub(super) fn exported_cells(entries: Entries) -> Cells {
    let is_keyless = |entries: &Entries| member(entries, "key").is_some_and(Value::is_null);
    let needs_id = is_keyless(&entries);
    let mut cells = Vec::new();
    for (key, value) in entries {
        match (&*key, value) {
            ("id", id) if needs_id => cells.push((Heading::new(ID), id)),
            ("type", name) => cells.push((Heading::new(TYPE), name)),
            ("labels", labels) => cells.push((Heading::new(LABELS), labels)),
            ("member", name) => cells.push((Heading::new(MEMBER), name)),
            ("fields", Value::Map(fields)) => {
                for (name, value) in fields {
                    cells.push((Heading::with_origin(name, Origin::Exported), value));
                }
            }
            (end @ ("from" | "to"), Value::Map(parts)) => {
                let side = usize::from(end == "to");
                let naming_part = if is_keyless(&parts) { "id" } else { "key" };
                for (part, value) in parts {
                    if part == "type" {
                        cells.push((Heading::new(END_TYPES[side]), value));
                    } else if part == naming_part {
                        cells.push((Heading::new(END_KEYS[side]), value));
                    }
                }
            }
            _ => {}
        }
    }
    cells
}

pub(super) fn apoc_cells(entries: Entries) -> Cells {
    let is_node = !is_edge(&entries);
    let as_id = |id: &Value<'_>| id_value(&json::spelling(id));
    let mut cells = Vec::new();
    for (key, value) in entries {
        match (&*key, value) {
            ("id", id) if is_node => {
                cells
                    .push((Heading::structural("id", Structure::InternalId(NEO4J_ID)), as_id(&id)));
            }
            ("labels", labels) => {
                cells.push((Heading::structural("labels", Structure::Labels), labels))
            }
            ("label", name) => cells.push((Heading::structural("label", Structure::Type), name)),
            (end @ ("start" | "end"), Value::Map(node)) => {
                let heading = Heading::structural(end, Structure::EndId(usize::from(end == "end")));
                cells.push((heading, member(&node, "id").map(as_id).unwrap_or_default()));
            }
            ("properties", Value::Map(properties)) => {
                for (name, value) in properties {
                    cells.push((Heading::attribute(name), value));
                }
            }
            _ => {}
        }
    }
    cells
}

//! A record as one line of JSON.

use std::fmt::Write;

use crate::error::{Error, Result};
use crate::files::cell::Converter;
use crate::files::json;
use crate::graph::ReadTxn;
use crate::id::{EdgeId, NodeId};
use crate::record::Record;
use crate::record::read::{is_active, is_present};
use crate::schema::model::{Model, Ty};
use crate::value::Value;

/// An id like `Airport:17`.
pub(super) fn id_text<T>(record: &Record<'_, T>) -> String {
    format!("{}:{}", record.info().noun(), record.id().sequence())
}

/// Whether import takes this title of a column for a name and nothing else.
pub(super) fn is_plain_title(title: &str) -> bool {
    title.starts_with(|c: char| c.is_alphanumeric() || c == '_')
        && !title.ends_with(' ')
        && title.chars().all(|c| c.is_alphanumeric() || "_- ".contains(c))
}

/// Gives the members of the structs within a value of type `ty` their shown names.
pub(super) fn with_shown_names<'t>(model: &'t Model, ty: &Ty, value: Value<'t>) -> Value<'t> {
    match (ty, value) {
        (Ty::List(element), Value::List(items)) if element.bits().is_none() => {
            items.into_iter().map(|item| with_shown_names(model, element, item)).collect()
        }
        (Ty::Struct(layout), Value::Map(members)) => {
            let fields = &model.structs[*layout].fields;
            let members = members.into_iter().map(|(name, member)| {
                let Some(field) = fields.iter().find(|field| field.name == name) else {
                    return (name, member);
                };
                let ty = Converter::type_of(&field.shape);
                (field.shown_name.as_str().into(), with_shown_names(model, &ty, member))
            });
            Value::Map(members.collect())
        }
        (_, value) => value,
    }
}

/// A record's declared fields, under their shown names.
pub(super) fn shown_fields<'t, T>(record: &Record<'t, T>) -> Result<Vec<(&'t str, Value<'t>)>> {
    let columns = record.info().columns.iter().filter(|column| column.path.len() == 1);
    let fields = columns.zip(record.fields()?).map(|(column, (_, value))| {
        let ty = Converter::type_of(&column.shape);
        (column.shown_name.as_str(), with_shown_names(&record.cx().catalog.model, &ty, value))
    });
    Ok(fields.collect())
}

/// The fields that a record has a value in, under their shown names, and then its open properties.
pub(super) fn shown_values<'t>(record: &Record<'t>) -> Result<Vec<(&'t str, Value<'t>)>> {
    let mut values = shown_fields(record)?;
    values.retain(|(_, value)| !value.is_null());
    values.extend(record.properties()?);
    Ok(values)
}

/// The active member of a record's own union, if it has no value and is not the union's default.
/// Nothing else in an export would tell which member that is.
pub(super) fn valueless_member<'t, T>(record: &Record<'t, T>) -> Result<Option<&'t str>> {
    for column in &record.info().columns {
        if let ([_], [case]) = (&column.path[..], &column.cases[..])
            && case.tag != 0
            && is_active(record.stored()?.root.data, *case)
        {
            return Ok((!is_present(&record.stored()?, column)?).then_some(&column.shown_name));
        }
    }
    Ok(None)
}

/// The source and target of a record, if it is an edge.
pub(super) fn ends<'t, T>(
    txn: &'t ReadTxn<'_>,
    record: &Record<'_, T>,
) -> Result<Option<[Record<'t, crate::AnyNode>; 2]>> {
    let id = EdgeId::from_raw(record.id().raw());
    let Some(edge) = (if record.info().is_edge() { txn.get(id)? } else { None }) else {
        return Ok(None);
    };
    let node = |node: NodeId| {
        let show = |id| txn.cx.catalog.show(id);
        let lost =
            || format!("{} ends at {}, which is not there", show(id.raw()), show(node.raw()));
        txn.get(node)?.ok_or_else(|| Error::corrupt(lost()))
    };
    Ok(Some([node(edge.source())?, node(edge.target())?]))
}

/// A node or edge as one line of JSON, in the form that export writes and import reads.
///
/// ```json
/// {"id":"Airport:17","type":"Airport","key":"AUS","labels":[],"fields":{"code":"AUS"}}
/// ```
///
/// The type of an untyped node is the empty text, and its id is like `node:17`.
pub fn record_json<T>(txn: &ReadTxn<'_>, record: &Record<'_, T>) -> Result<String> {
    let mut out = String::with_capacity(256);
    out.push_str(r#"{"id":"#);
    json::write(&id_text(record).into(), &mut out);
    out.push_str(r#","type":"#);
    json::write(&(&record.info().shown_name).into(), &mut out);
    match ends(txn, record)? {
        Some(ends) => {
            for (side, node) in ["from", "to"].iter().zip(ends) {
                let key = node.key()?;
                _ = write!(out, r#","{side}":{{"type":"#);
                json::write(&(&node.info().shown_name).into(), &mut out);
                out.push_str(r#","key":"#);
                json::write(&key, &mut out);
                if key.is_null() {
                    _ = write!(out, r#","id":"{}""#, id_text(&node));
                }
                out.push('}');
            }
        }
        None => {
            out.push_str(r#","key":"#);
            json::write(&record.key()?, &mut out);
            out.push_str(r#","labels":"#);
            json::write(&record.labels()?.into_iter().collect(), &mut out);
        }
    }
    if let Some(member) = valueless_member(record)? {
        out.push_str(r#","member":"#);
        json::write(&member.into(), &mut out);
    }
    let open = record.properties()?.into_iter().map(|(name, value)| (name, json::tag(value)));
    let fields = shown_fields(record)?.into_iter().chain(open);
    let fields = fields.map(|(name, value)| (name.into(), value));
    out.push_str(r#","fields":"#);
    json::write(&Value::Map(fields.collect()), &mut out);
    out.push('}');
    Ok(out)
}

/// A value as JSON. Dates, times and floats that are not finite are strings, and bytes are base64.
pub fn value_json(value: &Value<'_>) -> String {
    let mut out = String::new();
    json::write(value, &mut out);
    out
}

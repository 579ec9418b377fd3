//! A record as one line of JSON.

use std::fmt::Write;

use crate::error::{Error, Result};
use crate::files::json;
use crate::graph::ReadTxn;
use crate::id::{EdgeId, NodeId};
use crate::record::Record;
use crate::record::read::{is_active, is_present};
use crate::value::Value;

/// An id like `Airport:17`.
pub(super) fn id_text<T>(record: &Record<'_, T>) -> String {
    format!("{}:{}", record.type_name(), record.id().sequence())
}

/// The active member of a record's own union, if it has no value and is not the union's default.
/// Nothing else in an export would tell which member that is.
pub(super) fn valueless_member<'t, T>(record: &Record<'t, T>) -> Result<Option<&'t str>> {
    for column in &record.info().columns {
        if let ([_], [case]) = (&column.path[..], &column.cases[..])
            && case.tag != 0
            && is_active(record.stored()?.root.data, *case)
        {
            return Ok((!is_present(&record.stored()?, column)?).then_some(&column.name));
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
pub fn record_json<T>(txn: &ReadTxn<'_>, record: &Record<'_, T>) -> Result<String> {
    let mut out = String::with_capacity(256);
    let name = record.type_name();
    _ = write!(out, r#"{{"id":"{}","type":"{name}""#, id_text(record));
    match ends(txn, record)? {
        Some(ends) => {
            for (side, node) in ["from", "to"].iter().zip(ends) {
                let name = node.type_name();
                let key = node.key()?;
                _ = write!(out, r#","{side}":{{"type":"{name}","key":"#);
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
        _ = write!(out, r#","member":"{member}""#);
    }
    let open = record.properties()?.into_iter().map(|(name, value)| (name, json::tag(value)));
    let fields = record.fields()?.into_iter().chain(open).map(|(name, value)| (name.into(), value));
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

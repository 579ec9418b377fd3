//! The values in a query's result, as JSON.

use crate::error::Result;
use crate::files::{json, record_json};
use crate::graph::ReadTxn;
use crate::id::Id;
use crate::marker::Element;
use crate::query::Value;
use crate::value::Value as Stored;

/// A row of a query's result as one line of JSON: an object with a member for each column.
///
/// ```
/// # let graph = flights::sample()?;
/// let txn = graph.read()?;
/// let mut rows = txn.query("RETURN 2 / 2.0 AS half, date('2024-03-04') AS day", ())?;
/// let row = rows.next().expect("there is one")?;
/// let line = capngraph::files::row_json(&txn, rows.columns(), row.values())?;
/// assert_eq!(line, r#"{"half":1.0,"day":"2024-03-04"}"#);
/// # Ok::<(), capngraph::Error>(())
/// ```
///
/// # Errors
///
/// Those of [`result_json`].
pub fn row_json(txn: &ReadTxn<'_>, columns: &[String], values: &[Value<'_>]) -> Result<String> {
    let mut out = String::new();
    write_object(txn, columns.iter().map(String::as_str).zip(values), &mut out)?;
    Ok(out)
}

/// One value of a query's result as JSON.
///
/// | Value | JSON |
/// |---|---|
/// | A float | A number with a point or an exponent, or `"NaN"`, `"Infinity"` or `"-Infinity"` |
/// | A temporal value | The text that `toString` gives |
/// | Bytes | Base64 text |
/// | A point | `{"srid":7203,"x":1.0,"y":2.0}`, with `"z"` if it has one |
/// | A node or an edge | As [`record_json`] writes it, or `{"id":"Airport:17","deleted":true}` |
/// | A path | `{"nodes":[…],"edges":[…]}` |
///
/// # Errors
///
/// [`Corrupt`](crate::Error::Corrupt) if a node or an edge cannot be read.
pub fn result_json(txn: &ReadTxn<'_>, value: &Value<'_>) -> Result<String> {
    let mut out = String::new();
    write(txn, value, &mut out)?;
    Ok(out)
}

fn write(txn: &ReadTxn<'_>, value: &Value<'_>, out: &mut String) -> Result<()> {
    match value {
        Value::Null => json::write(&Stored::Null, out),
        Value::Bool(truth) => json::write(&Stored::from(*truth), out),
        Value::Int(int) => json::write(&Stored::from(*int), out),
        Value::UInt(int) => json::write(&Stored::from(*int), out),
        Value::Float(float) => json::write(&Stored::from(*float), out),
        Value::Text(text) => json::write(&Stored::from(&**text), out),
        Value::Bytes(bytes) => json::write(&Stored::from(&**bytes), out),
        Value::List(items) => write_array(items, out, |item, out| write(txn, item, out))?,
        Value::Map(map) => write_object(txn, map.iter(), out)?,
        Value::Node(node) => write_element(txn, *node, out)?,
        Value::Edge(edge) => write_element(txn, *edge, out)?,
        Value::Path(path) => {
            out.push_str(r#"{"nodes":"#);
            write_array(path.nodes(), out, |node, out| write_element(txn, *node, out))?;
            out.push_str(r#","edges":"#);
            write_array(path.edges(), out, |edge, out| write_element(txn, *edge, out))?;
            out.push('}');
        }
        Value::Point(point) => {
            let mut members = vec![
                ("srid".into(), point.srid.into()),
                ("x".into(), point.x.into()),
                ("y".into(), point.y.into()),
            ];
            members.extend(point.z.map(|z| ("z".into(), z.into())));
            json::write(&Stored::Map(members), out);
        }
        Value::Date(_)
        | Value::LocalTime(_)
        | Value::Time(_)
        | Value::LocalDateTime(_)
        | Value::DateTime(_)
        | Value::Duration(_) => json::write(&Stored::from(value.to_string()), out),
    }
    Ok(())
}

fn write_array<T>(
    items: &[T],
    out: &mut String,
    write_item: impl Fn(&T, &mut String) -> Result<()>,
) -> Result<()> {
    out.push('[');
    for (position, item) in items.iter().enumerate() {
        if position > 0 {
            out.push(',');
        }
        write_item(item, out)?;
    }
    out.push(']');
    Ok(())
}

fn write_object<'a, 't: 'a>(
    txn: &ReadTxn<'_>,
    members: impl Iterator<Item = (&'a str, &'a Value<'t>)>,
    out: &mut String,
) -> Result<()> {
    out.push('{');
    for (position, (name, value)) in members.enumerate() {
        if position > 0 {
            out.push(',');
        }
        json::write(&Stored::from(name), out);
        out.push(':');
        write(txn, value, out)?;
    }
    out.push('}');
    Ok(())
}

fn write_element<T: Element>(txn: &ReadTxn<'_>, id: Id<T>, out: &mut String) -> Result<()> {
    match txn.get(id)? {
        Some(record) => out.push_str(&record_json(txn, &record)?),
        None => {
            let id = txn.cx.catalog.show(id.raw());
            let members = vec![("id".into(), id.into()), ("deleted".into(), true.into())];
            json::write(&Stored::Map(members), out);
        }
    }
    Ok(())
}

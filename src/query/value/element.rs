//! The labels and properties of nodes and edges, as queries see them.

use super::{Map, Value};
use crate::error::Result;
use crate::record::Record;
use crate::schema::Source;

/// A node's labels in a query: the name of its type, if it has one, and then its other labels in
/// order. For an edge, this is just the name of its type.
///
/// # Errors
///
/// [`Corrupt`](crate::Error::Corrupt) if the record's bytes are damaged.
pub fn labels<'t, T>(record: &Record<'t, T>) -> Result<Vec<&'t str>> {
    let info = record.info();
    let mut labels = record.labels()?;
    labels.dedup();
    if !info.is_untyped() {
        labels.retain(|label| *label != info.shown_name);
        labels.insert(0, &info.shown_name);
    }
    Ok(labels)
}

/// The fields and open properties of a node or edge in a query. Those that are null are left out,
/// and a field with a `name` annotation has that name.
///
/// # Errors
///
/// [`Corrupt`](crate::Error::Corrupt) if the record's bytes are damaged.
pub fn properties<'t, T>(record: &Record<'t, T>) -> Result<Map<'t>> {
    let mut entries = record.properties()?;
    for (position, column) in record.info().columns.iter().enumerate() {
        if column.path.len() == 1 {
            entries.push((&column.shown_name, record.read(Source::Column(position))?));
        }
    }
    let present = entries.into_iter().filter(|(_, value)| !value.is_null());
    let convert = |(name, value)| match record.info().column(name) {
        Some(_) => (name, Value::from_field(value)),
        None => (name, Value::from_stored(value)),
    };
    Ok(present.map(convert).collect())
}

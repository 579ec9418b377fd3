//! The owned record that a read in place returns.

use crate::id::{Id, NodeId};
use crate::snapshot::chain::RecordType;
use crate::snapshot::format::columns::Content;
use crate::value::Value;

/// A node or edge that was read from a snapshot.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Row {
    /// The id that the record has in the published store.
    pub id: Id,
    /// The name of its type. It is empty for an untyped node of an open graph.
    pub type_name: String,
    /// An edge's source and target.
    pub ends: Option<[NodeId; 2]>,
    /// A node's labels, sorted.
    pub labels: Vec<String>,
    /// Like [`Record::fields`](crate::Record::fields).
    pub fields: Vec<(String, Value<'static>)>,
    /// Like [`Record::properties`](crate::Record::properties).
    pub properties: Vec<(String, Value<'static>)>,
}

impl Row {
    /// Builds a row from its value in each column. The caller sets an edge's `ends`.
    pub(super) fn new<'v>(
        record_type: &RecordType,
        id: u64,
        values: impl Iterator<Item = &'v Value<'static>>,
    ) -> Self {
        let mut row = Self {
            id: Id::from_raw(id),
            type_name: record_type.name.clone(),
            ends: None,
            labels: Vec::new(),
            fields: Vec::new(),
            properties: Vec::new(),
        };
        for (column, value) in record_type.column_set.columns.iter().zip(values) {
            match (column.content, value) {
                (Content::Field(_), _) => row.fields.push((column.name.clone(), value.clone())),
                (Content::Labels, Value::List(all)) => {
                    row.labels.extend(all.iter().map(Value::to_string))
                }
                (Content::Properties, Value::Map(all)) => {
                    row.properties
                        .extend(all.iter().map(|(name, value)| (name.to_string(), value.clone())));
                }
                _ => {}
            }
        }
        row
    }

    /// The value of the field or open property with this name, or `None` if the record has neither.
    pub fn value(&self, name: &str) -> Option<&Value<'static>> {
        self.fields
            .iter()
            .chain(&self.properties)
            .find(|(other, _)| other == name)
            .map(|(_, value)| value)
    }
}

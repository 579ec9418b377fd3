//! A node or edge type as a snapshot describes it.

use std::sync::Arc;

use crate::schema::model::Model;
use crate::snapshot::error::Result;
use crate::snapshot::format::blob::Blob;
use crate::snapshot::format::columns::ColumnSet;
use crate::snapshot::format::key_fields::KeyFields;
use crate::snapshot::format::manifest::FileKind;
use crate::snapshot::format::rows::Stream;
use crate::snapshot::format::state::{State, TypeState};
use crate::snapshot::format::{csr, nodes};

/// A node or edge type of a snapshot.
pub(in crate::snapshot) struct RecordType {
    pub id: u16,
    pub name: String,
    pub is_edge: bool,
    pub column_set: ColumnSet,
    /// The fields of the type's key. Empty if it has no key.
    pub key: Vec<String>,
    /// The highest sequence number ever allocated to a record of the type.
    pub last: u64,
    /// The number of records.
    pub count: u64,
}

impl RecordType {
    /// Every type of a version. `state` must have been captured from `model`, or validated against
    /// it.
    pub fn all(model: &Model, state: &State) -> Vec<Self> {
        let record_type = |listed: &TypeState| {
            let def = model.types.iter().find(|def| def.name == listed.name)?;
            Some(Self {
                id: listed.id,
                name: def.name.clone(),
                is_edge: def.edge.is_some(),
                column_set: ColumnSet::new(model, def),
                key: state.key_of(&def.name).to_vec(),
                last: listed.last,
                count: listed.count,
            })
        };
        state.types.iter().filter_map(record_type).collect()
    }

    /// Where the key lies in a row, or `None` if the type has no key.
    pub fn key_fields<'m>(&self, model: &'m Model) -> Option<KeyFields<'m>> {
        let def = model.types.iter().find(|def| def.name == self.name)?;
        KeyFields::new(model, def, &self.column_set, &self.key)
    }

    /// Opens one of the type's data files, and reads its rows. Fields are decoded only
    /// `with_values`.
    pub fn stream(&self, kind: FileKind, blob: &Blob, with_values: bool) -> Result<Stream<'_>> {
        let column_set = &self.column_set;
        let blob = blob.clone();
        Ok(match kind {
            FileKind::Nodes => {
                let wanted = (0..column_set.columns.len()).filter(|_| with_values).collect();
                Arc::new(nodes::Reader::open(blob, column_set)?).stream(column_set, wanted)
            }
            _ => csr::Reader::open(blob, self.id, kind == FileKind::In)?
                .stream(with_values.then_some(column_set)),
        })
    }
}

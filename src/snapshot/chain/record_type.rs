//! A node or edge type as a snapshot describes it.

use std::sync::Arc;

use crate::schema::UNTYPED;
use crate::schema::model::{Model, TypeDef};
use crate::snapshot::error::Result;
use crate::snapshot::format::blob::Blob;
use crate::snapshot::format::columns::ColumnSet;
use crate::snapshot::format::key_fields::KeyFields;
use crate::snapshot::format::manifest::{File, FileKind};
use crate::snapshot::format::rows::Stream;
use crate::snapshot::format::select::GroupedFile;
use crate::snapshot::format::state::{State, TypeState};
use crate::snapshot::format::{csr, nodes};
use crate::snapshot::objects::client::Objects;

/// A node or edge type of a snapshot.
pub(in crate::snapshot) struct RecordType {
    pub id: u16,
    /// It is empty for the untyped nodes of an open graph.
    pub name: String,
    /// `None` for untyped nodes, and for the edge types that an open graph has added.
    pub def: Option<TypeDef>,
    /// The position of the type's struct in the model.
    pub layout: usize,
    pub is_edge: bool,
    /// Whether records may have properties that the schema does not declare.
    pub is_open: bool,
    pub column_set: ColumnSet,
    /// The fields of a node type's key. Empty if it has no key.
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
            let def = model.types.iter().find(|def| def.name == listed.name);
            let layout = def.map(|def| def.layout).or(model.empty_layout())?;
            let is_edge = def.map_or(listed.name != UNTYPED, |def| def.edge.is_some());
            let is_open = def.is_none_or(|def| def.open);
            Some(Self {
                id: listed.id,
                name: listed.name.clone(),
                def: def.cloned(),
                layout,
                is_edge,
                is_open,
                column_set: ColumnSet::new(model, layout, !is_edge, is_open),
                // The key of an edge type is only a constraint.
                key: if is_edge { Vec::new() } else { state.key_of(&listed.name).to_vec() },
                last: listed.last,
                count: listed.count,
            })
        };
        state.types.iter().filter_map(record_type).collect()
    }

    /// What messages and files call a record of the type: its name, or `node` for an untyped node.
    pub fn noun(&self) -> &str {
        if self.name == UNTYPED { "node" } else { &self.name }
    }

    /// Where the key lies in a row, or `None` if the type has no key.
    pub fn key_fields<'m>(&self, model: &'m Model) -> Option<KeyFields<'m>> {
        KeyFields::new(model, self.layout, &self.column_set, &self.key)
    }

    /// Opens one of the type's data files where it lies in the object store.
    pub fn open(&self, objects: &Arc<Objects>, file: &File) -> Result<Arc<dyn GroupedFile>> {
        let blob = Blob::remote(objects, &file.object);
        Ok(match file.kind {
            FileKind::Nodes => Arc::new(nodes::Reader::open(blob, &self.column_set)?),
            kind => Arc::new(csr::Reader::open(blob, self.id, kind == FileKind::In)?),
        })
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

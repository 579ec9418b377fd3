//! The vector fields of a type, and the spaces that hold their vectors.

use super::model::VectorDef;
use super::{Catalog, Source, TypeInfo};
use crate::error::{Error, Result};
use crate::storage::slabs::Space;

impl TypeInfo {
    /// The *space* of a vector field: the key under which its slabs and its search graph are
    /// stored.
    pub fn space(&self, def: &VectorDef) -> Space {
        Space {
            type_id: self.id.into(),
            pointer: def.pointer.into(),
            dimensions: def.dimensions.into(),
            metric: def.metric as u8,
            many: def.many.into(),
        }
    }

    pub fn spaces(&self) -> impl Iterator<Item = Space> {
        self.vectors.iter().map(|def| self.space(def))
    }

    /// The vector field at `source`. If that is not a vector field, the error calls it `name`.
    pub fn vector(&self, source: Source, name: &str) -> Result<&VectorDef> {
        let column = if let Source::Column(at) = source { self.columns.get(at) } else { None };
        let found = self.vectors.iter().find(|def| column.is_some_and(|c| c.name == def.field));
        found.ok_or_else(|| {
            let others: Vec<_> = self.vectors.iter().map(|def| def.field.as_str()).collect();
            let remedy = match others.is_empty() {
                true => "mark it `$G.vector(dimensions = ...)` and evolve the schema".into(),
                false => format!("the vector fields are: {}", others.join(", ")),
            };
            Error::InvalidRequest(format!("{}.{name} is not a vector field; {remedy}", self.name))
        })
    }
}

impl Catalog {
    /// The name of a space's field for messages, like `Passage.embedding`. Returns `None` if no
    /// field has this space.
    pub fn name_of(&self, space: Space) -> Option<String> {
        let info = self.numbered(space.type_id.get())?;
        let def = info.vectors.iter().find(|def| info.space(def) == space)?;
        Some(format!("{}.{}", info.name, def.field))
    }
}

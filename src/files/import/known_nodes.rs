//! Answers from the store what is asked when the ends of a file's edges are chosen.

use super::open::LabelKeys;
use crate::files::cell::{Cell, Converter, Notation};
use crate::files::ends::KnownNodes;
use crate::files::error::Result;
use crate::files::{Dialect, names};
use crate::graph::Loader;
use crate::schema::Catalog;

/// The nodes in the store, with those that this import has added.
pub(super) struct StoredNodes<'a, 'w, 'g> {
    pub loader: &'a mut Loader<'w, 'g>,
    pub labels: &'a mut LabelKeys,
    pub catalog: &'a Catalog,
    pub dialect: &'a Dialect,
}

impl KnownNodes for StoredNodes<'_, '_, '_> {
    fn is_type(&self, name: &str) -> bool {
        names::match_node_type(self.catalog, name).is_some()
            || (self.catalog.is_open()
                && LabelKeys::labels(self.loader)
                    .is_ok_and(|all| names::match_label(&all, name).is_some()))
    }

    fn has_key(&mut self, cell: Cell<'_>) -> Result<bool> {
        Ok(self.has_declared_key(cell)?
            || (self.catalog.is_open() && self.labels.has_usual_key(self.loader, cell)?))
    }
}

impl StoredNodes<'_, '_, '_> {
    /// Whether a node of some declared type has this key.
    pub fn has_declared_key(&mut self, cell: Cell<'_>) -> Result<bool> {
        let notation = Notation::new(self.dialect);
        let converter =
            Converter { model: &self.catalog.model, dialect: self.dialect, notation: &notation };
        for info in self.catalog.types().filter(|info| !info.is_edge() && info.key().is_some()) {
            let Some(key) = converter.key(info, cell).ok().filter(|key| !key.is_null()) else {
                continue;
            };
            let mut found = [None];
            self.loader.ids_of_keys(info.id, &[key], &mut found)?;
            if found != [None] {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

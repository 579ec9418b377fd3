//! Tells the checker what the store has.

use std::cell::Cell;

use capngraph_cypher::schema::{self, ElementType, GraphSchema, ProcedureSignature};

use crate::error::{Error, Result};
use crate::query::plan::Statistics;
use crate::query::procedures::{self, Procedure};
use crate::schema::{Catalog, TypeInfo};
use crate::storage::Table;
use crate::storage::dictionary::Kind;

pub(super) fn schema_of(catalog: &Catalog) -> GraphSchema {
    let model = &catalog.model;
    let node_type_id = |name: &str| catalog.type_in(Table::Nodes, name).map(|info| info.id);
    let element = |info: &TypeInfo| match model.types.iter().find(|def| def.name == info.name) {
        Some(def) => ElementType::declared(info.id, def, model, &node_type_id),
        None if info.is_edge() => ElementType::undeclared_edge(info.id, &info.name),
        None => ElementType::undeclared_nodes(info.id),
    };
    GraphSchema { open: catalog.is_open(), types: catalog.types().map(element).collect() }
}

pub(super) struct Environment<'a, 't> {
    schema: &'a GraphSchema,
    statistics: &'a Statistics<'t>,
    own_procedures: &'a [Procedure],
    /// The checker's questions cannot fail, so an error of the store waits here.
    error: Cell<Option<Error>>,
}

impl<'a, 't> Environment<'a, 't> {
    pub fn new(
        schema: &'a GraphSchema,
        statistics: &'a Statistics<'t>,
        own_procedures: &'a [Procedure],
    ) -> Self {
        Self { schema, statistics, own_procedures, error: Cell::new(None) }
    }

    /// Fails if any question could not be answered.
    pub fn finish(self) -> Result<()> {
        self.error.into_inner().map_or(Ok(()), Err)
    }

    fn answer<T: Default>(&self, outcome: Result<T>) -> T {
        outcome.map_err(|error| self.error.set(Some(error))).unwrap_or_default()
    }

    fn names(&self, kind: Kind) -> Vec<String> {
        self.answer(kind.all(self.statistics.txn()))
            .into_iter()
            .map(|(name, _)| name.into())
            .collect()
    }
}

impl schema::Environment for Environment<'_, '_> {
    fn schema(&self) -> &GraphSchema {
        self.schema
    }

    fn procedures(&self) -> Vec<(usize, &ProcedureSignature)> {
        let all = procedures::built_in().iter().chain(self.own_procedures);
        let mut signatures: Vec<_> = all.map(Procedure::signature).enumerate().collect();
        // The caller's own come first, and so hide a built-in one of the same name.
        signatures.reverse();
        signatures
    }

    fn has_stored_label(&self, label: &str) -> bool {
        self.answer(self.statistics.label_count(label)) > 0
    }

    fn has_stored_property(&self, name: &str) -> bool {
        self.answer(self.statistics.has_property(name))
    }

    fn stored_labels(&self) -> Vec<String> {
        self.names(Kind::Label)
    }

    fn stored_properties(&self) -> Vec<String> {
        self.names(Kind::Property)
    }
}

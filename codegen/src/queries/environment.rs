//! What the checker is told about a graph that has no store yet.

use std::collections::HashMap;

use capngraph_cypher::ir::ValueType;
use capngraph_cypher::schema::{self, ElementType, GraphSchema, ProcedureSignature};
use capngraph_cypher::types::TypeId;
use capngraph_schema::model::is_same_name;

use super::procedures;

#[derive(Clone)]
pub(super) struct Environment {
    pub schema: GraphSchema,
    /// The undeclared labels that the queries give to nodes, or that their files list.
    labels: Vec<String>,
    /// Whether records are taken to have every name that the schema leaves open. The checker's
    /// warnings are then about sure mistakes only.
    pub assumes_open_names: bool,
    pub parameters: HashMap<String, ValueType>,
}

impl Environment {
    pub fn new(schema: GraphSchema, mut labels: Vec<String>) -> Self {
        labels.retain(|label| !is_declared(&schema, label));
        Self { schema, labels, assumes_open_names: false, parameters: HashMap::new() }
    }

    /// Adds an edge type that the store of an open graph may have.
    pub fn add_edge_type(&mut self, name: &str) {
        let id = self.schema.types.len() as TypeId;
        self.schema.types.push(ElementType::undeclared_edge(id, name));
    }
}

fn is_declared(schema: &GraphSchema, label: &str) -> bool {
    let nodes = schema.types.iter().filter(|element| element.declared && element.is_node());
    nodes
        .flat_map(|element| element.labels.iter().chain([&element.name, &element.shown_name]))
        .any(|declared| is_same_name(declared, label))
}

impl schema::Environment for Environment {
    fn schema(&self) -> &GraphSchema {
        &self.schema
    }

    fn procedures(&self) -> Vec<(usize, &ProcedureSignature)> {
        procedures::SIGNATURES.iter().enumerate().collect()
    }

    fn has_stored_label(&self, label: &str) -> bool {
        let is_assumed = self.assumes_open_names && self.schema.open;
        self.labels.iter().any(|known| known == label)
            || (is_assumed && !is_declared(&self.schema, label))
    }

    fn has_stored_property(&self, _name: &str) -> bool {
        self.assumes_open_names
    }

    fn stored_labels(&self) -> Vec<String> {
        self.labels.clone()
    }

    fn stored_properties(&self) -> Vec<String> {
        Vec::new()
    }

    fn parameter_type(&self, name: &str) -> Option<ValueType> {
        self.parameters.get(name).cloned()
    }

    fn may_yield_null(&self, procedure: usize, output: usize) -> bool {
        let (name, _) = &procedures::SIGNATURES[procedure].outputs[output];
        procedures::NULLABLE_OUTPUTS.contains(&name.as_str())
    }
}

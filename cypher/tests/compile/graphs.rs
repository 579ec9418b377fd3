//! The graphs that statements are checked against.

use capngraph_cypher::schema::{ElementType, Environment, GraphSchema, ProcedureSignature};

#[derive(Default)]
pub struct Graph {
    pub schema: GraphSchema,
    pub procedures: Vec<ProcedureSignature>,
    pub labels: Vec<String>,
    pub properties: Vec<String>,
}

impl Environment for Graph {
    fn schema(&self) -> &GraphSchema {
        &self.schema
    }

    fn procedures(&self) -> Vec<(usize, &ProcedureSignature)> {
        self.procedures.iter().enumerate().collect()
    }

    fn has_stored_label(&self, label: &str) -> bool {
        self.labels.iter().any(|known| known == label)
    }

    fn has_stored_property(&self, name: &str) -> bool {
        self.properties.iter().any(|known| known == name)
    }

    fn stored_labels(&self) -> Vec<String> {
        self.labels.clone()
    }

    fn stored_properties(&self) -> Vec<String> {
        self.properties.clone()
    }
}

/// An open graph with nothing in it.
pub fn open() -> Graph {
    let schema = GraphSchema { open: true, types: vec![ElementType::undeclared_nodes(0)] };
    Graph { schema, ..Graph::default() }
}

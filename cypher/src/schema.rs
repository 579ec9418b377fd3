//! The graph and the procedures that a statement is checked against.

use capngraph_schema::model::Ty;

use crate::types::{Type, TypeId, TypeSet};

/// The types of a graph.
#[derive(Clone, Debug, Default)]
pub struct GraphSchema {
    /// Whether the graph takes undeclared nodes and edge types.
    pub open: bool,
    /// In the order of their ids.
    pub types: Vec<ElementType>,
}

/// A node or edge type.
#[derive(Clone, Debug)]
pub struct ElementType {
    pub id: TypeId,
    /// The name of its struct, or that of an undeclared edge type.
    pub name: String,
    /// Its spelling in results.
    pub shown_name: String,
    /// False for the type of undeclared nodes, which has no label, and for undeclared edge types.
    pub declared: bool,
    /// Whether records may have properties that the type does not declare.
    pub open: bool,
    /// The labels that every node of the type has, besides its name.
    pub labels: Vec<String>,
    /// For an edge type, the node types that it may start and end at. An empty set allows any.
    pub ends: Option<[TypeSet; 2]>,
    /// The declared fields that are not inside a group.
    pub fields: Vec<FieldType>,
}

#[derive(Clone, Debug)]
pub struct FieldType {
    pub name: String,
    pub shown_name: String,
    /// The field's position among the columns of its type.
    pub column: usize,
    pub ty: Type,
    /// How the field is stored, or `None` for a group.
    pub storage: Option<Ty>,
    pub nullable: bool,
}

/// The inputs and outputs of a procedure.
#[derive(Clone, Debug)]
pub struct ProcedureSignature {
    /// Its name, with the dots, like `db.labels`.
    pub name: String,
    pub inputs: Vec<(String, Type)>,
    /// How many of the inputs must be given. The rest are null if they are left out.
    pub required_inputs: usize,
    pub outputs: Vec<(String, Type)>,
}

/// What the checker asks about the graph's contents and the engine.
pub trait Environment {
    fn schema(&self) -> &GraphSchema;

    /// The id and signature of every procedure that can be called.
    fn procedures(&self) -> Vec<(usize, &ProcedureSignature)>;

    /// Whether any node has this label of its own, and not through its type. A checked statement is
    /// valid only while each answer of `false` still holds.
    fn has_stored_label(&self, label: &str) -> bool;

    /// Whether any record has ever had an open property of this name. Only warnings depend on it.
    fn has_stored_property(&self, name: &str) -> bool;

    /// The labels that nodes have of their own, for suggestions.
    fn stored_labels(&self) -> Vec<String>;

    /// The names of open properties, for suggestions.
    fn stored_properties(&self) -> Vec<String>;
}

//! The graph and the procedures that a statement is checked against.

use capngraph_schema::model::{Column, IndexKind, Model, Shape, Ty, TypeDef, Unit};

use crate::ir::ValueType;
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
    /// Its id in the store.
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

/// A declared field of a node or edge type.
#[derive(Clone, Debug)]
pub struct FieldType {
    /// Its name in the schema.
    pub name: String,
    /// Its spelling in results.
    pub shown_name: String,
    /// The field's position among the columns of its type.
    pub column: usize,
    /// The type of its values in a query.
    pub ty: Type,
    /// How the field is stored, or `None` for a group.
    pub storage: Option<Ty>,
    /// Whether a record may lack it.
    pub nullable: bool,
}

impl GraphSchema {
    /// The types of a schema with no store, numbered by their positions. If the graph is open, the
    /// type of undeclared nodes follows them.
    pub fn from_model(model: &Model) -> Self {
        let node_type_id = |name: &str| {
            let is_named = |def: &TypeDef| def.edge.is_none() && def.name == name;
            model.types.iter().position(is_named).map(|position| position as TypeId)
        };
        let declare = |(id, def)| ElementType::declared(id, def, model, &node_type_id);
        let mut types: Vec<_> = (0..).zip(&model.types).map(declare).collect();
        if model.open {
            types.push(ElementType::undeclared_nodes(types.len() as TypeId));
        }
        Self { open: model.open, types }
    }

    /// The type with this id.
    pub fn element(&self, id: TypeId) -> Option<&ElementType> {
        let position = self.types.binary_search_by_key(&id, |element| element.id).ok()?;
        Some(&self.types[position])
    }
}

impl ElementType {
    /// A type that the schema declares. `node_type_id` finds a node type by the name of its struct.
    pub fn declared(
        id: TypeId,
        def: &TypeDef,
        model: &Model,
        node_type_id: &dyn Fn(&str) -> Option<TypeId>,
    ) -> Self {
        let ids = |names: &[String]| {
            let mut ids: TypeSet = names.iter().filter_map(|name| node_type_id(name)).collect();
            ids.sort_unstable();
            ids.dedup();
            ids
        };
        let columns = model.columns(def.layout).into_iter().enumerate();
        let outermost = columns.filter(|(_, column)| column.path.len() == 1);
        Self {
            id,
            name: def.name.clone(),
            shown_name: def.shown_name.clone(),
            declared: true,
            open: def.open,
            labels: def.labels.clone(),
            ends: def.edge.as_ref().map(|edge| [ids(&edge.from), ids(&edge.to)]),
            fields: outermost.map(|(at, column)| FieldType::new(def, at, column)).collect(),
        }
    }

    /// The one type of an open graph's undeclared nodes.
    pub fn undeclared_nodes(id: TypeId) -> Self {
        Self { ends: None, ..Self::undeclared_edge(id, "") }
    }

    /// An edge type that an open graph has gained.
    pub fn undeclared_edge(id: TypeId, name: &str) -> Self {
        Self {
            id,
            name: name.into(),
            shown_name: name.into(),
            declared: false,
            open: true,
            labels: Vec::new(),
            ends: Some(Default::default()),
            fields: Vec::new(),
        }
    }

    /// Whether this is a node type, and not an edge type.
    pub fn is_node(&self) -> bool {
        self.ends.is_none()
    }
}

impl FieldType {
    fn new(def: &TypeDef, position: usize, column: Column) -> Self {
        let is_in_key = def
            .indexes
            .iter()
            .any(|index| index.kind == IndexKind::Key && index.fields.contains(&column.name));
        let is_demanded = is_in_key || def.required.contains(&column.name);
        let may_be_absent = !column.cases.is_empty()
            || match &column.shape {
                Shape::Slot(slot) => slot.ty.bits().is_none() || slot.ty == Ty::Void,
                Shape::Optional(..) => true,
                Shape::Group(_) => false,
            };
        Self {
            column: position,
            ty: column.ty().map_or(Type::Map, value_type),
            storage: column.ty().cloned(),
            nullable: may_be_absent && !is_demanded,
            name: column.name,
            shown_name: column.shown_name,
        }
    }
}

/// The type that a stored value has in a query.
fn value_type(storage: &Ty) -> Type {
    match storage {
        Ty::Bool => Type::Bool,
        Ty::Int(int) => match int.unit {
            Unit::Number => Type::Int,
            Unit::Date => Type::Date,
            Unit::Timestamp => Type::DateTime,
        },
        Ty::Float32 | Ty::Float64 => Type::Float,
        Ty::Enum(_) | Ty::Text => Type::Text,
        Ty::Data => Type::Bytes,
        Ty::List(item) => Type::List(Box::new(value_type(item))),
        Ty::Struct(_) => Type::Map,
        Ty::Void | Ty::AnyPointer => Type::Any,
    }
}

/// The inputs and outputs of a procedure.
#[derive(Clone, Debug)]
pub struct ProcedureSignature {
    /// Its name, with the dots, like `db.labels`.
    pub name: String,
    /// The name and the type of each argument.
    pub inputs: Vec<(String, Type)>,
    /// How many of the inputs must be given. The rest are null if they are left out.
    pub required_inputs: usize,
    /// The name and the type of each column.
    pub outputs: Vec<(String, Type)>,
}

/// What the checker asks about the graph's contents and the engine.
pub trait Environment {
    /// The types of the graph.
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

    /// The type of a parameter, if it is fixed before the statement runs.
    fn parameter_type(&self, _name: &str) -> Option<ValueType> {
        None
    }

    /// Whether an output of a procedure, or an item of it, can be null.
    fn may_yield_null(&self, _procedure: usize, _output: usize) -> bool {
        true
    }
}

/// A schema alone stands for a graph with no records and no procedures.
impl Environment for GraphSchema {
    fn schema(&self) -> &GraphSchema {
        self
    }

    fn procedures(&self) -> Vec<(usize, &ProcedureSignature)> {
        Vec::new()
    }

    fn has_stored_label(&self, _: &str) -> bool {
        false
    }

    fn has_stored_property(&self, _: &str) -> bool {
        false
    }

    fn stored_labels(&self) -> Vec<String> {
        Vec::new()
    }

    fn stored_properties(&self) -> Vec<String> {
        Vec::new()
    }
}

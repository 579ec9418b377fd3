//! The graphs that statements are checked against.

use capngraph_cypher::schema::{ElementType, Environment, GraphSchema, ProcedureSignature};
use capngraph_cypher::types::Type;
use capngraph_schema::model::{
    EdgeDef, FieldDef, Int, Model, Shape, Slot, StructDef, Ty, TypeDef, Unit,
};

pub const PERSON: u16 = 0;
pub const CITY: u16 = 1;
pub const POST: u16 = 2;
pub const COMMENT: u16 = 3;
pub const KNOWS: u16 = 4;
pub const LIVES_IN: u16 = 5;
pub const HAS_CREATOR: u16 = 6;
pub const REPLY_OF: u16 = 7;

pub const BYTE: Ty = Ty::Int(Int { signed: false, bits: 8, unit: Unit::Number });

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

/// A small social network. Some of its nodes have the label `Admin`.
pub fn social(is_open: bool) -> Graph {
    let mut model = Model { open: is_open, ..Model::default() };
    let date = Ty::Int(Int { signed: true, bits: 32, unit: Unit::Date });
    let person = add_type(
        &mut model,
        "Person",
        &[("name", Ty::Text), ("nickName", Ty::Text), ("age", BYTE)],
    );
    person.required.push("name".into());
    add_type(&mut model, "City", &[("name", Ty::Text), ("area", Ty::Float32)]);
    add_type(&mut model, "Post", &[("length", BYTE), ("title", Ty::Text)]).labels =
        vec!["Message".into()];
    add_type(&mut model, "Comment", &[("length", BYTE)]).labels = vec!["Message".into()];
    add_type(&mut model, "Knows", &[("since", date)]).edge = ends(&["Person"], &["Person"]);
    add_type(&mut model, "LivesIn", &[]).edge = ends(&["Person"], &["City"]);
    add_type(&mut model, "HasCreator", &[]).edge = ends(&["Post", "Comment"], &["Person"]);
    add_type(&mut model, "ReplyOf", &[]).edge = ends(&["Comment"], &["Post", "Comment"]);

    let columns =
        |names: &[&str]| names.iter().map(|name| (name.to_string(), Type::Text)).collect();
    let procedure = |name: &str, inputs: &[&str], outputs| ProcedureSignature {
        name: name.into(),
        inputs: columns(inputs),
        required_inputs: inputs.len().min(1),
        outputs: columns(outputs),
    };
    Graph {
        schema: GraphSchema::from_model(&model),
        procedures: vec![
            procedure("db.indexes", &[], &["name", "type", "entityType"]),
            procedure("text.words", &["text", "language"], &["word"]),
        ],
        labels: vec!["Admin".into()],
        properties: vec!["colour".into()],
    }
}

fn ends(from: &[&str], to: &[&str]) -> Option<EdgeDef> {
    let owned = |names: &[&str]| names.iter().map(|name| name.to_string()).collect();
    Some(EdgeDef { from: owned(from), to: owned(to), unique: false })
}

fn add_type<'m>(model: &'m mut Model, name: &str, fields: &[(&str, Ty)]) -> &'m mut TypeDef {
    let field = |(name, ty): &(&str, Ty)| FieldDef {
        name: name.to_string(),
        shown_name: name.to_string(),
        case: None,
        shape: Shape::Slot(Slot {
            ty: ty.clone(),
            ordinal: 0,
            offset: 0,
            default_bits: 0,
            default_message: None,
            has_default: false,
        }),
    };
    let layout = model.structs.len();
    model
        .structs
        .push(StructDef { fields: fields.iter().map(field).collect(), ..StructDef::default() });
    model.types.push(TypeDef {
        name: name.into(),
        shown_name: name.into(),
        labels: Vec::new(),
        capnp_id: 0,
        layout,
        edge: None,
        open: false,
        indexes: Vec::new(),
        required: Vec::new(),
        cold: Vec::new(),
        vectors: Vec::new(),
        text_indexes: Vec::new(),
        fingerprint: 0,
    });
    &mut model.types[layout]
}

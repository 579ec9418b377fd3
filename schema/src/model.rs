//! The run-time model of a schema: its graph types and the wire layout of their structs.
#![allow(missing_docs)]

pub use crate::difference::TypeDifference;
pub use crate::fulltext::{Language, TextIndexDef, TextOptions, UNIT_WEIGHT};
pub use crate::spelling::is_same_name;
use crate::{Schema, SchemaError};

/// The most words in the data and pointer sections of a node or edge struct together.
pub const MAX_STRUCT_WORDS: usize = 384;
/// The most fields in one index.
pub const MAX_INDEX_FIELDS: usize = 16;
/// The longest name of a type, label, property or rule, in bytes.
pub const MAX_NAME_BYTES: usize = 255;
/// The most numbers in one vector.
pub const MAX_DIMENSIONS: u16 = 16_384;

/// A parsed and validated schema. Types refer to structs and enums by their positions here.
#[derive(Clone, Debug, Default)]
pub struct Model {
    /// Whether the graph also takes nodes and edge types that the schema does not declare.
    pub open: bool,
    pub types: Vec<TypeDef>,
    pub structs: Vec<StructDef>,
    pub enums: Vec<EnumDef>,
}

/// A node or edge type.
#[derive(Clone, Debug)]
pub struct TypeDef {
    pub name: String,
    /// The argument of its `name` annotation, or else its name.
    pub shown_name: String,
    /// The labels that every node of the type has, sorted.
    pub labels: Vec<String>,
    pub capnp_id: u64,
    /// The position of the type's struct in [`Model::structs`].
    pub layout: usize,
    /// `None` for a node type.
    pub edge: Option<EdgeDef>,
    /// Whether records may have properties that the schema does not declare.
    pub open: bool,
    pub indexes: Vec<IndexDef>,
    pub required: Vec<String>,
    /// The pointer slots of the fields marked `cold`, which are always stored apart from the
    /// record.
    pub cold: Vec<u16>,
    pub vectors: Vec<VectorDef>,
    pub text_indexes: Vec<TextIndexDef>,
    /// A hash of the name, ends and layout. Generated code identifies its type to the store by it.
    pub fingerprint: u64,
}

/// The argument of an `edge` annotation. An empty `from` or `to` allows any node type.
#[derive(Clone, Debug)]
pub struct EdgeDef {
    pub from: Vec<String>,
    pub to: Vec<String>,
    pub unique: bool,
}

/// A field that is marked `vector`.
#[derive(Clone, Debug)]
pub struct VectorDef {
    pub field: String,
    /// The field's slot in the pointer section.
    pub pointer: u16,
    pub dimensions: u16,
    pub metric: Metric,
    /// Whether the field is a list of vectors, and not a single vector.
    pub many: bool,
}

/// How vectors are compared. The variants are numbered as in `capngraph.capnp`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Metric {
    Euclidean,
    Cosine,
    Dot,
}

impl Metric {
    pub fn numbered(number: u16) -> Option<Self> {
        [Self::Euclidean, Self::Cosine, Self::Dot].get(usize::from(number)).copied()
    }
}

impl std::fmt::Display for VectorDef {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let metric = format!("{:?}", self.metric).to_lowercase();
        write!(f, "{metric} vector of {} dimensions", self.dimensions)
    }
}

#[derive(Clone, Debug)]
pub struct IndexDef {
    pub fields: Vec<String>,
    pub kind: IndexKind,
}

/// The kinds of index, from the least strict to the strictest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum IndexKind {
    Plain,
    Unique,
    Key,
}

/// A struct with its type parameters bound, or a group within one.
#[derive(Clone, Debug, Default)]
pub struct StructDef {
    pub name: String,
    pub data_words: u16,
    pub pointers: u16,
    pub fields: Vec<FieldDef>,
}

#[derive(Clone, Debug)]
pub struct FieldDef {
    pub name: String,
    /// The argument of its `name` annotation, or else its name.
    pub shown_name: String,
    /// Set for a member of a union.
    pub case: Option<Case>,
    pub shape: Shape,
}

/// A union member is the active one when the 16-bit word at `offset` equals `tag`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Case {
    pub offset: u32,
    pub tag: u16,
}

/// How a field is stored.
#[derive(Clone, Debug)]
pub enum Shape {
    Slot(Slot),
    /// A union of `Void` and one scalar. The `Void` has tag 0.
    Optional(Case, Slot),
    /// A group or a named union, by its position in [`Model::structs`].
    Group(usize),
}

/// The storage of a field that is not a group.
#[derive(Clone, Debug)]
pub struct Slot {
    pub ty: Ty,
    /// The field's number, which the schema writes after `@`.
    pub ordinal: u16,
    /// For a scalar, its offset in the data section in multiples of its own size. Otherwise, its
    /// slot in the pointer section.
    pub offset: u32,
    /// A scalar is stored XORed with this.
    pub default_bits: u64,
    /// A pointer's explicit default, as a single-segment message.
    pub default_message: Option<Vec<u8>>,
    pub has_default: bool,
}

/// The type of a value. `Enum` and `Struct` hold positions in [`Model::enums`] and
/// [`Model::structs`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Ty {
    Void,
    Bool,
    Int(Int),
    Float32,
    Float64,
    Enum(usize),
    Text,
    Data,
    List(Box<Ty>),
    Struct(usize),
    AnyPointer,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Int {
    pub signed: bool,
    pub bits: u8,
    pub unit: Unit,
}

/// What an integer means: a plain number, or what a `date` or `timestamp` annotation says.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unit {
    Number,
    Date,
    Timestamp,
}

#[derive(Clone, Debug)]
pub struct EnumDef {
    pub name: String,
    pub capnp_id: u64,
    pub values: Vec<String>,
}

/// A field of a node or edge struct, perhaps inside groups.
#[derive(Clone, Debug)]
pub struct Column {
    /// The dotted path.
    pub name: String,
    /// The dotted path, with each step as its [`FieldDef::shown_name`].
    pub shown_name: String,
    /// The position of each step of that path among its struct's or group's fields.
    pub path: Vec<usize>,
    /// The union members, outermost first, that must be active for the field to be present.
    pub cases: Vec<Case>,
    pub shape: Shape,
}

impl Ty {
    /// The width of a scalar, or `None` for a pointer.
    #[inline]
    pub fn bits(&self) -> Option<u32> {
        match self {
            Ty::Void => Some(0),
            Ty::Bool => Some(1),
            Ty::Int(int) => Some(int.bits.into()),
            Ty::Enum(_) => Some(16),
            Ty::Float32 => Some(32),
            Ty::Float64 => Some(64),
            Ty::Text | Ty::Data | Ty::List(_) | Ty::Struct(_) | Ty::AnyPointer => None,
        }
    }

    /// Whether values of this type have an order, which an index needs.
    pub fn is_ordered(&self) -> bool {
        !matches!(self, Ty::Void | Ty::List(_) | Ty::Struct(_) | Ty::AnyPointer)
    }
}

impl Shape {
    #[inline]
    pub fn slot(&self) -> Option<&Slot> {
        match self {
            Shape::Slot(slot) | Shape::Optional(_, slot) => Some(slot),
            Shape::Group(_) => None,
        }
    }
}

impl Column {
    #[inline]
    pub fn ty(&self) -> Option<&Ty> {
        self.shape.slot().map(|slot| &slot.ty)
    }

    /// Why the column cannot be in an index of this kind, if it cannot.
    pub fn index_problem(&self, model: &Model, kind: IndexKind) -> Option<String> {
        let what = self.ty().map_or("a group".into(), |ty| format!("a {}", model.type_name(ty)));
        match self.ty() {
            Some(Ty::Float32 | Ty::Float64) if kind == IndexKind::Key => {
                Some(format!("{what} cannot be a key; use an integer or Text"))
            }
            Some(ty) if ty.is_ordered() => None,
            _ => Some(format!(
                "{what} cannot be {}; only numbers, Bool, enums, Text and Data have an order",
                if kind == IndexKind::Key { "a key" } else { "indexed" }
            )),
        }
    }
}

impl TypeDef {
    pub fn key(&self) -> Option<&IndexDef> {
        self.indexes.iter().find(|index| index.kind == IndexKind::Key)
    }
}

impl Model {
    /// Reads and checks a compiled schema.
    pub fn new(schema: &Schema) -> Result<Self, SchemaError> {
        crate::types::build(schema.compiled())
    }

    /// The position in [`structs`](Self::structs) of the struct with no fields that undeclared types
    /// have. `None` if the graph is not open.
    pub fn empty_layout(&self) -> Option<usize> {
        self.open.then(|| self.structs.len() - 1)
    }

    /// Every field of a type: each group is followed by its members.
    pub fn columns(&self, layout: usize) -> Vec<Column> {
        let mut columns = Vec::new();
        self.collect_columns(layout, None, &mut columns);
        columns
    }

    fn collect_columns(&self, layout: usize, outer: Option<&Column>, out: &mut Vec<Column>) {
        for (position, field) in self.structs[layout].fields.iter().enumerate() {
            let name = match outer {
                Some(outer) => format!("{}.{}", outer.name, field.name),
                None => field.name.clone(),
            };
            let shown_name = match outer {
                Some(outer) => format!("{}.{}", outer.shown_name, field.shown_name),
                None => field.shown_name.clone(),
            };
            let mut path = outer.map(|outer| outer.path.clone()).unwrap_or_default();
            let mut cases = outer.map(|outer| outer.cases.clone()).unwrap_or_default();
            path.push(position);
            cases.extend(field.case);
            let column = Column { name, shown_name, path, cases, shape: field.shape.clone() };
            out.push(column.clone());
            if let Shape::Group(group) = field.shape {
                self.collect_columns(group, Some(&column), out);
            }
        }
    }

    /// A type as a schema spells it.
    pub fn type_name(&self, ty: &Ty) -> String {
        match ty {
            Ty::Int(int) => format!("{}Int{}", if int.signed { "" } else { "U" }, int.bits),
            Ty::Enum(index) => self.enums[*index].name.clone(),
            Ty::Struct(index) => self.structs[*index].name.clone(),
            Ty::List(element) => format!("List({})", self.type_name(element)),
            plain => format!("{plain:?}"),
        }
    }
}

//! Maps the type of a field to an Arrow type.

use arrow_schema::{DataType, Field, TimeUnit};

use crate::schema::model::{self, FieldDef, Int, Model, Ty, Unit};

/// The column that names a union's active member. Cap'n Proto forbids `_` in a field's name, so a
/// name that starts with `_` cannot collide with a field.
pub(super) const ACTIVE: &str = "_active";

/// Past this many columns, or [`MAX_DEPTH`] levels, lists and structs are stored as JSON. Without a
/// limit, generic structs could expand to any number of columns.
const MAX_LEAVES: usize = 1024;

const MAX_DEPTH: usize = 12;

/// How the values of one field are laid out in Arrow.
#[derive(Clone, Debug)]
pub(in crate::snapshot) enum Shape {
    /// A scalar, text or bytes.
    Leaf(Ty),
    /// Tagged JSON, for what has no fixed columns: open properties, and empty or recursive structs.
    Json,
    List(Box<Shape>),
    /// Each member's name and shape, and whether it belongs to the struct's union.
    Struct(Vec<(String, Shape, bool)>),
}

/// Computes the shapes of one type's fields, within the limits on columns and depth.
pub(super) struct ShapeBuilder<'m> {
    model: &'m Model,
    /// How many shapes have been made so far, for all fields together.
    leaves: usize,
    /// The layouts of the structs that enclose the current value, with `usize::MAX` for each list.
    /// A struct that is already here is recursive.
    enclosing: Vec<usize>,
}

impl<'m> ShapeBuilder<'m> {
    pub fn new(model: &'m Model, layout: usize) -> Self {
        Self { model, leaves: 0, enclosing: vec![layout] }
    }

    pub fn field(&mut self, field: &FieldDef) -> Shape {
        match &field.shape {
            model::Shape::Slot(slot) | model::Shape::Optional(_, slot) => self.shape_of(&slot.ty),
            model::Shape::Group(layout) => self.shape_of(&Ty::Struct(*layout)),
        }
    }

    fn shape_of(&mut self, ty: &Ty) -> Shape {
        self.leaves += 1;
        let has_room = self.leaves < MAX_LEAVES && self.enclosing.len() < MAX_DEPTH;
        let shape = match ty {
            Ty::List(element) if has_room => {
                self.enclosing.push(usize::MAX);
                Shape::List(self.shape_of(element).into())
            }
            Ty::Struct(layout) if has_room && !self.enclosing.contains(layout) => {
                let fields = &self.model.structs[*layout].fields;
                if fields.is_empty() {
                    return Shape::Json;
                }
                self.enclosing.push(*layout);
                let members =
                    fields.iter().map(|f| (f.name.clone(), self.field(f), f.case.is_some()));
                Shape::Struct(members.collect())
            }
            Ty::List(_) | Ty::Struct(_) => return Shape::Json,
            leaf => return Shape::Leaf(leaf.clone()),
        };
        self.enclosing.pop();
        shape
    }
}

impl Shape {
    /// The type of the member at `path`, if that is a leaf that only structs enclose.
    pub fn leaf_at(&self, path: &[String]) -> Option<&Ty> {
        match (self, path) {
            (Self::Leaf(ty), []) => Some(ty),
            (Self::Struct(members), [first, rest @ ..]) => {
                members.iter().find(|(name, ..)| name == first)?.1.leaf_at(rest)
            }
            _ => None,
        }
    }

    /// A nullable Arrow field of this shape.
    pub fn field(&self, name: &str) -> Field {
        Field::new(name, self.data_type(), true)
    }

    /// The Arrow fields of a struct: its members, and then [`ACTIVE`] if it has a union.
    fn members(members: &[(String, Shape, bool)]) -> arrow_schema::Fields {
        let has_union = members.iter().any(|(.., in_union)| *in_union);
        let active = has_union.then(|| Shape::Leaf(Ty::Text).field(ACTIVE));
        members.iter().map(|(name, shape, _)| shape.field(name)).chain(active).collect()
    }

    pub(super) fn data_type(&self) -> DataType {
        use DataType::*;
        match self {
            Self::Json | Self::Leaf(Ty::Text | Ty::Enum(_)) => Utf8,
            Self::List(element) => List(element.field("element").into()),
            Self::Struct(members) => Struct(Self::members(members)),
            Self::Leaf(Ty::Void | Ty::Bool) => Boolean,
            Self::Leaf(Ty::Float32) => Float32,
            Self::Leaf(Ty::Float64) => Float64,
            // A date or timestamp stays a plain integer if its range exceeds that of Arrow's type.
            Self::Leaf(Ty::Int(Int { signed, bits, unit })) => match (unit, signed, bits) {
                (Unit::Date, true, ..=32) | (Unit::Date, false, ..=16) => Date32,
                (Unit::Timestamp, true, _) | (Unit::Timestamp, false, ..=32) => {
                    Timestamp(TimeUnit::Microsecond, Some("UTC".into()))
                }
                (_, true, 8) => Int8,
                (_, true, 16) => Int16,
                (_, true, 32) => Int32,
                (_, true, _) => Int64,
                (_, false, 8) => UInt8,
                (_, false, 16) => UInt16,
                (_, false, 32) => UInt32,
                (_, false, _) => UInt64,
            },
            Self::Leaf(_) => Binary,
        }
    }
}

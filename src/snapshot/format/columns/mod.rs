//! A type's records as Arrow columns, from which they can be made again exactly.

mod decode;
mod encode;

use std::io::Read;

use arrow_schema::{DataType, Field, TimeUnit};
pub(in crate::snapshot) use decode::{from_arrow, from_ipc};
pub(in crate::snapshot) use encode::{to_arrow, to_ipc};

use crate::error::Result;
use crate::record::read::{self, is_active};
use crate::record::{Draft, Record};
use crate::schema::model::{self, Case, FieldDef, Int, Model, Ty, TypeDef, Unit};
use crate::schema::{Context, TypeInfo};
use crate::value::Value;

// Cap'n Proto forbids `_` in a field's name, so none of ours can collide with one.
/// The name of a union's active member.
const ACTIVE: &str = "_active";
const LABELS: &str = "_labels";
const PROPERTIES: &str = "_properties";

/// Past this many columns, or this deep, values are JSON. Generics can multiply them without end.
const MAX_LEAVES: usize = 1024;
const MAX_DEPTH: usize = 12;

/// How the values of one type lie in Arrow.
#[derive(Clone, Debug)]
pub(in crate::snapshot) enum Shape {
    /// A scalar, text or bytes.
    Leaf(Ty),
    /// Tagged JSON, for what has no fixed columns: open properties, and empty or recursive structs.
    Json,
    List(Box<Shape>),
    /// Each member with whether it is in the struct's union.
    Struct(Vec<(String, Shape, bool)>),
}

struct ShapeBuilder<'m> {
    model: &'m Model,
    leaves: usize,
    /// The structs around the value, and `usize::MAX` for each list.
    enclosing: Vec<usize>,
}

impl ShapeBuilder<'_> {
    fn field(&mut self, field: &FieldDef) -> Shape {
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
    pub fn field(&self, name: &str) -> Field {
        Field::new(name, self.data_type(), true)
    }

    fn members(members: &[(String, Shape, bool)]) -> arrow_schema::Fields {
        let has_union = members.iter().any(|(.., in_union)| *in_union);
        let active = has_union.then(|| Shape::Leaf(Ty::Text).field(ACTIVE));
        members.iter().map(|(name, shape, _)| shape.field(name)).chain(active).collect()
    }

    fn data_type(&self) -> DataType {
        use DataType::*;
        match self {
            Self::Json | Self::Leaf(Ty::Text | Ty::Enum(_)) => Utf8,
            Self::List(element) => List(element.field("element").into()),
            Self::Struct(members) => Struct(Self::members(members)),
            Self::Leaf(Ty::Void | Ty::Bool) => Boolean,
            Self::Leaf(Ty::Float32) => Float32,
            Self::Leaf(Ty::Float64) => Float64,
            // A date or timestamp that may not fit Arrow's own stays a number.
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

#[derive(Clone, Copy, PartialEq)]
pub(in crate::snapshot) enum Content {
    /// A position in [`Model::columns`].
    Field(usize),
    /// The active member of the type's own unnamed union.
    Active,
    Labels,
    Properties,
}

pub(in crate::snapshot) struct Column {
    pub name: String,
    pub shape: Shape,
    pub content: Content,
    pub case: Option<Case>,
}

/// The columns of one node or edge type.
pub(in crate::snapshot) struct ColumnSet {
    pub columns: Vec<Column>,
}

impl ColumnSet {
    pub fn new(model: &Model, def: &TypeDef) -> Self {
        let mut builder = ShapeBuilder { model, leaves: 0, enclosing: vec![def.layout] };
        let all = model.columns(def.layout).into_iter().enumerate();
        let top = all.filter(|(_, column)| column.path.len() == 1).map(|(at, _)| at);
        let fields = model.structs[def.layout].fields.iter().zip(top).map(|(field, at)| {
            let name = field.name.clone();
            let shape = builder.field(field);
            Column { name, shape, content: Content::Field(at), case: field.case }
        });
        let mut columns: Vec<_> = fields.collect();
        let text = Shape::Leaf(Ty::Text);
        let is_node = def.edge.is_none();
        let has_union = columns.iter().any(|column| column.case.is_some());
        for (name, shape, content, wanted) in [
            (ACTIVE, text.clone(), Content::Active, has_union),
            (LABELS, Shape::List(text.into()), Content::Labels, is_node),
            (PROPERTIES, Shape::Json, Content::Properties, is_node || def.open),
        ] {
            columns.extend(wanted.then(|| Column {
                name: name.into(),
                shape,
                content,
                case: None,
            }));
        }
        Self { columns }
    }

    /// Appends a record's value for each column.
    #[inline]
    pub fn read<'t>(&'t self, record: &Record<'t>, row: &mut Vec<Value<'t>>) -> Result<()> {
        let stored = record.stored()?;
        for column in &self.columns {
            row.push(match column.content {
                Content::Field(at) => {
                    read::value(&stored.cx.catalog.model, &stored, &record.info().columns[at])?
                }
                Content::Active => {
                    let holds = |case| is_active(stored.root.data, case);
                    let active = self.columns.iter().find(|column| column.case.is_some_and(holds));
                    active.map(|column| &column.name).into()
                }
                Content::Labels => record.labels()?.into_iter().collect(),
                Content::Properties => {
                    let all = record.properties()?.into_iter();
                    Value::Map(all.map(|(name, value)| (name.into(), value)).collect())
                }
            });
        }
        Ok(())
    }

    /// Gives an empty draft the values of a row.
    #[inline]
    pub fn fill<'v>(
        &self,
        draft: &mut Draft,
        cx: &Context<'_>,
        info: &TypeInfo,
        row: impl Iterator<Item = &'v Value<'static>>,
    ) -> Result<()> {
        for (column, value) in self.columns.iter().zip(row) {
            match (column.content, value) {
                (_, Value::Null) => {}
                (Content::Field(at), _) => draft.set_column(&cx.catalog.model, info, at, value)?,
                // A member stays the active one even if its value is absent.
                (Content::Active, Value::Text(name)) => {
                    let active = self.columns.iter().find(|column| column.name == *name);
                    active.and_then(|column| column.case).into_iter().for_each(|c| draft.select(c));
                }
                (Content::Labels, Value::List(labels)) => {
                    for label in labels {
                        draft.set_label(cx, info, label.as_str().unwrap_or_default(), true)?;
                    }
                }
                (Content::Properties, Value::Map(all)) => {
                    all.iter().try_for_each(|(name, value)| draft.set(cx, info, name, value))?;
                }
                _ => return Err(encode::type_mismatch(&column.name, value)),
            }
        }
        Ok(())
    }
}

/// Whether nothing tells two values apart. Unlike `==` it knows NaN, and the sign of a zero.
pub(in crate::snapshot) fn is_same(a: &Value<'_>, b: &Value<'_>) -> bool {
    let float = |a: f64, b: f64| a.to_bits() == b.to_bits() || (a.is_nan() && b.is_nan());
    match (a, b) {
        (Value::Float(a), Value::Float(b)) => float(*a, *b),
        (Value::Float32(a), Value::Float32(b)) => float((*a).into(), (*b).into()),
        (Value::Point(a), Value::Point(b)) => {
            let [p, q] = [a, b].map(|point| [point.x, point.y, point.z.unwrap_or_default()]);
            (a.srid, a.z.is_some()) == (b.srid, b.z.is_some())
                && p.into_iter().zip(q).all(|(a, b)| float(a, b))
        }
        (Value::List(a), Value::List(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| is_same(a, b))
        }
        (Value::Map(a), Value::Map(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.0 == b.0 && is_same(&a.1, &b.1))
        }
        _ => a == b,
    }
}

/// About how much memory a value takes once it is decoded.
pub(in crate::snapshot) fn memory_size(value: &Value<'_>) -> usize {
    size_of::<Value<'_>>()
        + match value {
            Value::Text(text) => text.len(),
            Value::Bytes(bytes) => bytes.len(),
            Value::List(items) => items.iter().map(memory_size).sum(),
            Value::Map(entries) => {
                entries.iter().map(|(name, item)| name.len() + memory_size(item)).sum()
            }
            _ => 0,
        }
}

/// Undoes Zstandard. Memory follows what comes out, not what the frame claims.
pub(in crate::snapshot) fn decompress(packed: &[u8], max_bytes: u64) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    zstd::Decoder::with_buffer(packed)?.take(max_bytes + 1).read_to_end(&mut bytes)?;
    match bytes.len() as u64 > max_bytes {
        true => Err(std::io::Error::other(format!("it inflates to over {max_bytes} bytes"))),
        false => Ok(bytes),
    }
}

//! Reads declared fields as [`Value`]s, guided by the schema model.

use super::MAX_DEPTH;
use super::wire::{self, Pointer, Struct, Writer, get_bits};
use crate::error::{Error, Result};
use crate::schema::model::{Case, Column, Int, Model, Shape, Slot, Ty, Unit};
use crate::value::Value;

/// The data and pointer sections of a struct. An implementation follows pointers to values that are
/// stored elsewhere, such as in the `cold` table.
pub(crate) trait Sections<'a> {
    fn data(&self) -> &'a [u8];
    fn pointer(&self, slot: usize) -> Result<Pointer<'a>>;
    /// The value of a field whose pointer [is slabbed](Pointer::is_slabbed).
    fn vectors(&self, _slot: usize) -> Result<Value<'a>> {
        Err(self.damaged())
    }
    /// The error for malformed bytes.
    fn damaged(&self) -> Error;
}

/// A struct inside a record, and its parent, through which damage is reported.
struct Nested<'a, 'o>(Struct<'a>, &'o dyn Sections<'a>);

impl<'a> Sections<'a> for Nested<'a, '_> {
    fn data(&self) -> &'a [u8] {
        self.0.data
    }

    fn pointer(&self, slot: usize) -> Result<Pointer<'a>> {
        Ok(self.0.pointer(slot))
    }

    fn damaged(&self) -> Error {
        self.1.damaged()
    }
}

/// Whether the union member with this case is the active one in the data section.
#[inline]
pub(crate) fn is_active(data: &[u8], case: Case) -> bool {
    get_bits(data, case.offset, 16) == u64::from(case.tag)
}

/// The storage of a column. Returns `None` for a group, an inactive union member or an absent
/// optional.
#[inline]
fn active_slot<'c>(data: &[u8], column: &'c Column) -> Option<&'c Slot> {
    if !column.cases.iter().all(|case| is_active(data, *case)) {
        return None;
    }
    match &column.shape {
        Shape::Slot(slot) => Some(slot),
        Shape::Optional(case, slot) => is_active(data, *case).then_some(slot),
        Shape::Group(_) => None,
    }
}

/// Whether the column has a value. The value is not decoded.
pub(crate) fn is_present<'a>(record: &impl Sections<'a>, column: &Column) -> Result<bool> {
    match (active_slot(record.data(), column), &column.shape) {
        (Some(slot), _) if slot.ty.bits().is_none() => {
            Ok(!record.pointer(slot.offset as usize)?.is_null())
        }
        (None, Shape::Group(_)) => Ok(column.cases.iter().all(|c| is_active(record.data(), *c))),
        (found, _) => Ok(found.is_some()),
    }
}

/// The value as indexes and conditions see it: enums, dates and timestamps are their integers.
/// The column's type must be ordered.
#[inline]
pub(crate) fn comparable<'a>(record: &impl Sections<'a>, column: &Column) -> Result<Value<'a>> {
    let Some(slot) = active_slot(record.data(), column) else { return Ok(Value::Null) };
    match slot.ty.bits() {
        Some(bits) => {
            Ok(scalar(&slot.ty, get_bits(record.data(), slot.offset, bits) ^ slot.default_bits))
        }
        None => blob(record, &slot.ty, record.pointer(slot.offset as usize)?),
    }
}

/// Widens the stored bits of an integer, extending the sign if it has one.
#[inline]
pub(crate) fn integer(int: Int, bits: u64) -> i128 {
    let unused = 64 - u32::from(int.bits);
    if int.signed { ((bits << unused).cast_signed() >> unused).into() } else { bits.into() }
}

#[inline]
fn scalar(ty: &Ty, bits: u64) -> Value<'static> {
    match ty {
        Ty::Bool => Value::Bool(bits != 0),
        Ty::Int(int) => Value::Int(integer(*int, bits)),
        Ty::Enum(_) => Value::Int(bits.into()),
        Ty::Float32 => Value::Float32(f32::from_bits(bits as u32)),
        Ty::Float64 => Value::Float(f64::from_bits(bits)),
        _ => Value::Null,
    }
}

/// Turns the integer of an enum, date or timestamp into what it stands for.
pub(crate) fn interpret<'a>(model: &'a Model, ty: &Ty, value: Value<'a>) -> Value<'a> {
    let Some(number) = value.as_i64() else { return value };
    match ty {
        Ty::Int(int) if int.unit == Unit::Date => Value::Date(number),
        Ty::Int(int) if int.unit == Unit::Timestamp => Value::Timestamp(number),
        Ty::Enum(index) => {
            model.enums[*index].values.get(number as usize).map_or(value, Into::into)
        }
        _ => value,
    }
}

/// Reads a `Text` or `Data` value without copying it.
#[inline]
fn blob<'a>(
    record: &(impl Sections<'a> + ?Sized),
    ty: &Ty,
    pointer: Pointer<'a>,
) -> Result<Value<'a>> {
    if pointer.is_null() {
        return Ok(Value::Null);
    }
    match (ty, pointer.as_bytes()) {
        (Ty::Data, Some(bytes)) => Ok(bytes.into()),
        (Ty::Text, Some([text @ .., 0])) => Ok(str::from_utf8(text)?.into()),
        _ => Err(record.damaged()),
    }
}

/// Decodes the value of a column of any type. An inactive union member is null.
pub(crate) fn value<'a>(
    model: &'a Model,
    record: &impl Sections<'a>,
    column: &Column,
) -> Result<Value<'a>> {
    if !column.cases.iter().all(|case| is_active(record.data(), *case)) {
        return Ok(Value::Null);
    }
    let mut decoder = Decoder { model, budget: 0 };
    decoder.field(record, &column.shape, !column.cases.is_empty(), 0)
}

/// Decodes one field, with all the lists and structs within it.
struct Decoder<'a> {
    model: &'a Model,
    /// How many more pointers and elements may be read. Damaged pointers can share a target, so
    /// without this limit a few bytes could decode to a value of any size.
    budget: usize,
}

impl<'a> Decoder<'a> {
    /// Decodes a field. An active union member of type `Void` reads as `true`, which tells it from
    /// an inactive member.
    fn field(
        &mut self,
        record: &dyn Sections<'a>,
        shape: &Shape,
        in_union: bool,
        depth: usize,
    ) -> Result<Value<'a>> {
        match shape {
            Shape::Group(layout) => self.members(record, *layout, depth),
            Shape::Optional(case, _) if !is_active(record.data(), *case) => Ok(Value::Null),
            Shape::Slot(slot) if slot.ty == Ty::Void && in_union => Ok(Value::Bool(true)),
            Shape::Slot(slot) | Shape::Optional(_, slot) => {
                self.slot(record, &slot.ty, slot.offset, slot.default_bits, depth)
            }
        }
    }

    /// Decodes the active fields of a struct or group into a map.
    fn members(
        &mut self,
        record: &dyn Sections<'a>,
        layout: usize,
        depth: usize,
    ) -> Result<Value<'a>> {
        let fields = self.model.structs[layout].fields.iter();
        let active = fields.filter(|f| f.case.is_none_or(|case| is_active(record.data(), case)));
        let members = active.map(|field| {
            let value = self.field(record, &field.shape, field.case.is_some(), depth)?;
            Ok((field.name.as_str().into(), value))
        });
        members.collect::<Result<_>>().map(Value::Map)
    }

    /// Decodes the value of type `ty` at `offset` in the data or pointer section.
    fn slot(
        &mut self,
        record: &dyn Sections<'a>,
        ty: &Ty,
        offset: u32,
        default_bits: u64,
        depth: usize,
    ) -> Result<Value<'a>> {
        if let Some(bits) = ty.bits() {
            let value = scalar(ty, get_bits(record.data(), offset, bits) ^ default_bits);
            return Ok(interpret(self.model, ty, value));
        }
        let pointer = record.pointer(offset as usize)?;
        if depth == 0 {
            self.budget = pointer.segment_bytes() * 8 + (1 << 20);
        }
        if pointer.is_null() {
            return Ok(Value::Null);
        }
        self.charge_budget(record, 1, depth)?;
        match ty {
            Ty::Struct(layout) => {
                let found = pointer.as_struct().ok_or_else(|| record.damaged())?;
                self.members(&Nested(found, record), *layout, depth + 1)
            }
            Ty::List(_) if pointer.is_slabbed() => record.vectors(offset as usize),
            Ty::List(element) => self.list(record, element, pointer, depth + 1),
            Ty::AnyPointer => {
                let mut message = Vec::new();
                let (mut writer, root) = Writer::begin(&mut message, pointer.segment_bytes());
                writer.copy(root, pointer, 0).map_err(|_| record.damaged())?;
                self.charge_budget(record, message.len(), depth)?;
                Ok(message.into())
            }
            _ => blob(record, ty, pointer),
        }
    }

    fn list(
        &mut self,
        record: &dyn Sections<'a>,
        element: &Ty,
        pointer: Pointer<'a>,
        depth: usize,
    ) -> Result<Value<'a>> {
        let size = match element {
            Ty::Struct(_) => None,
            _ => Some(element.bits().map_or(wire::POINTERS, wire::size_code)),
        };
        let list = pointer.as_list().filter(|list| list.is_readable_as(size) || list.len == 0);
        let list = list.ok_or_else(|| record.damaged())?;
        self.charge_budget(record, list.len, depth - 1)?;
        let items = (0..list.len).map(|index| {
            let (holder, offset) = list.element(index);
            match element {
                Ty::Struct(layout) => self.members(&Nested(holder, record), *layout, depth + 1),
                _ => self.slot(&Nested(holder, record), element, offset, 0, depth),
            }
        });
        items.collect::<Result<_>>().map(Value::List)
    }

    /// Takes `amount` from the budget. Running out, or nesting too deep, means that the record is
    /// damaged.
    fn charge_budget(
        &mut self,
        record: &dyn Sections<'a>,
        amount: usize,
        depth: usize,
    ) -> Result<()> {
        let left = self.budget.checked_sub(amount).filter(|_| depth <= MAX_DEPTH);
        self.budget = left.ok_or_else(|| record.damaged())?;
        Ok(())
    }
}

//! Writes [`Value`]s into declared fields, guided by the schema model.

use super::MAX_DEPTH;
use super::read::is_active;
use super::wire::{self, Pointer, Unwritable, Writer, set_bits};
use crate::schema::model::{Column, FieldDef, Model, Shape, Slot, Ty, Unit};
use crate::value::Value;

/// Why a value cannot be written. The caller adds the name of the field.
pub(super) struct Problem(pub String);

impl From<Unwritable> for Problem {
    fn from(cause: Unwritable) -> Self {
        Self(cause.to_string())
    }
}

type Outcome<T = ()> = Result<T, Problem>;

/// A struct that is being written: the root of a draft, or a struct nested in one of its values.
pub(super) trait Target {
    /// The struct's data section.
    fn data(&mut self) -> &mut [u8];
    /// Writes a value of type `ty` into a slot of the pointer section. Null clears the slot.
    fn set_pointer(&mut self, model: &Model, slot: usize, ty: &Ty, value: &Value<'_>) -> Outcome;
}

/// Sets one field of the struct with this layout. `path` gives the position of each enclosing group
/// and then of the field. Setting an inactive union member activates it, unless the value is null.
pub(super) fn assign(
    model: &Model,
    target: &mut impl Target,
    layout: usize,
    path: &[usize],
    value: &Value<'_>,
) -> Outcome {
    let field = &model.structs[layout].fields[path[0]];
    if field.case.is_some_and(|case| !is_active(target.data(), case)) {
        if value.is_null() {
            return Ok(());
        }
        activate(model, target, layout, path[0])?;
    }
    match (&field.shape, value) {
        (Shape::Group(group), _) if path.len() > 1 => {
            assign(model, target, *group, &path[1..], value)
        }
        (Shape::Group(_), Value::Null) => clear(model, target, field),
        // Only the optional's own tag is cleared. If the optional is a member of an outer union, it
        // stays that union's active member.
        (Shape::Optional(case, slot), Value::Null) => {
            set_bits(target.data(), case.offset, 16, 0);
            set_slot(model, target, slot, None)
        }
        (Shape::Group(group), _) => {
            for member in &model.structs[*group].fields {
                clear(model, target, member)?;
            }
            assign_members(model, target, *group, value)
        }
        (Shape::Slot(slot), Value::Null) if slot.has_default || field.case.is_some() => {
            set_slot(model, target, slot, None)
        }
        (Shape::Slot(slot), _) => set_slot(model, target, slot, Some(value)),
        (Shape::Optional(case, slot), _) => {
            set_bits(target.data(), case.offset, 16, case.tag.into());
            set_slot(model, target, slot, Some(value))
        }
    }
}

/// Makes the field at `position` the active member of its union. If it was inactive, it gets its
/// default value.
pub(super) fn activate(
    model: &Model,
    target: &mut impl Target,
    layout: usize,
    position: usize,
) -> Outcome {
    let fields = &model.structs[layout].fields;
    if let Some(case) = fields[position].case.filter(|case| !is_active(target.data(), *case)) {
        // A union's members share their storage, so the previous member's bytes must be cleared.
        for member in fields.iter().filter(|member| member.case.is_some()) {
            clear(model, target, member)?;
        }
        set_bits(target.data(), case.offset, 16, case.tag.into());
    }
    Ok(())
}

/// Writes a value into a field's storage, or restores the default if `value` is `None`.
#[inline]
fn set_slot(
    model: &Model,
    target: &mut impl Target,
    slot: &Slot,
    value: Option<&Value<'_>>,
) -> Outcome {
    let Some(bits) = slot.ty.bits() else {
        return target.set_pointer(
            model,
            slot.offset as usize,
            &slot.ty,
            value.unwrap_or(&Value::Null),
        );
    };
    let stored = match value {
        Some(value) => scalar_bits(model, &slot.ty, value)? ^ slot.default_bits,
        None => 0,
    };
    set_bits(target.data(), slot.offset, bits, stored);
    Ok(())
}

/// Zeroes a field's storage and union tags, or those of every field in a group.
fn clear(model: &Model, target: &mut impl Target, field: &FieldDef) -> Outcome {
    let own = if let Shape::Optional(case, _) = field.shape { Some(case) } else { None };
    for case in field.case.iter().chain(&own) {
        set_bits(target.data(), case.offset, 16, 0);
    }
    match &field.shape {
        Shape::Slot(slot) | Shape::Optional(_, slot) => set_slot(model, target, slot, None),
        Shape::Group(group) => {
            model.structs[*group].fields.iter().try_for_each(|member| clear(model, target, member))
        }
    }
}

/// Fills a cleared struct or group from a map.
fn assign_members(
    model: &Model,
    target: &mut impl Target,
    layout: usize,
    value: &Value<'_>,
) -> Outcome {
    let def = &model.structs[layout];
    let Value::Map(entries) = value else {
        return Err(Problem(format!(
            "{} is not a map of the fields of {}",
            value.brief(),
            def.name
        )));
    };
    let mut chosen = None;
    for (name, value) in entries {
        let Some(position) = def.fields.iter().position(|field| field.name == *name) else {
            return Err(Problem(format!("{} has no field `{name}`", def.name)));
        };
        match def.fields[position].case {
            // A null member becomes the active one, unless another member is given a value.
            Some(case) if value.is_null() && chosen.is_none() => {
                set_bits(target.data(), case.offset, 16, case.tag.into());
                continue;
            }
            Some(_) if !value.is_null() => {
                if let Some(other) = chosen.replace(name) {
                    return Err(Problem(format!(
                        "`{other}` and `{name}` are of one union; give one"
                    )));
                }
            }
            _ => {}
        }
        assign(model, target, layout, &[position], value)
            .map_err(|Problem(problem)| Problem(format!("in `{name}`, {problem}")))?;
    }
    Ok(())
}

#[cold]
fn type_mismatch(model: &Model, ty: &Ty, value: &Value<'_>) -> Problem {
    let name = model.type_name(ty);
    let shown = value.brief();
    Problem(match (ty, value) {
        (_, Value::Null) => format!("a {name} that is not optional needs a value"),
        (Ty::Int(_), Value::Int(_)) | (Ty::Float32, Value::Float(_)) => {
            format!("{shown} is out of range for {name}")
        }
        (Ty::Int(int), _) if int.unit == Unit::Date => format!("{shown} is not a date"),
        (Ty::Int(int), _) if int.unit == Unit::Timestamp => {
            format!("{shown} is not a timestamp, which is an instant in whole microseconds")
        }
        (Ty::Enum(index), _) => {
            format!(
                "{shown} is not a {name}; its values are {}",
                model.enums[*index].values.join(", ")
            )
        }
        _ => format!("{shown} is not a {name}"),
    })
}

/// The integer that represents `value` in a field of type `ty`. The range is not checked.
#[inline]
pub(crate) fn integer(model: &Model, ty: &Ty, value: &Value<'_>) -> Option<i128> {
    match (ty, value) {
        (Ty::Int(_) | Ty::Enum(_), Value::Int(number)) => Some(*number),
        (Ty::Int(int), Value::Date(days)) if int.unit == Unit::Date => Some((*days).into()),
        (Ty::Int(int), Value::Timestamp(at)) if int.unit == Unit::Timestamp => Some((*at).into()),
        (Ty::Enum(index), Value::Text(name)) => {
            model.enums[*index].values.iter().position(|known| known == name).map(|at| at as i128)
        }
        _ => None,
    }
}

/// The bits of a scalar, before the XOR with the field's default. Fails if the value has the wrong
/// type or is out of range.
#[inline]
fn scalar_bits(model: &Model, ty: &Ty, value: &Value<'_>) -> Outcome<u64> {
    let within = |range: std::ops::Range<i128>| {
        integer(model, ty, value)
            .filter(|number| range.contains(number))
            .map(|number| number as u64)
    };
    let bits = match (ty, value) {
        (Ty::Void, Value::Null | Value::Bool(true)) => Some(0),
        (Ty::Bool, Value::Bool(truth)) => Some((*truth).into()),
        (Ty::Int(int), _) if int.signed => within(-(1 << (int.bits - 1))..1 << (int.bits - 1)),
        (Ty::Int(int), _) => within(0..1 << int.bits),
        (Ty::Enum(index), _) => within(0..model.enums[*index].values.len() as i128),
        (Ty::Float32, Value::Float32(float)) => Some(float.to_bits().into()),
        (Ty::Float32, _) => {
            let wide = value.as_f64().filter(|wide| (*wide as f32).is_finite() == wide.is_finite());
            wide.map(|wide| (wide as f32).to_bits().into())
        }
        (Ty::Float64, _) => value.as_f64().map(f64::to_bits),
        _ => None,
    };
    bits.ok_or_else(|| type_mismatch(model, ty, value))
}

/// A struct inside a message that is being written.
struct Nested<'w, 'o> {
    writer: &'w mut Writer<'o>,
    /// The position of the struct in the message, in words.
    at: usize,
    /// The size of its data section.
    words: usize,
    depth: usize,
}

impl Target for Nested<'_, '_> {
    fn data(&mut self) -> &mut [u8] {
        &mut self.writer.bytes_from(self.at)[..self.words * 8]
    }

    fn set_pointer(&mut self, model: &Model, slot: usize, ty: &Ty, value: &Value<'_>) -> Outcome {
        write_pointer(model, self.writer, self.at + self.words + slot, ty, value, self.depth + 1)
    }
}

/// Appends a text, data, list, struct or `AnyPointer` value to the message, and makes the word at
/// position `pointer` point to it.
pub(super) fn write_pointer(
    model: &Model,
    writer: &mut Writer<'_>,
    pointer: usize,
    ty: &Ty,
    value: &Value<'_>,
    depth: usize,
) -> Outcome {
    let shape = |layout: usize| {
        (usize::from(model.structs[layout].data_words), usize::from(model.structs[layout].pointers))
    };
    match (ty, value) {
        (_, Value::Null) => writer.clear(pointer),
        _ if depth > MAX_DEPTH => return Err(Unwritable::TooDeep.into()),
        (Ty::Text, Value::Text(text)) => writer.put_bytes(pointer, text.as_bytes(), true)?,
        (Ty::Data, Value::Bytes(bytes)) => writer.put_bytes(pointer, bytes, false)?,
        (Ty::AnyPointer, Value::Bytes(message)) if message.len().is_multiple_of(8) => {
            writer.copy(pointer, Pointer::root(message), depth)?;
        }
        (Ty::Struct(layout), _) => {
            let (words, pointers) = shape(*layout);
            let at = writer.new_struct(pointer, words, pointers)?;
            assign_members(model, &mut Nested { writer, at, words, depth }, *layout, value)?;
        }
        (Ty::List(element), Value::List(items)) => {
            let at = match (&**element, element.bits()) {
                (Ty::Struct(layout), _) => {
                    writer.new_struct_list(pointer, items.len(), shape(*layout))
                }
                (_, Some(bits)) => writer.new_list(pointer, wire::size_code(bits), items.len()),
                (_, None) => writer.new_list(pointer, wire::POINTERS, items.len()),
            }?;
            for (index, item) in items.iter().enumerate() {
                let written = match (&**element, element.bits()) {
                    (Ty::Struct(layout), _) => {
                        let (words, pointers) = shape(*layout);
                        let at = at + index * (words + pointers);
                        let depth = depth + 1;
                        assign_members(
                            model,
                            &mut Nested { writer, at, words, depth },
                            *layout,
                            item,
                        )
                    }
                    (_, Some(bits)) => scalar_bits(model, element, item)
                        .map(|value| set_bits(writer.bytes_from(at), index as u32, bits, value)),
                    (_, None) => write_pointer(model, writer, at + index, element, item, depth + 1),
                };
                written
                    .map_err(|Problem(problem)| Problem(format!("in item {index}, {problem}")))?;
            }
        }
        _ => return Err(type_mismatch(model, ty, value)),
    }
    Ok(())
}

/// Copies a stored record to `out`, with a new value in a number, boolean or enum field outside any
/// union. Returns `None` if the value does not suit the field, or if the record must be packed anew
/// because the length of its data would change.
#[inline]
pub(crate) fn copy_with_scalar(
    model: &Model,
    column: &Column,
    value: &Value<'_>,
    record: &[u8],
    out: &mut Vec<u8>,
) -> Option<()> {
    let (Shape::Slot(slot), []) = (&column.shape, &column.cases[..]) else { return None };
    let bits = slot.ty.bits().filter(|bits| *bits > 0)?;
    let stored = scalar_bits(model, &slot.ty, value).ok()? ^ slot.default_bits;
    let root = Pointer::root(record).as_struct()?;
    if slot.offset as usize * bits as usize >= root.data.len() * 8 {
        return None;
    }
    out.clear();
    out.extend_from_slice(record);
    let data = out.get_mut(root.at * 8..)?.get_mut(..root.data.len())?;
    set_bits(data, slot.offset, bits, stored);
    // A stored record has no zero word at the end of its data.
    (*data.last_chunk()? != [0; 8]).then_some(())
}

//! Turns the compiler's struct and enum nodes into layouts, binding generic parameters.

use std::collections::HashMap;

use capnp::message::{Builder, HeapAllocator};
use capnp::schema_capnp::{brand, field, node, type_, value};

use crate::annotations::{self, Annotation};
use crate::error::{Result, SchemaError};
use crate::model::{Case, EnumDef, FieldDef, Int, Model, Shape, Slot, StructDef, Ty, Unit};

/// How deep types may nest. It also stops a generic that instantiates itself without end.
const MAX_DEPTH: usize = 128;
const MAX_STRUCTS: usize = 100_000;

/// The arguments of each generic scope that encloses a type.
type Bindings = Vec<(u64, Vec<Ty>)>;

/// Builds the structs and enums of a model on demand, from the nodes of a compiled schema.
pub(crate) struct Layouts<'a> {
    nodes: HashMap<u64, node::Reader<'a>>,
    /// The position in the model of each struct that has been built, by its id and type arguments.
    seen: HashMap<(u64, Bindings), usize>,
    depth: usize,
    pub model: Model,
}

/// A node's name within its file, such as `Outer.Inner`.
pub(crate) fn name_of(node: node::Reader<'_>) -> Result<&str> {
    let full = node.get_display_name()?.to_str()?;
    Ok(full.rsplit(':').next().unwrap_or(full))
}

impl<'a> Layouts<'a> {
    pub fn new(nodes: impl Iterator<Item = node::Reader<'a>>) -> Self {
        let nodes = nodes.map(|node| (node.get_id(), node)).collect();
        Self { nodes, seen: HashMap::new(), depth: 0, model: Model::default() }
    }

    pub fn node(&self, id: u64) -> Result<node::Reader<'a>> {
        let missing = || SchemaError::Malformed(format!("node {id:#x} is missing"));
        self.nodes.get(&id).copied().ok_or_else(missing)
    }

    /// The position in the model of the struct `id` with these type arguments, which is built if it
    /// is new. The position is recorded before the fields are built, so a struct may refer to
    /// itself.
    pub fn layout(&mut self, id: u64, bindings: Bindings) -> Result<usize> {
        let key = (id, bindings);
        if let Some(&index) = self.seen.get(&key) {
            return Ok(index);
        }
        self.seen.insert(key.clone(), self.model.structs.len());
        self.new_layout(id, &key.1)
    }

    /// Appends a struct or a group to the model, with all its fields.
    fn new_layout(&mut self, id: u64, bindings: &Bindings) -> Result<usize> {
        let node = self.node(id)?;
        let name = name_of(node)?;
        let node::Struct(shape) = node.which()? else {
            return Err(SchemaError::Malformed(format!("{name} is not a struct")));
        };
        if self.depth == MAX_DEPTH || self.model.structs.len() == MAX_STRUCTS {
            let limit = format!("types nest at most {MAX_DEPTH} deep, in {MAX_STRUCTS} structs");
            return Err(SchemaError::invalid(name, limit));
        }
        let index = self.model.structs.len();
        self.model.structs.push(StructDef {
            name: name.into(),
            data_words: shape.get_data_word_count(),
            pointers: shape.get_pointer_count(),
            fields: Vec::new(),
        });
        self.depth += 1;
        for field in shape.get_fields()? {
            let tag = field.get_discriminant_value();
            let offset = shape.get_discriminant_offset();
            let case = (tag != field::NO_DISCRIMINANT).then_some(Case { offset, tag });
            let field = self.field(name, field, case, bindings)?;
            check_bounds(&self.model.structs[index], &field)?;
            self.model.structs[index].fields.push(field);
        }
        self.depth -= 1;
        Ok(index)
    }

    fn field(
        &mut self,
        owner: &str,
        field: field::Reader<'a>,
        case: Option<Case>,
        bindings: &Bindings,
    ) -> Result<FieldDef> {
        let name = field.get_name()?.to_string()?;
        let place = format!("{owner}.{name}");
        let mut shape = match field.which()? {
            field::Group(group) => {
                let group = self.new_layout(group.get_type_id(), bindings)?;
                as_optional(&self.model.structs[group]).unwrap_or(Shape::Group(group))
            }
            field::Slot(slot) => {
                let default = slot.get_default_value()?;
                let has_default = slot.get_had_explicit_default();
                let ty = self.ty(slot.get_type()?, bindings, &place)?;
                let pointer_default = has_default && ty.bits().is_none();
                Shape::Slot(Slot {
                    ordinal: match field.get_ordinal().which()? {
                        field::ordinal::Explicit(number) => number,
                        field::ordinal::Implicit(()) => 0,
                    },
                    offset: slot.get_offset(),
                    default_bits: default_bits(default)?,
                    default_message: if pointer_default { default_message(default)? } else { None },
                    has_default,
                    ty,
                })
            }
        };
        let mut shown_name = None;
        for (annotation, value) in annotations::read_all(field.get_annotations()?)? {
            match annotation {
                Annotation::Date | Annotation::Timestamp => set_unit(&mut shape, annotation)
                    .map_err(|why| SchemaError::invalid(&place, why))?,
                Annotation::Name if shown_name.is_some() => {
                    return Err(SchemaError::invalid(place, "a field takes one `name`, not more"));
                }
                Annotation::Name => shown_name = Some(annotations::name(value)?),
                _ => {}
            }
        }
        let shown_name = shown_name.unwrap_or_else(|| name.clone());
        Ok(FieldDef { name, shown_name, case, shape })
    }

    /// Converts a compiled type. A generic parameter becomes its argument in `bindings`, or
    /// `AnyPointer` if it is unbound. `place` names the field in errors.
    fn ty(&mut self, ty: type_::Reader<'a>, bindings: &Bindings, place: &str) -> Result<Ty> {
        let int = |signed, bits| Ty::Int(Int { signed, bits, unit: Unit::Number });
        Ok(match ty.which()? {
            type_::Void(()) => Ty::Void,
            type_::Bool(()) => Ty::Bool,
            type_::Int8(()) => int(true, 8),
            type_::Int16(()) => int(true, 16),
            type_::Int32(()) => int(true, 32),
            type_::Int64(()) => int(true, 64),
            type_::Uint8(()) => int(false, 8),
            type_::Uint16(()) => int(false, 16),
            type_::Uint32(()) => int(false, 32),
            type_::Uint64(()) => int(false, 64),
            type_::Float32(()) => Ty::Float32,
            type_::Float64(()) => Ty::Float64,
            type_::Text(()) => Ty::Text,
            type_::Data(()) => Ty::Data,
            type_::List(list) => {
                Ty::List(self.ty(list.get_element_type()?, bindings, place)?.into())
            }
            type_::Enum(found) => Ty::Enum(self.enumeration(found.get_type_id())?),
            type_::Struct(found) => {
                let inner = self.bind(found.get_brand()?, bindings, place)?;
                Ty::Struct(self.layout(found.get_type_id(), inner)?)
            }
            type_::Interface(_) => return Err(interface_error(place)),
            type_::AnyPointer(any) => match any.which()? {
                type_::any_pointer::Parameter(parameter) => bindings
                    .iter()
                    .find(|(scope, _)| *scope == parameter.get_scope_id())
                    .and_then(|(_, types)| types.get(usize::from(parameter.get_parameter_index())))
                    .map_or(Ty::AnyPointer, Ty::clone),
                type_::any_pointer::Unconstrained(kind) => match kind.which()? {
                    type_::any_pointer::unconstrained::Capability(()) => {
                        return Err(interface_error(place));
                    }
                    _ => Ty::AnyPointer,
                },
                type_::any_pointer::ImplicitMethodParameter(_) => Ty::AnyPointer,
            },
        })
    }

    /// Resolves a *brand*, which is Cap'n Proto's list of type arguments, against the enclosing
    /// bindings.
    fn bind(
        &mut self,
        brand: brand::Reader<'a>,
        outer: &Bindings,
        place: &str,
    ) -> Result<Bindings> {
        let mut inner = Bindings::new();
        for scope in brand.get_scopes()? {
            let id = scope.get_scope_id();
            match scope.which()? {
                brand::scope::Inherit(()) => {
                    inner.extend(outer.iter().find(|(scope, _)| *scope == id).cloned());
                }
                brand::scope::Bind(arguments) => {
                    let mut types = Vec::new();
                    for argument in arguments? {
                        types.push(match argument.which()? {
                            brand::binding::Type(ty) => self.ty(ty?, outer, place)?,
                            brand::binding::Unbound(()) => Ty::AnyPointer,
                        });
                    }
                    inner.push((id, types));
                }
            }
        }
        Ok(inner)
    }

    /// The position in the model of the enum `id`, which is added if it is new.
    fn enumeration(&mut self, id: u64) -> Result<usize> {
        if let Some(index) = self.model.enums.iter().position(|known| known.capnp_id == id) {
            return Ok(index);
        }
        let node = self.node(id)?;
        let name = name_of(node)?;
        let node::Enum(found) = node.which()? else {
            return Err(SchemaError::Malformed(format!("{name} is not an enum")));
        };
        let values =
            found.get_enumerants()?.iter().map(|value| Ok(value.get_name()?.to_string()?));
        let values = values.collect::<Result<_>>()?;
        self.model.enums.push(EnumDef { name: name.into(), capnp_id: id, values });
        Ok(self.model.enums.len() - 1)
    }
}

fn interface_error(place: &str) -> SchemaError {
    SchemaError::invalid(place, "an interface cannot be stored; store data that identifies it")
}

/// Recognises an optional scalar: a union whose first member is `Void` and whose only other member
/// is a scalar.
fn as_optional(group: &StructDef) -> Option<Shape> {
    let [none, some] = &group.fields[..] else { return None };
    let (Shape::Slot(void), Shape::Slot(slot)) = (&none.shape, &some.shape) else { return None };
    let scalar = slot.ty.bits().is_some_and(|bits| bits > 0);
    let case = some.case.filter(|_| none.case.is_some_and(|case| case.tag == 0))?;
    (void.ty == Ty::Void && scalar).then(|| Shape::Optional(case, slot.clone()))
}

/// Applies a `date` or `timestamp` annotation to an integer field, or to the integers in a list.
fn set_unit(shape: &mut Shape, annotation: Annotation) -> std::result::Result<(), String> {
    let (unit, wanted) = match annotation {
        Annotation::Date => (Unit::Date, "an integer"),
        _ => (Unit::Timestamp, "an Int64 or a UInt64"),
    };
    let type_mismatch = || format!("{annotation} needs {wanted}, or a list of them");
    let (Shape::Slot(slot) | Shape::Optional(_, slot)) = shape else { return Err(type_mismatch()) };
    let mut ty = &mut slot.ty;
    while let Ty::List(element) = ty {
        ty = element;
    }
    match ty {
        Ty::Int(int) if int.unit != Unit::Number => {
            Err("a field takes one `date` or one `timestamp`, not more".into())
        }
        Ty::Int(int) if unit == Unit::Date || int.bits == 64 => {
            int.unit = unit;
            Ok(())
        }
        _ => Err(type_mismatch()),
    }
}

/// Checks that a field and its union tags lie within their struct. Writers index the struct's
/// sections by these offsets, so a damaged schema must be refused here.
fn check_bounds(owner: &StructDef, field: &FieldDef) -> Result<()> {
    let in_data = |offset: u32, bits: u32| {
        (u64::from(offset) + 1) * u64::from(bits) <= u64::from(owner.data_words) * 64
    };
    let inner_case = if let Shape::Optional(case, _) = field.shape { Some(case) } else { None };
    let cases_fit = field.case.iter().chain(&inner_case).all(|case| in_data(case.offset, 16));
    let slot_fits = field.shape.slot().is_none_or(|slot| match slot.ty.bits() {
        Some(bits) => in_data(slot.offset, bits),
        None => slot.offset < owner.pointers.into(),
    });
    if cases_fit && slot_fits {
        return Ok(());
    }
    Err(SchemaError::Malformed(format!("{}.{} lies outside its struct", owner.name, field.name)))
}

/// The bits of a scalar's default value, or zero for any other type.
fn default_bits(default: value::Reader<'_>) -> Result<u64> {
    Ok(match default.which()? {
        value::Bool(v) => v.into(),
        value::Int8(v) => v.cast_unsigned().into(),
        value::Int16(v) => v.cast_unsigned().into(),
        value::Int32(v) => v.cast_unsigned().into(),
        value::Int64(v) => v.cast_unsigned(),
        value::Uint8(v) => v.into(),
        value::Uint16(v) | value::Enum(v) => v.into(),
        value::Uint32(v) => v.into(),
        value::Uint64(v) => v,
        value::Float32(v) => v.to_bits().into(),
        value::Float64(v) => v.to_bits(),
        _ => 0,
    })
}

/// Copies the default value of a pointer field into a message of one segment.
fn default_message(default: value::Reader<'_>) -> Result<Option<Vec<u8>>> {
    let Some(pointer) = annotations::default_pointer(default) else { return Ok(None) };
    let words = u32::try_from(pointer.target_size()?.word_count + 1)
        .map_err(|_| SchemaError::Malformed("a default value is too large".into()))?;
    let mut message = Builder::new(HeapAllocator::new().first_segment_words(words));
    message.set_root(pointer)?;
    Ok(message.get_segments_for_output().first().map(|segment| segment.to_vec()))
}

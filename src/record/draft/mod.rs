//! A *draft* is the next version of a record, assembled in memory so that it can be validated
//! before anything is written.
//!
//! This file sets its values. `copy` fills it from Cap'n Proto bytes, `view` reads it for the
//! rules, and `pack` lays it out as a stored record.

mod copy;
mod pack;
mod view;

use std::ops::Range;

use super::assign::{self, Problem, Target};
use super::read::Sections;
use super::stored::Stored;
use super::wire::{self, Pointer, Writer};
use super::{Fields, MAX_VALUE_BYTES, property};
use crate::error::{Error, Result};
use crate::schema::model::{Case, Model, Ty};
use crate::schema::{Context, Source, TypeInfo};
use crate::storage::cold::Part;
use crate::storage::dictionary::Kind;
use crate::storage::{Table, Txn};
use crate::value::Value;

/// Where the value of a pointer field or an open property currently is.
#[derive(Clone, Default)]
enum ValueLocation {
    /// The field has no value.
    #[default]
    Null,
    /// In this range of the draft's arena, as a one-segment message or an encoded property.
    InArena(Range<usize>),
    /// In the `cold` table, unchanged since the record was loaded.
    Cold,
    /// In the vector slabs. This is the pointer that the record holds in place of the vectors.
    Slabbed(wire::Word),
}

/// A record that is being assembled. One draft is reused for many records, to keep its buffers.
#[derive(Default)]
pub(crate) struct Draft {
    /// The id of the record that the draft replaces, or zero for a new record.
    pub owner: u64,
    /// The data section of the record's struct.
    data: Vec<u8>,
    /// The value in each slot of the pointer section.
    slots: Vec<ValueLocation>,
    /// The ids of the labels, ascending.
    labels: Vec<u32>,
    /// The open properties, in the order of their names' ids.
    properties: Vec<(u32, ValueLocation)>,
    /// The bytes of the values that are held in memory. It only grows until the next reset.
    arena: Vec<u8>,
    /// Names that the dictionary lacks, and the ids that they will get.
    new_names: Vec<(Kind, String, u32)>,
    /// Whether a property was set to a value that the first release cannot read.
    has_zoned_time: bool,
    /// The labels of the stored record, so that only the differences are written.
    old_labels: Vec<u32>,
    /// The cold values of the stored record, so that those no longer used are deleted.
    old_parts: Vec<Part>,
    /// Set by [`pack`](Self::pack): the bytes that go into the record's block.
    pub hot: Vec<u8>,
    /// Set by [`pack`](Self::pack): the values that belong in the `cold` table.
    parts: Vec<(Part, ValueLocation)>,
}

fn invalid(info: &TypeInfo, field: &str, problem: impl ToString) -> Error {
    Error::InvalidValue { place: format!("{}.{field}", info.noun()), problem: problem.to_string() }
}

impl Draft {
    /// Starts a new record, in which every field has its default.
    #[inline]
    pub fn reset(&mut self, model: &Model, info: &TypeInfo) {
        self.owner = 0;
        self.clear(model, info);
        self.arena.clear();
        self.new_names.clear();
        self.has_zoned_time = false;
        self.old_labels.clear();
        self.old_parts.clear();
    }

    /// Gives every declared field its default, and removes the labels and open properties.
    #[inline]
    pub fn clear(&mut self, model: &Model, info: &TypeInfo) {
        self.clear_fields(model, info);
        self.labels.clear();
        self.properties.clear();
    }

    /// Gives every declared field its default.
    #[inline]
    pub fn clear_fields(&mut self, model: &Model, info: &TypeInfo) {
        let shape = &model.structs[info.layout];
        self.data.clear();
        self.data.resize(usize::from(shape.data_words) * 8, 0);
        self.slots.clear();
        self.slots.resize(shape.pointers.into(), ValueLocation::Null);
    }

    /// Makes one member of a union the active one. The union's fields must have their defaults.
    pub fn select(&mut self, case: Case) {
        wire::set_bits(&mut self.data, case.offset, 16, case.tag.into());
    }

    /// Starts from a copy of a stored record. Its cold fields and properties are not read.
    pub fn load(&mut self, info: &TypeInfo, old: Stored<'_>) -> Result<()> {
        self.reset(&old.cx.catalog.model, info);
        self.owner = old.id;
        old.cold_parts(&mut self.old_parts)?;
        self.take_fields(&old.cx.catalog, info, old.root, None).map_err(|_| old.damaged())?;
        self.labels.extend(old.extras()?.labels());
        self.old_labels.clone_from(&self.labels);
        for entry in old.properties()? {
            let location = match entry? {
                (name, property::SPILLED) => (name, ValueLocation::Cold),
                (name, encoded) => {
                    (name, self.append_to_arena(|arena| arena.extend_from_slice(encoded)).0)
                }
            };
            self.properties.push(location);
        }
        Ok(())
    }

    /// Calls `write` to append a value to the arena, and pads the arena to a whole word. Returns
    /// the value's location and the result of `write`.
    fn append_to_arena<R>(&mut self, write: impl FnOnce(&mut Vec<u8>) -> R) -> (ValueLocation, R) {
        let start = self.arena.len();
        let outcome = write(&mut self.arena);
        let end = self.arena.len();
        self.arena.resize(end.next_multiple_of(8), 0);
        (ValueLocation::InArena(start..end), outcome)
    }

    /// The value of a pointer field, if it is in the arena and not in the `cold` table or the
    /// slabs.
    pub fn pending_value(&self, slot: u16) -> Option<Pointer<'_>> {
        let ValueLocation::InArena(range) = self.slots.get(usize::from(slot))? else { return None };
        Some(Pointer::root(&self.arena[range.clone()]))
    }

    /// Replaces a vector field's value with the pointer that refers to the slabs.
    pub fn set_slabbed(&mut self, slot: u16, pointer: wire::Word) {
        self.slots[usize::from(slot)] = ValueLocation::Slabbed(pointer);
    }

    pub fn is_slabbed(&self, slot: u16) -> bool {
        matches!(self.slots.get(usize::from(slot)), Some(ValueLocation::Slabbed(_)))
    }

    /// Sets a declared field, given its position in the type's columns.
    #[inline]
    pub fn set_column(
        &mut self,
        model: &Model,
        info: &TypeInfo,
        column: usize,
        value: &Value<'_>,
    ) -> Result<()> {
        let column = &info.columns[column];
        assign::assign(model, self, info.layout, &column.path, value)
            .map_err(|Problem(problem)| invalid(info, &column.name, problem))
    }

    /// Makes a field the active member of the type's own union, given its position in the columns.
    #[cfg(feature = "files")]
    pub fn activate_member(&mut self, model: &Model, info: &TypeInfo, column: usize) -> Result<()> {
        let column = &info.columns[column];
        assign::activate(model, self, info.layout, column.path[0])
            .map_err(|Problem(problem)| invalid(info, &column.name, problem))
    }

    /// Sets a declared field or an open property. Null removes a property.
    pub fn set(
        &mut self,
        cx: &Context<'_>,
        info: &TypeInfo,
        name: &str,
        value: &Value<'_>,
    ) -> Result<()> {
        let name_id = match info.source(&cx.txn, name)? {
            Source::Column(column) => {
                return self.set_column(&cx.catalog.model, info, column, value);
            }
            Source::Property(0) => {
                self.new_name(&cx.txn, Kind::Property, name, !value.is_null())?
            }
            Source::Property(known) => known,
        };
        self.properties.retain(|(other, _)| *other != name_id);
        if !value.is_null() {
            let (location, encoded) =
                self.append_to_arena(|arena| property::encode(value, arena, 0));
            encoded.map_err(|problem| invalid(info, name, problem))?;
            self.has_zoned_time |= property::has_zoned_time(value);
            let at = self.properties.partition_point(|(other, _)| *other < name_id);
            self.properties.insert(at, (name_id, location));
        }
        Ok(())
    }

    /// Sets every value and adds every label of `fields`.
    pub fn set_all(
        &mut self,
        cx: &Context<'_>,
        info: &TypeInfo,
        fields: &Fields<'_>,
    ) -> Result<()> {
        fields.values.iter().try_for_each(|(name, value)| self.set(cx, info, name, value))?;
        fields.labels.iter().try_for_each(|label| self.set_label(cx, info, label, true).map(drop))
    }

    /// Like [`set_all`](Self::set_all), with perhaps one more label.
    pub fn set_all_and_label(
        &mut self,
        cx: &Context<'_>,
        info: &TypeInfo,
        fields: &Fields<'_>,
        label: Option<&str>,
    ) -> Result<()> {
        self.set_all(cx, info, fields)?;
        label.map_or(Ok(()), |label| self.set_label(cx, info, label, true).map(drop))
    }

    pub fn clear_properties(&mut self) {
        self.properties.clear();
    }

    /// Adds the label if `on`, and removes it otherwise. Returns whether the draft changed.
    pub fn set_label(
        &mut self,
        cx: &Context<'_>,
        info: &TypeInfo,
        label: &str,
        on: bool,
    ) -> Result<bool> {
        if info.is_edge() {
            return Err(Error::WrongType(format!(
                "{} is an edge type; only nodes have labels",
                info.name
            )));
        }
        if info.declares_label(label) {
            let why = || format!("the schema gives every {} the label `{label}`", info.name);
            return if on { Ok(false) } else { Err(Error::InvalidRequest(why())) };
        }
        if on
            && cx.catalog.is_open()
            && let Some(named) = cx.catalog.spelled(Table::Nodes, label)
        {
            let why =
                || format!("`{label}` names the type {}, and a node's type is fixed", named.name);
            return if named.id == info.id { Ok(false) } else { Err(Error::WrongType(why())) };
        }
        let id = match Kind::Label.id(&cx.txn, label)? {
            Some(known) => known,
            None => self.new_name(&cx.txn, Kind::Label, label, on)?,
        };
        match (self.labels.binary_search(&id), on) {
            (Err(at), true) => self.labels.insert(at, id),
            (Ok(at), false) => drop(self.labels.remove(at)),
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// The id that a name missing from the dictionary will get when the draft is stored. If the
    /// draft has not reserved an id for it yet, `add` reserves one, and otherwise the result is
    /// zero.
    fn new_name(&mut self, txn: &Txn<'_>, kind: Kind, name: &str, add: bool) -> Result<u32> {
        let pending = || self.new_names.iter().filter(|(other, ..)| *other == kind);
        match pending().find(|(_, other, _)| other == name) {
            Some((.., id)) => return Ok(*id),
            None if !add => return Ok(0),
            None => kind.check_name(name)?,
        }
        let id = kind.next_id(txn, pending().count())?;
        self.new_names.push((kind, name.into(), id));
        Ok(id)
    }
}

impl Target for Draft {
    fn data(&mut self) -> &mut [u8] {
        &mut self.data
    }

    fn set_pointer(
        &mut self,
        model: &Model,
        slot: usize,
        ty: &Ty,
        value: &Value<'_>,
    ) -> Result<(), Problem> {
        self.slots[slot] = ValueLocation::Null;
        if !value.is_null() {
            let (location, written) = self.append_to_arena(|arena| {
                let (mut writer, root) = Writer::begin(arena, MAX_VALUE_BYTES);
                assign::write_pointer(model, &mut writer, root, ty, value, 0)
            });
            written?;
            if matches!(&location, ValueLocation::InArena(at) if !Pointer::root(&self.arena[at.clone()]).is_null())
            {
                self.slots[slot] = location;
            }
        }
        Ok(())
    }
}

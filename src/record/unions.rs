//! Copies records without the bytes of inactive union members.
//!
//! The members of a union share their storage, and a Cap'n Proto builder that switches members
//! overwrites only the new member's fields. If the rest stayed, a field that is later added to the
//! new member would read the old member's value.

use foldhash::HashMap;
use smallvec::{SmallVec, smallvec};

use super::MAX_DEPTH;
use super::read::is_active;
use super::wire::{POINTERS, Pointer, Struct, Unwritable, Writer, get_bits, set_bits};
use crate::schema::model::{Case, FieldDef, Model, Shape, Slot, Ty};
use crate::schema::{Catalog, Unions, struct_within};

/// Copies values, using the stored schema to leave out inactive union members.
#[derive(Clone, Copy)]
pub(super) struct UnionCleaner<'c> {
    model: &'c Model,
    unions: &'c Unions,
}

/// The version of a struct that a program with an older schema started from.
///
/// Such a program cannot clear the fields that it does not know when it selects a union's member.
/// Comparing the two versions tells which of those fields hold another member's bytes.
#[derive(Clone, Copy)]
pub(super) struct Previous<'a> {
    pub data: &'a [u8],
    /// The value in a slot of the pointer section.
    pub pointer: &'a dyn Fn(usize) -> Pointer<'a>,
    /// Whether this is the record's own struct. A nested struct may have been copied whole from
    /// another place, and its unknown fields are then real values.
    pub is_root: bool,
}

/// The parts of one struct that hold the values of its active fields.
pub(super) struct LiveParts<'c> {
    /// The data section, with every other bit cleared.
    pub data: SmallVec<[u8; 64]>,
    /// For each slot of the pointer section, the type of the active field that uses it.
    pub pointers: SmallVec<[Option<&'c Ty>; 16]>,
}

impl<'c> UnionCleaner<'c> {
    pub fn new(catalog: &'c Catalog) -> Self {
        Self { model: &catalog.model, unions: &catalog.unions }
    }

    /// Finds the live parts of `source`, a struct with this layout.
    pub fn live_parts(
        self,
        layout: usize,
        source: Struct<'_>,
        previous: Option<Previous<'_>>,
    ) -> LiveParts<'c> {
        let live = LiveParts {
            data: smallvec![0; source.data.len()],
            pointers: smallvec![None; source.pointers],
        };
        let known_fields = self.unions.known_fields(layout);
        let mut finder = LiveFinder { model: self.model, source, previous, known_fields, live };
        finder.visit_fields(layout, Membership { in_union: false, was_active: true });
        finder.live
    }

    /// Like [`Writer::copy`], for a value of type `ty`. `previous` is as in [`Previous`].
    pub fn copy(
        self,
        writer: &mut Writer<'_>,
        target: usize,
        source: Pointer<'_>,
        ty: &Ty,
        previous: Option<Pointer<'_>>,
        depth: usize,
    ) -> Result<(), Unwritable> {
        let has_union = struct_within(ty).is_some_and(|layout| self.unions.has_union(layout));
        if !has_union || source.is_null() || depth > MAX_DEPTH {
            return writer.copy(target, source, depth);
        }
        if let (Ty::Struct(layout), Some(found)) = (ty, source.as_struct()) {
            let at = writer.new_struct(target, found.data.len() / 8, found.pointers)?;
            let previous = previous.and_then(|previous| previous.as_struct());
            return self.copy_struct(writer, at, found, *layout, previous, depth);
        }
        let (Ty::List(element), Some(list)) = (ty, source.as_list()) else {
            return writer.copy(target, source, depth);
        };
        // A previous list of empty structs is ignored: if damaged, it could claim any length.
        let previous = previous.and_then(|previous| previous.as_list());
        let previous = previous.filter(|old| old.struct_shape() != Some((0, 0)));
        let previous_element = |index: usize| {
            let previous = previous.filter(|old| old.size == list.size && index < old.len)?;
            Some(previous.element(index).0)
        };
        match (&**element, list.struct_shape()) {
            (Ty::Struct(layout), Some((words, pointers))) if words + pointers > 0 => {
                let first = writer.new_struct_list(target, list.len, (words, pointers))?;
                // Old elements are looked up by their data, so that an element that has only moved
                // is compared with its own previous version.
                let old_elements = (0..).map_while(previous_element);
                let by_data: HashMap<_, _> = old_elements.map(|old| (old.data, old)).collect();
                for index in 0..list.len {
                    let at = first + index * (words + pointers);
                    let found = list.element(index).0;
                    let in_place = previous_element(index);
                    let is_same = in_place.is_some_and(|old| old.data == found.data);
                    let moved = by_data.get(found.data).filter(|_| !is_same);
                    let previous = moved.copied().or(in_place);
                    self.copy_struct(writer, at, found, *layout, previous, depth + 1)?;
                }
                Ok(())
            }
            (Ty::List(_), None) if list.size == POINTERS => {
                let first = writer.new_list(target, POINTERS, list.len)?;
                for index in 0..list.len {
                    let found = list.element(index).0.pointer(index);
                    let previous = previous_element(index).map(|holder| holder.pointer(index));
                    self.copy(writer, first + index, found, element, previous, depth + 1)?;
                }
                Ok(())
            }
            _ => writer.copy(target, source, depth),
        }
    }

    /// Copies the live parts of `source` into the zeroed struct at position `at`.
    fn copy_struct(
        self,
        writer: &mut Writer<'_>,
        at: usize,
        source: Struct<'_>,
        layout: usize,
        previous: Option<Struct<'_>>,
        depth: usize,
    ) -> Result<(), Unwritable> {
        let previous_pointer = |slot| previous.unwrap_or_default().pointer(slot);
        let version = previous.map(|old| Previous {
            data: old.data,
            pointer: &previous_pointer,
            is_root: false,
        });
        let live = self.live_parts(layout, source, version);
        writer.bytes_from(at)[..live.data.len()].copy_from_slice(&live.data);
        let first_pointer = at + live.data.len() / 8;
        for (slot, ty) in live.pointers.iter().enumerate() {
            let Some(ty) = ty else { continue };
            let previous = previous.map(|old| old.pointer(slot));
            self.copy(writer, first_pointer + slot, source.pointer(slot), ty, previous, depth + 1)?;
        }
        Ok(())
    }
}

/// Where a field stands in the unions that enclose it.
#[derive(Clone, Copy)]
struct Membership {
    /// Whether the field is a union member, or lies inside a group that is.
    in_union: bool,
    /// Whether every such member was also active in the previous version.
    was_active: bool,
}

/// Walks the active fields of one struct, and collects their storage in `live`.
struct LiveFinder<'c, 's, 'p> {
    model: &'c Model,
    source: Struct<'s>,
    previous: Option<Previous<'p>>,
    /// The program knows the fields whose numbers are below this.
    known_fields: u32,
    live: LiveParts<'c>,
}

impl<'c> LiveFinder<'c, '_, '_> {
    /// Keeps the union tag and the active fields of a struct or group.
    fn visit_fields(&mut self, layout: usize, outer: Membership) {
        let fields = &self.model.structs[layout].fields;
        let mut members = fields.iter().filter(|field| field.case.is_some());
        if let Some(case) = members.clone().find_map(|member| member.case) {
            let is_known = self.previous.is_none() || members.any(|member| self.knows(member));
            self.keep_bits(case.offset, 16, is_known, outer);
        }
        for field in fields {
            let Some(membership) = self.enter(field.case, outer) else { continue };
            match &field.shape {
                Shape::Group(group) => self.visit_fields(*group, membership),
                Shape::Slot(slot) => self.keep_slot(slot, membership),
                Shape::Optional(case, slot) => {
                    self.keep_bits(case.offset, 16, self.knows(field), membership);
                    if let Some(membership) = self.enter(Some(*case), membership) {
                        self.keep_slot(slot, membership);
                    }
                }
            }
        }
    }

    /// The membership of a field with this case, or `None` if the field is inactive.
    fn enter(&self, case: Option<Case>, outer: Membership) -> Option<Membership> {
        let Some(case) = case else { return Some(outer) };
        let was_active = self.previous.is_some_and(|previous| is_active(previous.data, case));
        let membership = Membership { in_union: true, was_active: outer.was_active && was_active };
        is_active(&self.live.data, case).then_some(membership)
    }

    /// Whether the program knows the field or, of a group, any field within it.
    fn knows(&self, field: &FieldDef) -> bool {
        match &field.shape {
            Shape::Slot(slot) | Shape::Optional(_, slot) => self.knows_slot(slot),
            Shape::Group(group) => self.model.structs[*group].fields.iter().any(|f| self.knows(f)),
        }
    }

    fn knows_slot(&self, slot: &Slot) -> bool {
        u32::from(slot.ordinal) < self.known_fields
    }

    /// Whether an active field holds bytes of another union member. That happens only to a field
    /// that the program does not know, because the program clears those that it knows.
    fn is_leftover(
        &self,
        is_known: bool,
        membership: Membership,
        is_unchanged: impl FnOnce(Previous<'_>) -> bool,
    ) -> bool {
        match self.previous.filter(|_| !is_known && membership.in_union) {
            None => false,
            // The program cannot set this field, so any change came from writing another member.
            Some(previous) if previous.is_root => !membership.was_active || !is_unchanged(previous),
            // A nested struct may have been replaced whole, so a changed value is taken as real.
            Some(previous) => !membership.was_active && is_unchanged(previous),
        }
    }

    /// Copies a scalar or a union tag into the live data, unless it is a leftover.
    fn keep_bits(&mut self, offset: u32, bits: u32, is_known: bool, membership: Membership) {
        let value = get_bits(self.source.data, offset, bits);
        let is_unchanged = |previous: Previous<'_>| get_bits(previous.data, offset, bits) == value;
        if !self.is_leftover(is_known, membership, is_unchanged) {
            set_bits(&mut self.live.data, offset, bits, value);
        }
    }

    /// Keeps a field's scalar or pointer, unless it is a leftover.
    fn keep_slot(&mut self, slot: &'c Slot, membership: Membership) {
        let is_known = self.knows_slot(slot);
        if let Some(bits) = slot.ty.bits() {
            return self.keep_bits(slot.offset, bits, is_known, membership);
        }
        let index = slot.offset as usize;
        let is_unchanged = |previous: Previous<'_>| {
            as_message((previous.pointer)(index)) == as_message(self.source.pointer(index))
        };
        if !self.is_leftover(is_known, membership, is_unchanged)
            && let Some(live) = self.live.pointers.get_mut(index)
        {
            *live = Some(&slot.ty);
        }
    }
}

/// Copies a value into a canonical layout, so that equal values have equal bytes.
fn as_message(value: Pointer<'_>) -> Option<Vec<u8>> {
    let mut message = Vec::new();
    let (mut writer, root) = Writer::begin(&mut message, value.segment_bytes());
    writer.copy(root, value, 0).ok()?;
    Some(message)
}

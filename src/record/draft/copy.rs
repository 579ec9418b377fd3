//! Fills a draft's declared fields from Cap'n Proto bytes: a stored record, or a builder's message.

use super::{Draft, ValueLocation};
use crate::error::Result;
use crate::record::read::Sections;
use crate::record::stored::{self, Stored};
use crate::record::unions::{Previous, UnionCleaner};
use crate::record::vectors;
use crate::record::wire::{Pointer, Struct, Unwritable, Writer};
use crate::schema::model::Ty;
use crate::schema::{Catalog, Context, TypeInfo};
use crate::storage::cold::Part;

/// The slot of the pointer whose value cannot be copied, and the reason.
type CopyError = (usize, Unwritable);

impl Draft {
    /// Replaces every declared field with those of `root`, leaving out the bytes of inactive union
    /// members.
    ///
    /// `previous` is the record that a builder started from. It is given only if the program's
    /// schema is older than the store's.
    pub(in crate::record) fn take_fields(
        &mut self,
        catalog: &Catalog,
        info: &TypeInfo,
        root: Struct<'_>,
        previous: Option<Stored<'_>>,
    ) -> Result<(), CopyError> {
        match catalog.unions.has_union(info.layout) {
            true => self.take_active_fields(UnionCleaner::new(catalog), info, root, previous),
            false => self.take_all_fields(root),
        }
    }

    /// Replaces every declared field with those of `root`, without cleaning unions.
    #[inline]
    pub fn take_all_fields(&mut self, root: Struct<'_>) -> Result<(), CopyError> {
        self.take_data(root.data);
        self.slots.resize(self.slots.len().max(root.pointers), ValueLocation::Null);
        for slot in 0..self.slots.len() {
            let value = root.pointer(slot);
            self.take_pointer(slot, value, |writer, at| writer.copy(at, value, 0))?;
        }
        Ok(())
    }

    /// The part of [`take_fields`](Self::take_fields) for a type that has a union at some depth.
    fn take_active_fields(
        &mut self,
        cleaner: UnionCleaner<'_>,
        info: &TypeInfo,
        root: Struct<'_>,
        previous: Option<Stored<'_>>,
    ) -> Result<(), CopyError> {
        // The builder has already read every cold value, so none is missing here.
        let previous_pointer =
            |slot| previous.and_then(|record| record.pointer(slot).ok()).unwrap_or_default();
        let version = previous.map(|record| Previous {
            data: record.root.data,
            pointer: &previous_pointer,
            is_root: true,
        });
        let live = cleaner.live_parts(info.layout, root, version);
        self.take_data(&live.data);
        self.slots.fill(ValueLocation::Null);
        self.slots.resize(self.slots.len().max(root.pointers), ValueLocation::Null);
        for (slot, ty) in live.pointers.iter().enumerate() {
            let Some(ty) = ty else { continue };
            let value = root.pointer(slot);
            let previous = previous.map(|_| previous_pointer(slot));
            self.take_pointer(slot, value, |writer, at| {
                cleaner.copy(writer, at, value, ty, previous, 0)
            })?;
        }
        Ok(())
    }

    /// Replaces the data section. It never shrinks, because `data` may be from an older, smaller
    /// struct.
    #[inline]
    fn take_data(&mut self, data: &[u8]) {
        let len = self.data.len().max(data.len());
        self.data.clear();
        self.data.extend_from_slice(data);
        self.data.resize(len, 0);
    }

    /// Sets a slot to `value`. A cold or vector value stays where it is, and `copy` writes any
    /// other value into the arena.
    #[inline]
    fn take_pointer(
        &mut self,
        slot: usize,
        value: Pointer<'_>,
        copy: impl FnOnce(&mut Writer<'_>, usize) -> Result<(), Unwritable>,
    ) -> Result<(), CopyError> {
        self.slots[slot] = match value {
            null if null.is_null() => ValueLocation::Null,
            far if far.is_slabbed() => ValueLocation::Slabbed(far.word()),
            far if far.is_far() => ValueLocation::Cold,
            near => {
                let (location, copied) = self.append_to_arena(|arena| {
                    let (mut writer, at) = Writer::begin(arena, near.segment_bytes());
                    copy(&mut writer, at)
                });
                copied.map_err(|cause| (slot, cause))?;
                location
            }
        };
        Ok(())
    }

    /// Loads the cold and vector fields into the arena, so that they are placed anew when the draft
    /// is stored. Inactive union members are cleared from the cold values on the way.
    pub fn load_external_values(&mut self, cx: &Context<'_>, info: &TypeInfo) -> Result<()> {
        let cleaner = UnionCleaner::new(&cx.catalog);
        let owner = self.owner;
        let root = Struct::of_shape(&self.data, self.slots.len());
        let types = cleaner.live_parts(info.layout, root, None).pointers;
        for (slot, ty) in types.into_iter().enumerate() {
            match self.slots[slot] {
                ValueLocation::Cold => {
                    let value = Pointer::root(stored::cold_part(cx, owner, Part::field(slot))?);
                    let ty = ty.unwrap_or(&Ty::AnyPointer);
                    let copied = self.take_pointer(slot, value, |writer, at| {
                        cleaner.copy(writer, at, value, ty, None, 0)
                    });
                    copied.map_err(|_| stored::damaged(cx, owner))?;
                }
                ValueLocation::Slabbed(_) => {
                    let (location, read) = self.append_to_arena(|arena| {
                        vectors::append_as_message(cx, owner, slot as u16, arena)
                    });
                    read?;
                    self.slots[slot] = location;
                }
                ValueLocation::Null | ValueLocation::InArena(_) => {}
            }
        }
        Ok(())
    }
}

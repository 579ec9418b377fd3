//! A record as it lies in the map, with its cold values fetched on demand.

use super::extras::{self, Extras};
use super::property;
use super::read::{self, Sections};
use super::wire::{Pointer, Struct};
use crate::error::{Error, Result};
use crate::schema::model::Model;
use crate::schema::{Context, LabelScope, Source, TypeInfo};
use crate::storage::cold::{self, Part};
use crate::storage::varint::Input;
use crate::value::Value;

/// A record whose fields and open properties can be read: a stored one, or a draft.
pub(crate) trait Values<'a>: Sections<'a> + Sized {
    /// The value of the open property whose name has this id, or null if the record lacks it.
    fn property(&self, name: u32) -> Result<Value<'a>>;

    /// Whether the record stores the label with this id.
    fn stores_label(&self, label: u32) -> Result<bool>;

    fn model(&self) -> &'a Model;

    /// Whether a rule with this scope covers the record. A rule on a type has no scope.
    #[inline]
    fn is_within(&self, scope: Option<LabelScope>) -> Result<bool> {
        match scope {
            None | Some(LabelScope::Every) => Ok(true),
            Some(LabelScope::Stored(label)) => self.stores_label(label),
        }
    }

    /// The value as users and rules on labels see it.
    fn value(&self, info: &TypeInfo, source: Source) -> Result<Value<'a>> {
        match source {
            Source::Column(column) => read::value(self.model(), self, &info.columns[column]),
            Source::Property(name) => self.property(name),
        }
    }

    /// The value as conditions and the indexes of a type see it.
    #[inline]
    fn comparable(&self, info: &TypeInfo, source: Source) -> Result<Value<'a>> {
        match source {
            Source::Column(column) => read::comparable(self, &info.columns[column]),
            Source::Property(name) => self.property(name),
        }
    }

    fn is_present(&self, info: &TypeInfo, source: Source) -> Result<bool> {
        match source {
            Source::Column(column) => read::is_present(self, &info.columns[column]),
            Source::Property(name) => Ok(!self.property(name)?.is_null()),
        }
    }
}

/// A stored record whose root pointer has been checked.
#[derive(Clone, Copy)]
pub(crate) struct Stored<'t> {
    pub cx: &'t Context<'t>,
    pub id: u64,
    pub root: Struct<'t>,
    bytes: &'t [u8],
}

#[cold]
pub(super) fn damaged(cx: &Context<'_>, id: u64) -> Error {
    Error::corrupt(format_args!("the record {} cannot be read", cx.catalog.show(id)))
}

/// Fetches a cold value that the record `id` refers to. A missing value is corruption.
pub(super) fn cold_part<'t>(cx: &'t Context<'t>, id: u64, part: Part) -> Result<&'t [u8]> {
    cold::get(&cx.txn, id, part)?.filter(|bytes| !bytes.is_empty()).ok_or_else(|| {
        Error::corrupt(format_args!("a cold value of {} is missing", cx.catalog.show(id)))
    })
}

impl<'t> Stored<'t> {
    #[inline]
    pub fn new(cx: &'t Context<'t>, id: u64, bytes: &'t [u8]) -> Result<Self> {
        let root = Pointer::root(bytes).as_struct().ok_or_else(|| damaged(cx, id))?;
        Ok(Self { cx, id, root, bytes })
    }

    /// The bytes between the root pointer and the struct: the extras, or [`extras::SPILLED`].
    fn inline_extras(&self) -> &'t [u8] {
        self.bytes.get(8..self.root.at * 8).unwrap_or_default()
    }

    /// An open property, if it can be told without building a value.
    #[cfg(feature = "query")]
    #[inline(always)]
    pub fn scalar(&self, name: u32) -> super::scalar::Scalar<'t> {
        super::scalar::InlineExtras::of(self.bytes, &self.root).scalar(name)
    }

    /// The labels and open properties, from the `cold` table if they were moved there.
    pub fn extras(&self) -> Result<Extras<'t>> {
        let bytes = match self.inline_extras() {
            extras::SPILLED => cold_part(self.cx, self.id, Part::EXTRAS)?,
            bytes => bytes,
        };
        Extras::parse(bytes).ok_or_else(|| self.damaged())
    }

    /// Each open property's name and encoded value, which may be [`property::SPILLED`].
    pub fn properties(self) -> Result<impl Iterator<Item = Result<(u32, &'t [u8])>> + use<'t>> {
        Ok(self.extras()?.properties().map(move |entry| entry.ok_or_else(|| self.damaged())))
    }

    /// Decodes an item of [`properties`](Self::properties), fetching its value if that is cold.
    pub fn decode_property(&self, name: u32, encoded: &'t [u8]) -> Result<Value<'t>> {
        let encoded = match encoded {
            property::SPILLED => cold_part(self.cx, self.id, Part::property(name))?,
            inline => inline,
        };
        property::decode(&mut Input(encoded), 0).ok_or_else(|| self.damaged())
    }

    /// Appends the identifier of each value that the record keeps in the `cold` table.
    pub fn cold_parts(&self, out: &mut Vec<Part>) -> Result<()> {
        let is_cold = |pointer: Pointer<'_>| pointer.is_far() && !pointer.is_slabbed();
        let cold = (0..self.root.pointers).filter(|&slot| is_cold(self.root.pointer(slot)));
        out.extend(cold.map(Part::field));
        if self.inline_extras() == extras::SPILLED {
            out.push(Part::EXTRAS);
        }
        for entry in self.properties()? {
            if let (name, property::SPILLED) = entry? {
                out.push(Part::property(name));
            }
        }
        Ok(())
    }
}

impl<'t> Sections<'t> for Stored<'t> {
    #[inline]
    fn data(&self) -> &'t [u8] {
        self.root.data
    }

    #[inline]
    fn pointer(&self, slot: usize) -> Result<Pointer<'t>> {
        match self.root.pointer(slot) {
            far if far.is_far() && !far.is_slabbed() => {
                cold_part(self.cx, self.id, Part::field(slot)).map(Pointer::root)
            }
            near => Ok(near),
        }
    }

    fn vectors(&self, slot: usize) -> Result<Value<'t>> {
        super::vectors::value(self.cx, self.id, slot as u16)
    }

    fn damaged(&self) -> Error {
        damaged(self.cx, self.id)
    }
}

impl<'t> Values<'t> for Stored<'t> {
    fn stores_label(&self, label: u32) -> Result<bool> {
        Ok(self.extras()?.labels().any(|found| found == label))
    }

    fn model(&self) -> &'t Model {
        &self.cx.catalog.model
    }

    fn property(&self, name: u32) -> Result<Value<'t>> {
        for entry in self.properties()? {
            match entry? {
                (found, encoded) if found == name => return self.decode_property(name, encoded),
                (found, _) if found > name => break,
                _ => {}
            }
        }
        Ok(Value::Null)
    }
}

//! Reads a draft through the same traits as a stored record, so that indexes and constraints can
//! check it before it is written.

use super::{Draft, ValueLocation};
use crate::error::{Error, Result};
use crate::record::property;
use crate::record::read::Sections;
use crate::record::stored::{self, Values};
use crate::record::wire::Pointer;
use crate::schema::Context;
use crate::schema::model::Model;
use crate::storage::cold::Part;
use crate::storage::varint::Input;
use crate::value::Value;

impl Draft {
    pub fn view<'d>(&'d self, cx: &'d Context<'d>) -> impl Values<'d> {
        View { draft: self, cx }
    }
}

struct View<'d> {
    draft: &'d Draft,
    cx: &'d Context<'d>,
}

impl<'d> View<'d> {
    /// The bytes of a value, wherever it is. `part` identifies the value in the `cold` table. An
    /// absent value has no bytes.
    #[inline]
    fn bytes(&self, location: Option<&'d ValueLocation>, part: Part) -> Result<&'d [u8]> {
        match location {
            None | Some(ValueLocation::Null) => Ok(&[]),
            Some(ValueLocation::InArena(range)) => Ok(&self.draft.arena[range.clone()]),
            Some(ValueLocation::Slabbed(pointer)) => Ok(pointer),
            Some(ValueLocation::Cold) => stored::cold_part(self.cx, self.draft.owner, part),
        }
    }
}

impl<'d> Sections<'d> for View<'d> {
    fn data(&self) -> &'d [u8] {
        &self.draft.data
    }

    #[inline]
    fn pointer(&self, slot: usize) -> Result<Pointer<'d>> {
        self.bytes(self.draft.slots.get(slot), Part::field(slot)).map(Pointer::root)
    }

    fn damaged(&self) -> Error {
        stored::damaged(self.cx, self.draft.owner)
    }
}

impl<'d> Values<'d> for View<'d> {
    fn stores_label(&self, label: u32) -> Result<bool> {
        Ok(self.draft.labels.contains(&label))
    }

    fn model(&self) -> &'d Model {
        &self.cx.catalog.model
    }

    fn property(&self, name: u32) -> Result<Value<'d>> {
        let location = self.draft.properties.iter().find(|(other, _)| *other == name);
        match self.bytes(location.map(|(_, location)| location), Part::property(name))? {
            [] => Ok(Value::Null),
            encoded => property::decode(&mut Input(encoded), 0).ok_or_else(|| self.damaged()),
        }
    }
}

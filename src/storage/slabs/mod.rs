//! Vectors, and the links of their search graph, in slabs of a fixed stride.
//!
//! Each vector field has a [`Space`] of numbered slots. A slot's number gives the slab and the
//! offset of its vector and of its links, so following a link takes no search within a slab.
// Without the feature, slabs are read and checked but never written.
#![cfg_attr(not(feature = "vectors"), allow(dead_code, unused_imports))]

pub(crate) mod audit;
mod edit;
mod fence;
pub(crate) mod ids;
mod layout;

use std::cell::Cell;
use std::sync::Arc;

use zerocopy::big_endian::{U16, U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes};

pub(crate) use edit::{Editor, Edits};
pub(crate) use fence::Fence;
pub(super) use fence::SlabFences;
use layout::LEVELS;
pub(crate) use layout::{Layout, ROW_LINKS, Row, Shelf, Tenant, level_of, links};

use super::block::{self, CHECKSUM_BYTES};
use super::{Table, Txn};
use crate::error::{Error, Result};

/// The highest slot. Slots count from 1, and zero stands for none.
pub(crate) const MAX_SLOT: u32 = u32::MAX >> 1;

/// Names the vectors of one field. It holds all that their layout and links depend on, so a field
/// whose annotation changes gets another space.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, FromBytes, IntoBytes, Immutable,
)]
#[repr(C)]
pub(crate) struct Space {
    pub type_id: U16,
    /// The field's place in the pointer section.
    pub pointer: U16,
    pub dimensions: U16,
    pub metric: u8,
    /// 1 if the field is a list of vectors.
    pub many: u8,
}

#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Key {
    space: Space,
    shelf: U32,
    number: U32,
}

/// The state of a space. One without vectors has no entry in any table.
#[derive(Clone, Copy, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct Head {
    /// Drawn at random whenever a slab changes. The commit's number would not do, because a compact
    /// copy counts its commits anew.
    stamp: U64,
    /// The highest slot given out.
    pub slots: U32,
    /// How many slots hold a vector.
    pub live: U32,
    /// The first of the free slots, which are chained through [`Tenant::next`].
    pub free: U32,
    /// Where searches begin.
    pub entry: U32,
}

impl Space {
    fn key(self, shelf: Shelf, number: u32) -> Key {
        Key { space: self, shelf: shelf.number().into(), number: number.into() }
    }

    #[cold]
    pub fn damaged(self, what: impl std::fmt::Display) -> Error {
        let pointer = self.pointer;
        let type_id = self.type_id;
        Error::corrupt(format_args!(
            "among the vectors in pointer {pointer} of type {type_id}, {what}"
        ))
    }

    /// The head lies under the space's bare name, before its slabs.
    pub fn head(self, txn: &Txn<'_>) -> Result<Head> {
        let Some(sealed) = txn.get(Table::Vectors, self.as_bytes())? else {
            return Ok(Head::default());
        };
        let head =
            block::is_intact(sealed).then(|| Head::read_from_bytes(&sealed[CHECKSUM_BYTES..]));
        let is_sound = |head: &Head| {
            head.slots.get() <= MAX_SLOT && head.live.max(head.free).max(head.entry) <= head.slots
        };
        head.and_then(Result::ok)
            .filter(is_sound)
            .ok_or_else(|| self.damaged("the head cannot be read"))
    }

    /// Returns the new stamp.
    fn put_head(self, txn: &mut Txn<'_>, head: Head) -> Result<u64> {
        let head = Head { stamp: super::random().into(), ..head };
        txn.put(Table::Vectors, self.as_bytes(), &block::sealed(head.as_bytes()))?;
        Ok(head.stamp.get())
    }

    /// Removes the search graph, and leaves the vectors under this head.
    pub fn clear_links(self, txn: &mut Txn<'_>, head: Head) -> Result<()> {
        txn.delete_prefixed(Table::VectorLinks, self.as_bytes())?;
        match head.live.get() {
            0 => txn.delete_prefixed(Table::Vectors, self.as_bytes()),
            _ => self.put_head(txn, Head { entry: U32::ZERO, ..head }).map(drop),
        }
    }

    /// The spaces that have an entry in one of the tables of slabs.
    pub fn all(txn: &Txn<'_>, table: Table) -> Result<Vec<Self>> {
        let mut spaces = Vec::new();
        let mut from = Some(vec![0]);
        while let Some((key, _)) = from.map(|from| txn.seek(table, &from)).transpose()?.flatten() {
            let (space, _) = Self::read_from_prefix(key)
                .map_err(|_| Error::corrupt("the key of a slab is malformed"))?;
            from = super::successor(space.as_bytes());
            spaces.push(space);
        }
        Ok(spaces)
    }
}

/// A way to reach the slabs of one space.
pub(crate) trait Slabs {
    fn layout(&self) -> &Layout;

    /// Empty if there is no such slab.
    fn slab(&self, shelf: Shelf, number: u32) -> Result<&[u8]>;

    /// Called when the work is done, to count its lookups towards a fence.
    fn pay(&self) {}

    #[inline(always)]
    fn vector(&self, slot: u32) -> Result<&[f32]> {
        let (number, place) = self.layout().place(slot);
        let vector = self.layout().vector(self.slab(Shelf::Vectors, number)?, place);
        vector.ok_or_else(|| self.layout().unreadable(slot))
    }

    #[inline]
    fn tenant(&self, slot: u32) -> Result<Tenant> {
        let (number, place) = self.layout().place(slot);
        let tenants = self.layout().tenants(self.slab(Shelf::Vectors, number)?);
        tenants.get(place).copied().ok_or_else(|| self.layout().unreadable(slot))
    }

    /// The slot's links on a level that it reaches.
    #[inline(always)]
    fn row(&self, level: u8, slot: u32) -> Result<&Row> {
        let (number, place) = self.layout().row_place(level, slot);
        Ok(layout::rows(self.slab(Shelf::Links(level), number)?).get(place).unwrap_or(&[0; _]))
    }

    /// Whether the slot is in the search graph. A link may lead to one that has left it.
    #[inline]
    fn is_member(&self, level: u8, slot: u32) -> Result<bool> {
        Ok(self.row(level, slot)?[0] != 0)
    }

    /// A member of the highest level that has one, or zero.
    fn highest_member(&self, slots: u32) -> Result<u32> {
        for level in (0..LEVELS).rev() {
            for number in 0..=self.layout().row_place(level, slots).0 {
                let rows = layout::rows(self.slab(Shelf::Links(level), number)?);
                if let Some(place) = rows.iter().position(|row| row[0] != 0) {
                    return Ok(self.layout().slot_of_row(level, number, place));
                }
            }
        }
        Ok(0)
    }
}

/// Reaches slabs through the B+tree, or where it can through the shared fence.
pub(crate) struct Tree<'t> {
    txn: &'t Txn<'t>,
    layout: Layout,
    shared: Option<Arc<fence::Addresses>>,
    /// Whether a new shared fence would serve this transaction, and how many lookups it would save.
    pays: bool,
    lookups: Cell<usize>,
}

impl<'t> Tree<'t> {
    pub fn new(txn: &'t Txn<'t>, space: Space) -> Self {
        let layout = Layout::new(space, txn.page_bytes());
        Self { txn, layout, shared: None, pays: false, lookups: Cell::new(0) }
    }

    #[inline(always)]
    fn get(&self, shelf: Shelf, number: u32) -> Result<&'t [u8]> {
        self.by_fence(shelf, number).map_or_else(|| self.by_tree(shelf, number), Ok)
    }

    #[inline(never)]
    fn by_tree(&self, shelf: Shelf, number: u32) -> Result<&'t [u8]> {
        self.lookups.set(self.lookups.get() + 1);
        let key = self.layout.space.key(shelf, number);
        Ok(self.txn.get(shelf.table(), key.as_bytes())?.unwrap_or_default())
    }

    /// A vector, padded to whole words, for as long as the transaction lives.
    pub fn words(&self, slot: u32) -> Result<&'t [u8]> {
        let (number, place) = self.layout.place(slot);
        let words = self.get(Shelf::Vectors, number)?.get(self.layout.span(place));
        words.ok_or_else(|| self.layout.unreadable(slot))
    }

    /// Like [`Slabs::vector`], for as long as the transaction lives.
    pub fn lend(&self, slot: u32) -> Result<&'t [f32]> {
        let (number, place) = self.layout.place(slot);
        let vector = self.layout.vector(self.get(Shelf::Vectors, number)?, place);
        vector.ok_or_else(|| self.layout.unreadable(slot))
    }

    /// Fails at the first slab of the table that has the wrong key, length or checksum.
    pub fn verify(&self, table: Table) -> Result<()> {
        self.each(table, |shelf, number, slab| self.layout.verify(shelf, number, slab))
    }

    /// How many slots the slabs have room for, whatever the head says. It verifies them.
    pub fn capacity(&self) -> Result<u32> {
        let mut slabs = 0;
        self.each(Table::Vectors, |shelf, number, slab| {
            slabs += 1;
            self.layout.verify(shelf, slabs - 1, if number == slabs - 1 { slab } else { &[] })
        })?;
        Ok(slabs.saturating_mul(self.layout.slots_per_slab).min(MAX_SLOT))
    }

    fn each(
        &self,
        table: Table,
        mut visit: impl FnMut(Shelf, u32, &'t [u8]) -> Result<()>,
    ) -> Result<()> {
        let space = self.layout.space;
        for pair in self.txn.prefixed(table, space.as_bytes())? {
            let (key, slab) = pair?;
            if key == space.as_bytes() {
                continue;
            }
            let parse = |key: Key| Some((Shelf::numbered(key.shelf.get())?, key.number.get()));
            match Key::read_from_bytes(key).ok().and_then(parse) {
                Some((shelf, number)) if shelf.table() == table => visit(shelf, number, slab)?,
                _ => return Err(space.damaged("the key of a slab is malformed")),
            }
        }
        Ok(())
    }
}

impl Slabs for Tree<'_> {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    #[inline(always)]
    fn slab(&self, shelf: Shelf, number: u32) -> Result<&[u8]> {
        self.get(shelf, number)
    }

    fn pay(&self) {
        self.pay_for_fence();
    }
}

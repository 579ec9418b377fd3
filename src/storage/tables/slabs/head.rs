//! A space's entries in its tables: the head, which holds its counts, and the keys of its slabs.

use zerocopy::big_endian::{U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::error::{Error, Result};
use crate::storage::codec::checksum::{self, CHECKSUM_BYTES};
use crate::storage::codec::slabs::{MAX_SLOT, SlabArray, Space};
use crate::storage::lmdb::Table;
use crate::storage::system::random;
use crate::storage::transaction::{Txn, successor};

/// The key of a slab. `array` is the number of its [`SlabArray`].
#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Key {
    space: Space,
    pub(super) array: U32,
    pub(super) number: U32,
}

/// The state of a space. A space without vectors has no head, and no entry in any table.
#[derive(Clone, Copy, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct Head {
    /// Identifies this state to the shared fence, and is drawn at random whenever a slab changes.
    /// The commit's number could not serve, because a compact copy restarts the numbering of
    /// commits.
    pub(super) stamp: U64,
    /// The highest slot given out.
    pub slots: U32,
    /// How many slots hold a vector.
    pub live: U32,
    /// The first slot of the free list, which is chained through `SlotOwner::next`.
    pub free: U32,
    /// The slot at which searches begin, or zero if the search graph is empty.
    pub entry: U32,
}

impl Space {
    pub(super) fn key(self, array: SlabArray, number: u32) -> Key {
        Key { space: self, array: array.number().into(), number: number.into() }
    }

    /// Reads and checks the head. Its key is the space's name alone, so it sorts before the slabs.
    /// A missing head reads as zeros.
    pub fn head(self, txn: &Txn<'_>) -> Result<Head> {
        let Some(sealed) = txn.get(Table::Vectors, self.as_bytes())? else {
            return Ok(Head::default());
        };
        let head =
            checksum::is_intact(sealed).then(|| Head::read_from_bytes(&sealed[CHECKSUM_BYTES..]));
        let is_sound = |head: &Head| {
            head.slots.get() <= MAX_SLOT && head.live.max(head.free).max(head.entry) <= head.slots
        };
        head.and_then(Result::ok)
            .filter(is_sound)
            .ok_or_else(|| self.damaged("the head cannot be read"))
    }

    /// Stores the head under a new stamp, and returns that stamp.
    pub(super) fn put_head(self, txn: &mut Txn<'_>, head: Head) -> Result<u64> {
        let head = Head { stamp: random().into(), ..head };
        txn.put(Table::Vectors, self.as_bytes(), &checksum::sealed(head.as_bytes()))?;
        Ok(head.stamp.get())
    }

    /// Gives the space a new stamp, if it has a head that can be read.
    pub(in crate::storage) fn restamp(self, txn: &mut Txn<'_>) -> Result<()> {
        match self.head(txn) {
            Ok(head) if head.stamp != 0 || head.live != 0 => self.put_head(txn, head).map(drop),
            _ => Ok(()),
        }
    }

    /// Removes the search graph, and stores `head` with no entry point. If `head` counts no live
    /// vector, the whole space is removed instead.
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
        while let Some(start) = from {
            let Some((key, _)) = txn.seek(table, &start)? else { break };
            let (space, _) = Self::read_from_prefix(key)
                .map_err(|_| Error::corrupt("the key of a slab is malformed"))?;
            from = successor(space.as_bytes());
            spaces.push(space);
        }
        Ok(spaces)
    }
}

//! The `vector_ids` table: which slots hold the vectors of each owner's field.
//!
//! Keys and values are multiples of 8 bytes long, which keeps the values 8-aligned in the map.

use zerocopy::big_endian::{U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::error::{Error, Result};
use crate::storage::codec::checksum::{CHECKSUM_BYTES, is_intact, sealed};
use crate::storage::codec::slabs::Space;
use crate::storage::lmdb::Table;
use crate::storage::transaction::Txn;

#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Key {
    owner: U64,
    pointer: U64,
}

/// The part of a value that follows the checksum. After it come the slots, padded to whole words,
/// and then the segment.
#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Header {
    space: Space,
    count: U64,
}

/// An entry of the table: the slots that hold the vectors of one field of one record.
#[derive(Clone, Copy)]
pub(crate) struct SlotList<'t> {
    pub space: Space,
    slots: &'t [U32],
    /// The Cap'n Proto pointers that lead from the record to the vectors.
    pub segment: &'t [u8],
    /// The whole value, with its checksum.
    sealed: &'t [u8],
}

impl<'t> SlotList<'t> {
    fn parse(sealed: &'t [u8]) -> Option<Self> {
        let (header, rest) = Header::read_from_prefix(sealed.get(CHECKSUM_BYTES..)?).ok()?;
        let count = usize::try_from(header.count.get()).ok()?;
        let (slots, rest) = <[U32]>::ref_from_prefix_with_elems(rest, count).ok()?;
        Some(Self { space: header.space, slots, segment: rest.get(count % 2 * 4..)?, sealed })
    }

    pub fn slots(&self) -> impl ExactSizeIterator<Item = u32> + use<'t> {
        self.slots.iter().map(|slot| slot.get())
    }

    pub fn slot(&self, position: usize) -> Option<u32> {
        self.slots.get(position).map(|slot| slot.get())
    }

    /// Verifies the checksum, which [`get`] does not.
    pub fn is_intact(&self) -> bool {
        is_intact(self.sealed)
    }
}

fn key(owner: u64, pointer: u16) -> Key {
    Key { owner: owner.into(), pointer: u64::from(pointer).into() }
}

fn malformed() -> Error {
    Error::corrupt("a list of vector ids is malformed")
}

pub(crate) fn get<'t>(txn: &'t Txn<'_>, owner: u64, pointer: u16) -> Result<Option<SlotList<'t>>> {
    let sealed = txn.get(Table::VectorIds, key(owner, pointer).as_bytes())?;
    sealed.map(|sealed| SlotList::parse(sealed).ok_or_else(malformed)).transpose()
}

pub(crate) fn put(
    txn: &mut Txn<'_>,
    owner: u64,
    space: Space,
    slots: &[u32],
    segment: &[u8],
) -> Result<()> {
    let mut value = Header { space, count: (slots.len() as u64).into() }.as_bytes().to_vec();
    value.extend(slots.iter().flat_map(|slot| slot.to_be_bytes()));
    value.resize(value.len().next_multiple_of(8), 0);
    value.extend_from_slice(segment);
    txn.put_ascending(Table::VectorIds, key(owner, space.pointer.get()).as_bytes(), &sealed(&value))
}

pub(crate) fn delete(txn: &mut Txn<'_>, owner: u64, pointer: u16) -> Result<()> {
    txn.delete(Table::VectorIds, key(owner, pointer).as_bytes())
}

/// The owner and the pointer index in an entry's key.
pub(crate) fn parse(key: &[u8]) -> Result<(u64, u16)> {
    let key = Key::read_from_bytes(key).map_err(|_| malformed())?;
    Ok((key.owner.get(), key.pointer.get().try_into().map_err(|_| malformed())?))
}

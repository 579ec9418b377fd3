//! The `cold` table: values kept apart from their records.
//!
//! Each value is preceded by its checksum, which only write transactions verify. Keys and values
//! are multiples of 8 bytes long, which keeps the values 8-aligned in the map.

use zerocopy::big_endian::U64;
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::dictionary::Kind;
use crate::error::{Error, Result};
use crate::id::{sequence_of, type_of};
pub(crate) use crate::storage::codec::checksum::is_intact;
use crate::storage::codec::checksum::{CHECKSUM_BYTES, sealed};
use crate::storage::lmdb::Table;
use crate::storage::transaction::Txn;

/// Identifies one of a record's cold values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Part(u64);

impl Part {
    /// The labels and open properties, when they are too many for the record.
    pub const EXTRAS: Self = Self(0);

    /// The field at index `slot` of the pointer section. The part's number is also the number of
    /// the field's Cap'n Proto segment.
    pub fn field(slot: usize) -> Self {
        Self(slot as u64 + 1)
    }

    /// The open property whose name has the dictionary id `name`.
    pub fn property(name: u32) -> Self {
        Self(1 << 32 | u64::from(name))
    }
}

#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Key {
    owner: U64,
    part: U64,
}

fn key(owner: u64, part: Part) -> Key {
    Key { owner: owner.into(), part: part.0.into() }
}

/// Reads a cold value. A write transaction verifies the checksum, so that it never acts on damaged
/// bytes or stores them under a new checksum.
pub(crate) fn get<'t>(txn: &'t Txn<'_>, owner: u64, part: Part) -> Result<Option<&'t [u8]>> {
    let sealed = txn.get(Table::Cold, key(owner, part).as_bytes())?;
    if txn.is_writer() && sealed.is_some_and(|sealed| !is_intact(sealed)) {
        let name = Kind::Type.name(txn, type_of(owner).into())?;
        let number = sequence_of(owner);
        return Err(Error::corrupt(format_args!("a value of {name}:{number} fails its checksum")));
    }
    Ok(sealed.and_then(|sealed| sealed.get(CHECKSUM_BYTES..)))
}

/// Stores a cold value. Writes nothing if the same bytes are already stored.
pub(crate) fn put(txn: &mut Txn<'_>, owner: u64, part: Part, value: &[u8]) -> Result<()> {
    let key = key(owner, part);
    let value = sealed(value);
    if txn.get(Table::Cold, key.as_bytes())? == Some(&value) {
        return Ok(());
    }
    txn.put(Table::Cold, key.as_bytes(), &value)
}

pub(crate) fn delete(txn: &mut Txn<'_>, owner: u64, part: Part) -> Result<()> {
    txn.delete(Table::Cold, key(owner, part).as_bytes())
}

/// The owner and the part that a key stands for.
pub(crate) fn parse(key: &[u8]) -> Result<(u64, Part)> {
    let key = Key::read_from_bytes(key).map_err(|_| Error::corrupt("a cold key is malformed"))?;
    Ok((key.owner.get(), Part(key.part.get())))
}

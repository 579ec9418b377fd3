//! The `dictionary` table: names of types, labels and properties, and their ids, both ways.
//!
//! Nothing is cached, so an aborted transaction leaves no state in memory to roll back.

use capngraph_schema::model::MAX_NAME_BYTES;
use smallvec::SmallVec;

use super::meta::{Counter, Item};
use crate::error::{Error, Result};
use crate::storage::lmdb::Table;
use crate::storage::transaction::Txn;

/// What a name stands for. Each kind has its own sequence of ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Type = 1,
    Label = 2,
    Property = 3,
}

/// The second byte of a key that leads from a name to its id.
const BY_NAME: u8 = 0;
/// The second byte of a key that leads from an id to its name.
const BY_ID: u8 = 1;

impl Kind {
    pub const ALL: [Self; 3] = [Self::Type, Self::Label, Self::Property];

    fn key(self, side: u8, rest: &[u8]) -> SmallVec<[u8; 64]> {
        let mut key = SmallVec::from_slice(&[self as u8, side]);
        key.extend_from_slice(rest);
        key
    }

    /// The kind as error messages spell it.
    fn word(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    /// Fails if the name is empty or too long.
    pub fn check_name(self, name: &str) -> Result<()> {
        if (1..=MAX_NAME_BYTES).contains(&name.len()) {
            return Ok(());
        }
        let word = self.word();
        let len = name.len();
        Err(Error::Limit(format!("a {word} name has 1 to {MAX_NAME_BYTES} bytes, not {len}")))
    }

    pub fn id(self, txn: &Txn<'_>, name: &str) -> Result<Option<u32>> {
        if name.len() > MAX_NAME_BYTES {
            return Ok(None);
        }
        let id = txn.get(Table::Dictionary, &self.key(BY_NAME, name.as_bytes()))?;
        let parse = |id: &[u8]| id.try_into().map(u32::from_be_bytes);
        id.map(parse).transpose().map_err(|_| {
            Error::corrupt(format_args!("the dictionary's id for {name:?} is malformed"))
        })
    }

    pub fn name<'t>(self, txn: &'t Txn<'_>, id: u32) -> Result<&'t str> {
        let name = txn.get(Table::Dictionary, &self.key(BY_ID, &id.to_be_bytes()))?;
        name.and_then(|name| str::from_utf8(name).ok()).ok_or_else(|| {
            Error::corrupt(format_args!("{} {id} is missing from the dictionary", self.word()))
        })
    }

    /// Every name and its id, in the order of the names.
    pub fn all<'t>(self, txn: &'t Txn<'_>) -> Result<Vec<(&'t str, u32)>> {
        self.half(txn, BY_NAME)
    }

    /// Every name and its id, read from the entries that are keyed by id, and so in the order of
    /// the ids.
    pub fn all_by_id<'t>(self, txn: &'t Txn<'_>) -> Result<Vec<(&'t str, u32)>> {
        self.half(txn, BY_ID)
    }

    /// Reads all the entries of one direction: `BY_NAME` or `BY_ID`.
    fn half<'t>(self, txn: &'t Txn<'_>, side: u8) -> Result<Vec<(&'t str, u32)>> {
        let parse = |(key, value): (&'t [u8], &'t [u8])| {
            let name = if side == BY_NAME { &key[2..] } else { value };
            let id = if side == BY_NAME { value } else { &key[2..] };
            Some((str::from_utf8(name).ok()?, u32::from_be_bytes(id.try_into().ok()?)))
        };
        let malformed = || Error::corrupt("an entry of the dictionary is malformed");
        let entries = txn.prefixed(Table::Dictionary, &self.key(side, &[]))?;
        entries.map(|pair| parse(pair?).ok_or_else(malformed)).collect()
    }

    /// The id that a new name will get, if `earlier` new names are added first.
    pub fn next_id(self, txn: &Txn<'_>, earlier: usize) -> Result<u32> {
        let last = Item::Names(self as u8).counter(txn)?.last.get();
        let limit = if self == Self::Type { u64::from(u16::MAX) } else { u64::from(u32::MAX) };
        match last.saturating_add(earlier as u64 + 1) {
            next if next < limit => Ok(next as u32),
            _ => Err(Error::Limit(format!("a store has under {limit} {} names", self.word()))),
        }
    }

    /// The id of `name`, which is added if it is new.
    pub fn intern(self, txn: &mut Txn<'_>, name: &str) -> Result<u32> {
        if let Some(id) = self.id(txn, name)? {
            return Ok(id);
        }
        self.check_name(name)?;
        self.add(txn, name)
    }

    /// Gives the next id to a name that the dictionary lacks. Unlike a user's, it may be empty.
    pub fn add(self, txn: &mut Txn<'_>, name: &str) -> Result<u32> {
        let id = self.next_id(txn, 0)?;
        // If the next id is already in use, the counter is damaged.
        if self.name(txn, id).is_ok() {
            return Err(Item::Names(self as u8).damaged());
        }
        Item::Names(self as u8).put(txn, &Counter::full(id.into()))?;
        self.bind(txn, name, id)?;
        Ok(id)
    }

    /// Stores both directions of a name and its id. The counter is left as it is.
    pub fn bind(self, txn: &mut Txn<'_>, name: &str, id: u32) -> Result<()> {
        txn.put(Table::Dictionary, &self.key(BY_NAME, name.as_bytes()), &id.to_be_bytes())?;
        txn.put(Table::Dictionary, &self.key(BY_ID, &id.to_be_bytes()), name.as_bytes())
    }

    /// Forgets a name. Its id is not given out again.
    pub fn unbind(self, txn: &mut Txn<'_>, name: &str, id: u32) -> Result<()> {
        txn.delete(Table::Dictionary, &self.key(BY_NAME, name.as_bytes()))?;
        txn.delete(Table::Dictionary, &self.key(BY_ID, &id.to_be_bytes()))
    }
}

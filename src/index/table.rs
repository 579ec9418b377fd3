//! The `index` table. An entry's *position* is its encoded values followed by its owner's id.
//!
//! The key is the index's id and the position. Values too long for that keep their head in the key,
//! then a hash of all of them, then the owner; their tail is the entry's value. Equality seeks the
//! hash. A scan sorts the entries that share a head, and so stays in exact order.

use smallvec::SmallVec;
use xxhash_rust::xxh3::xxh3_64;

use crate::error::{Error, Result};
use crate::storage::{Entries, Table, Txn, successor};

const HEAD_BYTES: usize = 480;
const INDEX_BYTES: usize = 4;
const LONG_KEY_BYTES: usize = INDEX_BYTES + HEAD_BYTES + 8 + 8;

type Key = SmallVec<[u8; 64]>;

fn head_key(index: u32, values: &[u8]) -> Key {
    let mut key = Key::from_slice(&index.to_be_bytes());
    key.extend_from_slice(&values[..values.len().min(HEAD_BYTES)]);
    key
}

/// The key without its owner, and the entry's value.
fn split(index: u32, values: &[u8]) -> (Key, &[u8]) {
    let mut key = head_key(index, values);
    let tail = values.get(HEAD_BYTES..).unwrap_or_default();
    if !tail.is_empty() {
        key.extend_from_slice(&xxh3_64(values).to_be_bytes());
    }
    (key, tail)
}

fn full_key(index: u32, values: &[u8], owner: u64) -> (Key, &[u8]) {
    let (mut key, tail) = split(index, values);
    key.extend_from_slice(&owner.to_be_bytes());
    (key, tail)
}

pub(crate) fn insert(txn: &mut Txn<'_>, index: u32, values: &[u8], owner: u64) -> Result<()> {
    let (key, tail) = full_key(index, values, owner);
    txn.put_ascending(Table::Index, &key, tail)
}

pub(crate) fn remove(txn: &mut Txn<'_>, index: u32, values: &[u8], owner: u64) -> Result<()> {
    txn.delete(Table::Index, &full_key(index, values, owner).0)
}

pub(crate) fn contains(txn: &Txn<'_>, index: u32, values: &[u8], owner: u64) -> Result<bool> {
    let (key, tail) = full_key(index, values, owner);
    Ok(txn.get(Table::Index, &key)? == Some(tail))
}

/// Whether a key and its value are the entry for these values and owner.
pub(crate) fn is_entry(index: u32, values: &[u8], owner: u64, pair: (&[u8], &[u8])) -> bool {
    let (key, tail) = full_key(index, values, owner);
    (&key[..], tail) == pair
}

pub(crate) fn index_of(key: &[u8]) -> u32 {
    key.first_chunk().map_or(0, |index| u32::from_be_bytes(*index))
}

/// The first index above `after` that has entries.
pub(crate) fn next_index(txn: &Txn<'_>, after: u32) -> Result<Option<u32>> {
    let next = txn.seek(Table::Index, &after.saturating_add(1).to_be_bytes())?;
    Ok(next.map(|(key, _)| index_of(key)).filter(|index| *index > after))
}

pub(crate) fn clear(txn: &mut Txn<'_>, index: u32) -> Result<()> {
    txn.delete_prefixed(Table::Index, &index.to_be_bytes())
}

pub(crate) fn is_empty(txn: &Txn<'_>, index: u32) -> Result<bool> {
    Ok(next_index(txn, index.saturating_sub(1))? != Some(index))
}

/// The id of the first record that has exactly these values in the index.
#[inline]
pub(crate) fn holder(txn: &Txn<'_>, index: u32, values: &[u8]) -> Result<Option<u64>> {
    let (prefix, tail) = split(index, values);
    if tail.is_empty() {
        let found = txn.seek(Table::Index, &prefix)?.filter(|(key, _)| key.starts_with(&prefix));
        return found.map(|(key, tail)| Ok(Entry::parse(key, tail)?.owner)).transpose();
    }
    for pair in txn.prefixed(Table::Index, &prefix)? {
        let (key, found) = pair?;
        if found == tail {
            return Ok(Some(Entry::parse(key, found)?.owner));
        }
    }
    Ok(None)
}

/// The entries of an index in the order of their keys, from the first that may have these values.
pub(super) fn entries_from<'t>(
    txn: &'t Txn<'_>,
    index: u32,
    values: &[u8],
) -> Result<impl Iterator<Item = Result<Entry<'t>>> + use<'t>> {
    let end = index.checked_add(1).map(u32::to_be_bytes);
    let end = end.as_ref().map(|end| &end[..]);
    let pairs = txn.range(Table::Index, &head_key(index, values), end, false)?;
    Ok(pairs.map(|pair| pair.and_then(|(key, tail)| Entry::parse(key, tail))))
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Entry<'t> {
    head: &'t [u8],
    tail: &'t [u8],
    pub owner: u64,
}

impl<'t> Entry<'t> {
    #[inline]
    pub fn parse(key: &'t [u8], tail: &'t [u8]) -> Result<Self> {
        let parts = key.get(INDEX_BYTES..).and_then(<[u8]>::split_last_chunk);
        let parts = parts.filter(|_| tail.is_empty() != (key.len() == LONG_KEY_BYTES));
        let (head, owner) = parts.ok_or_else(|| Error::corrupt("an index entry is malformed"))?;
        let head = &head[..head.len().min(HEAD_BYTES)];
        Ok(Self { head, tail, owner: u64::from_be_bytes(*owner) })
    }

    /// Stands for a record that no index found, whose position is its id alone.
    pub fn unindexed(owner: u64) -> Self {
        Self { owner, ..Self::default() }
    }

    /// The encoded values, unless they are too long for a key.
    pub(super) fn short_values(&self) -> Option<&'t [u8]> {
        self.tail.is_empty().then_some(self.head)
    }

    pub fn position(&self) -> Vec<u8> {
        [self.head, self.tail, &self.owner.to_be_bytes()].concat()
    }
}

/// The entries of one index whose positions lie within bounds, in either order.
pub(crate) struct Scan<'t> {
    entries: std::iter::Peekable<Entries<'t>>,
    /// The low and the high bound, if either is longer than the head of a key. LMDB compares only
    /// keys, so such bounds are checked on each entry.
    bounds: Option<(Vec<u8>, Option<Vec<u8>>)>,
    reverse: bool,
    /// The rest of the entries that share a head, next one last.
    group: Vec<Entry<'t>>,
}

impl<'t> Scan<'t> {
    /// From `low` up to but not including `high`.
    pub fn new(
        txn: &'t Txn<'_>,
        index: u32,
        low: &[u8],
        high: Option<&[u8]>,
        reverse: bool,
    ) -> Result<Self> {
        let end = match high {
            Some(high) if high.len() <= HEAD_BYTES => Some(head_key(index, high).to_vec()),
            _ => successor(&head_key(index, high.unwrap_or_default())),
        };
        let entries = txn.range(Table::Index, &head_key(index, low), end.as_deref(), reverse)?;
        let long = low.len().max(high.map_or(0, <[u8]>::len)) > HEAD_BYTES;
        let bounds = long.then(|| (low.to_vec(), high.map(<[u8]>::to_vec)));
        Ok(Self { entries: entries.peekable(), bounds, reverse, group: Vec::new() })
    }

    #[inline]
    pub fn next(&mut self) -> Result<Option<Entry<'t>>> {
        loop {
            let entry = match self.group.pop() {
                Some(entry) => entry,
                None => match self.entries.next().transpose()? {
                    None => return Ok(None),
                    Some((key, [])) => Entry::parse(key, &[])?,
                    Some((key, tail)) => {
                        self.gather(Entry::parse(key, tail)?)?;
                        continue;
                    }
                },
            };
            let within = self.bounds.as_ref().is_none_or(|(low, high)| {
                let position = entry.position();
                *low <= position && high.as_ref().is_none_or(|high| position < *high)
            });
            if within {
                return Ok(Some(entry));
            }
        }
    }

    /// Reads all the long entries that share the head of `first`, and sorts them by their tails.
    #[cold]
    fn gather(&mut self, first: Entry<'t>) -> Result<()> {
        self.group.push(first);
        let shares_head =
            |key: &[u8]| key.get(INDEX_BYTES..).is_some_and(|k| k.starts_with(first.head));
        while let Some(pair) =
            self.entries.next_if(|pair| pair.as_ref().is_ok_and(|(key, _)| shares_head(key)))
        {
            let (key, tail) = pair?;
            self.group.push(Entry::parse(key, tail)?);
        }
        self.group.sort_unstable();
        if !self.reverse {
            self.group.reverse();
        }
        Ok(())
    }
}

//! What record blocks and adjacency blocks share: the checksum, and splitting and merging.
//!
//! A block's key is an upper bound on its entries, so the keys partition the key space, and no
//! write has to re-key a block. A block added after a type's last gets that type's highest key.

use xxhash_rust::xxh3::xxh3_64;

use super::txn::{Table, Txn};
use crate::error::{Error, Result};
use crate::id::{sequence_of, type_of};

pub(super) const CHECKSUM_BYTES: usize = 8;

/// Stores the checksum of the rest of the page in its first bytes.
pub(crate) fn seal(page: &mut [u8]) {
    let (checksum, rest) = page.split_at_mut(CHECKSUM_BYTES);
    checksum.copy_from_slice(&xxh3_64(rest).to_be_bytes());
}

/// The bytes behind their checksum.
pub(crate) fn sealed(bytes: &[u8]) -> Vec<u8> {
    [&xxh3_64(bytes).to_be_bytes(), bytes].concat()
}

pub(crate) fn is_intact(page: &[u8]) -> bool {
    page.split_first_chunk().is_some_and(|(sum, rest)| u64::from_be_bytes(*sum) == xxh3_64(rest))
}

/// The id that a block's key starts with.
#[inline]
pub(crate) fn leading_id(key: &[u8]) -> u64 {
    key.first_chunk().map_or(0, |id| u64::from_be_bytes(*id))
}

#[cold]
pub(crate) fn damaged(table: Table, id: u64) -> Error {
    Error::corrupt(format_args!(
        "the block of table `{}` that holds number {} of type {} cannot be read",
        table.name(),
        sequence_of(id),
        type_of(id)
    ))
}

/// The bytes of a block.
#[derive(Clone, Copy, Default)]
pub(crate) struct Page<'a> {
    /// At least its header and directory: `bytes` again, or a copy that is quicker to reach.
    pub head: &'a [u8],
    pub bytes: &'a [u8],
}

impl<'a> From<&'a [u8]> for Page<'a> {
    #[inline]
    fn from(bytes: &'a [u8]) -> Self {
        Self { head: bytes, bytes }
    }
}

/// What a fence needs to know of a block.
#[derive(Default)]
pub(super) struct Outline {
    /// The length of its header and directory.
    pub head_bytes: usize,
    /// Where a lookup should prefetch: a base, and a step for each id past the first.
    pub hint: [u16; 2],
}

/// The entries of one kind of block.
pub(crate) trait Layout: Sized {
    type Key: AsRef<[u8]>;

    /// How many of the leading `entries` fit in `capacity` bytes: at least one.
    fn fit(entries: &[Self], capacity: usize) -> usize;

    /// Where to end a block that should hold about `count` of `entries`, and the key to give it.
    fn cut(entries: &[Self], count: usize) -> (usize, Self::Key);

    /// Writes entries that fit into a zeroed page.
    fn encode(entries: &[Self], page: &mut [u8]);
}

/// How a run of entries is spread over blocks.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Fill {
    /// Each block is filled before the next is begun: for appends.
    Full,
    /// All blocks get about the same share, which leaves room in each.
    Even,
}

/// Replaces the block under `key` with as many blocks as `entries` need, perhaps none.
pub(crate) fn replace<L: Layout>(
    txn: &mut Txn<'_>,
    table: Table,
    key: &[u8],
    entries: &[L],
    fill: Fill,
) -> Result<()> {
    if entries.is_empty() {
        return txn.delete(table, key);
    }
    let last = write_leading(txn, table, entries, fill)?;
    write(txn, table, key, &entries[last..])
}

/// Writes all the blocks that `entries` need but the last. Returns how many entries they took.
pub(crate) fn write_leading<L: Layout>(
    txn: &mut Txn<'_>,
    table: Table,
    entries: &[L],
    fill: Fill,
) -> Result<usize> {
    let mut done = 0;
    while done < entries.len() {
        let rest = &entries[done..];
        let most = L::fit(rest, txn.block_capacity());
        if most == rest.len() {
            break;
        }
        let share = match fill {
            Fill::Full => most,
            Fill::Even => rest.len().div_ceil(rest.len().div_ceil(most)),
        };
        let (count, key) = L::cut(rest, share);
        write(txn, table, key.as_ref(), &rest[..count])?;
        done += count;
    }
    Ok(done)
}

fn write<L: Layout>(txn: &mut Txn<'_>, table: Table, key: &[u8], entries: &[L]) -> Result<()> {
    txn.put_block(table, key, |page| L::encode(entries, page))
}

/// A copy of a block that a writer is about to change.
pub(crate) struct Taken {
    pub key: smallvec::SmallVec<[u8; 32]>,
    pub page: Vec<u8>,
}

/// Copies the block that covers `key`, if the key's type has one. The checksum is verified first,
/// so that a write never seals damaged bytes anew.
pub(crate) fn take(txn: &Txn<'_>, table: Table, key: &[u8]) -> Result<Option<Taken>> {
    let id = leading_id(key);
    match txn.seek(table, key)? {
        Some((found, page)) if type_of(leading_id(found)) == type_of(id) => {
            if !is_intact(page) || found.len() != key.len() || page.len() != txn.page_bytes() {
                return Err(damaged(table, id));
            }
            Ok(Some(Taken { key: found.into(), page: page.to_vec() }))
        }
        _ => Ok(None),
    }
}

/// Whether a block that uses this many bytes should be merged into the next.
pub(crate) fn is_underfull(txn: &Txn<'_>, used: usize) -> bool {
    used < txn.block_capacity() / 3
}

/// Copies the next block of the same type.
pub(crate) fn take_next(txn: &Txn<'_>, table: Table, key: &[u8]) -> Result<Option<Taken>> {
    let Some(mut after) = super::successor(key) else { return Ok(None) };
    after.resize(key.len(), 0);
    if type_of(leading_id(&after)) != type_of(leading_id(key)) {
        return Ok(None);
    }
    take(txn, table, &after)
}

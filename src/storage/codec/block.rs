//! What the encodings of record blocks and adjacency blocks have in common.

use crate::error::Error;
use crate::id::{sequence_of, type_of};
use crate::storage::lmdb::Table;

/// The id that a block's key starts with.
#[inline]
pub(crate) fn leading_id(key: &[u8]) -> u64 {
    key.first_chunk().map_or(0, |id| u64::from_be_bytes(*id))
}

/// Whether no later block has entries for the key's leading id.
#[inline]
pub(in crate::storage) fn ends_an_id(key: &[u8]) -> bool {
    key.iter().skip(8).all(|&byte| byte == 0xff)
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
pub(in crate::storage) struct HeadInfo {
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

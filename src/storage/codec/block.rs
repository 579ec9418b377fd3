//! What the encodings of record blocks and adjacency blocks have in common.

use super::checksum::CHECKSUM_BYTES;
use crate::error::Error;
use crate::id::{sequence_of, type_of};
use crate::storage::lmdb::Table;

/// The id that a block's key starts with.
#[inline]
pub(crate) fn leading_id(key: &[u8]) -> u64 {
    key.first_chunk().map_or(0, |id| u64::from_be_bytes(*id))
}

/// The id in a block's header that is at most that of any entry. Both kinds of block have it right
/// after the checksum.
#[inline]
pub(in crate::storage) fn first_id(page: &[u8]) -> u64 {
    page.get(CHECKSUM_BYTES..).map_or(0, leading_id)
}

/// Whether the block with this key is the last that has entries for the key's leading id. That
/// holds for every record block, and for an adjacency block unless a hub's entries continue in the
/// next.
#[inline]
pub(in crate::storage) fn ends_an_id(key: &[u8]) -> bool {
    key.iter().skip(8).all(|&byte| byte == 0xff)
}

/// The error for a block that cannot be parsed or fails its checksum.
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
    /// At least the block's header and directory or, for adjacency, exactly its header and kinds. This
    /// is either `bytes` itself, or a fence's copy, which is more likely to be in the processor's cache.
    pub head: &'a [u8],
    /// The whole block.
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
    /// The length of the block's header and directory.
    pub head_bytes: usize,
    /// The length of the part that serves without the directory, or zero.
    pub header_bytes: usize,
    /// Where a lookup reads in the head, and where in the rest of the block.
    pub guesses: [ReadGuess; 2],
}

/// Where a lookup is likely to read, so that this can be prefetched before the block's head is read.
#[derive(Clone, Copy, Default)]
pub(in crate::storage) struct ReadGuess {
    pub base: u16,
    pub step: u16,
}

impl ReadGuess {
    pub fn new(base: usize, step: usize) -> Self {
        Self { base: base as u16, step: step as u16 }
    }

    /// The offset for the block's id at this position.
    #[inline(always)]
    pub fn offset(self, position: usize) -> usize {
        usize::from(self.base) + position * usize::from(self.step)
    }
}

/// Implemented by the entry type of each kind of block, so that one routine can split and write
/// both kinds.
pub(crate) trait Layout: Sized {
    type Key: AsRef<[u8]>;

    /// How many of the leading `entries` fit in `capacity` bytes. The answer is at least one.
    fn fit(entries: &[Self], capacity: usize) -> usize;

    /// Chooses where to end a block that should hold about `count` of `entries`. Returns how many
    /// entries the block takes, and its key.
    fn cut(entries: &[Self], count: usize) -> (usize, Self::Key);

    /// Writes entries that fit into a zeroed page.
    fn encode(entries: &[Self], page: &mut [u8]);
}

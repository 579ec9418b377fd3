//! The XXH3 checksum that starts every block, slab and long value.

use xxhash_rust::xxh3::xxh3_64;

pub(in crate::storage) const CHECKSUM_BYTES: usize = 8;

/// Stores the checksum of the rest of the page in its first bytes.
pub(crate) fn seal(page: &mut [u8]) {
    let (checksum, rest) = page.split_at_mut(CHECKSUM_BYTES);
    checksum.copy_from_slice(&xxh3_64(rest).to_be_bytes());
}

/// Returns the checksum of `bytes`, followed by `bytes`.
pub(crate) fn sealed(bytes: &[u8]) -> Vec<u8> {
    [&xxh3_64(bytes).to_be_bytes(), bytes].concat()
}

/// Whether a value starts with the checksum of the rest of it.
pub(crate) fn is_intact(page: &[u8]) -> bool {
    page.split_first_chunk().is_some_and(|(sum, rest)| u64::from_be_bytes(*sum) == xxh3_64(rest))
}

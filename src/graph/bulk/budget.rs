//! Divides the memory that a load may use among the loader's parts.

use crate::error::{Error, Result};

/// A container of 1 GiB has room for this, the program, and some of the file.
pub(crate) const DEFAULT_BYTES: usize = 768 << 20;
const MIN_BYTES: usize = 256 << 20;
/// For what does not grow with the load: the pages that LMDB has yet to write, of which the feature
/// `mdb_idl_logn_14` allows 32,767, and the batches of rows on their way in.
const FIXED_BYTES: usize = 160 << 20;

/// The most bytes that each part keeps in memory. Past that, it uses a temporary file.
#[derive(Clone, Copy)]
pub(super) struct MemoryShares {
    pub key_tables: usize,
    pub edges: usize,
    pub index_entries: usize,
}

impl MemoryShares {
    /// No part gets more than `cap`, which tests lower to reach the files with little data.
    pub fn of(budget: usize, cap: usize) -> Result<Self> {
        if budget < MIN_BYTES {
            return Err(Error::Limit(format!(
                "a load needs a memory budget of at least {} MiB, not {} MiB",
                MIN_BYTES >> 20,
                budget >> 20
            )));
        }
        // Keys are looked up at random and the rest is sorted, so keys gain most from memory.
        let ninth = (budget - FIXED_BYTES) / 9;
        Ok(Self {
            key_tables: (ninth * 6).min(cap),
            edges: (ninth * 2).min(cap),
            index_entries: ninth.min(cap),
        })
    }
}

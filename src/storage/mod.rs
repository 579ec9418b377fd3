//! LMDB and the byte layouts inside it. This is the only module that uses heed or `unsafe`.

#[cfg(not(all(unix, target_pointer_width = "64")))]
compile_error!("capngraph needs a 64-bit Unix system");

pub(crate) mod adjacency;
mod beside;
mod block;
pub(crate) mod cold;
pub(crate) mod dictionary;
mod drafts;
mod environment;
mod explain;
mod fence;
pub(crate) mod files;
pub(crate) mod format;
pub(crate) mod labels;
mod lock_file;
mod map;
pub(crate) mod meta;
pub(crate) mod open;
mod packed;
mod pages;
mod pipeline;
mod process_id;
pub(crate) mod records;
pub(crate) mod runner;
pub(crate) mod self_borrow;
pub(crate) mod slabs;
mod sort;
mod sorted_runs;
#[cfg(feature = "snapshots")]
mod sorter;
mod store;
mod threads;
mod txn;
pub(crate) mod varint;
pub(crate) mod verify;
mod zeroed_words;

pub(crate) use beside::beside;
#[cfg(feature = "testing")]
pub(crate) use block::seal;
pub use environment::OpenReader;
#[cfg(feature = "algorithms")]
pub(crate) use packed::Packed;
pub(crate) use packed::prefetch;
#[cfg(feature = "snapshots")]
pub(crate) use packed::width_for;
pub(crate) use pipeline::{Emit, pipeline};
pub use runner::Progress;
pub(crate) use sort::{sort_by_id, sort_with_spare};
pub(crate) use sorted_runs::Runs;
#[cfg(feature = "snapshots")]
pub(crate) use sorter::Sorter;
pub use store::Durability;
pub(crate) use store::{Store, Tuning, Writer};
pub(crate) use threads::{Lease, Striped, lock};
pub(crate) use txn::{Entries, Table, Txn, successor};
pub(crate) use zeroed_words::ZeroedWords;

/// How many ids are looked up together, so that their cache misses overlap.
pub(crate) const BATCH: usize = 32;

/// A number that no other call gives, in any process: not even in one that was forked from this.
pub(crate) fn random() -> u64 {
    use std::hash::{BuildHasher, RandomState};
    RandomState::new().hash_one((std::process::id(), std::time::SystemTime::now()))
}

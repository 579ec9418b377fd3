//! Sorting for bulk loads and restores.
//!
//! Each part imports only from those above it.
//!
//! | Part | Job |
//! |---|---|
//! | `radix` | Sorts by id in memory |
//! | `runs` | Keeps sorted runs in a temporary file, and merges them |
//! | `sorter` | An external sort, made of those two |

mod radix;
mod runs;
#[cfg(feature = "snapshots")]
mod sorter;

pub(crate) use radix::{sort_by_id, sort_with_spare};
pub(crate) use runs::Runs;
#[cfg(feature = "snapshots")]
pub(crate) use sorter::Sorter;

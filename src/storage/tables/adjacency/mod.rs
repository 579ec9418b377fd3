//! The `out` and `in` tables: the edges of each node, in blocks.
//!
//! Each part imports only from those above it.
//!
//! | Part | Job |
//! |---|---|
//! | `read` | The edges of one node, or of a batch of nodes |
//! | `list` | All the blocks of a table, for parallel scans |
//! | `range` | The entries of one edge type between two keys |
//! | `write` | Inserts and removes entries |

#[cfg(feature = "algorithms")]
mod list;
#[cfg(feature = "snapshots")]
mod range;
mod read;
mod write;

#[cfg(feature = "algorithms")]
pub(crate) use list::BlockList;
#[cfg(feature = "snapshots")]
pub(crate) use range::for_each_block_within;
pub(crate) use read::{EdgeSelector, EdgeSelectors, Expansion, Runs, between};
pub(crate) use write::{insert, insert_all, insert_one, remove};

#[cfg(any(feature = "algorithms", feature = "testing"))]
pub(crate) use crate::storage::codec::adjacency::Block;
pub(crate) use crate::storage::codec::adjacency::{Entry, Run};

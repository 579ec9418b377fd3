//! An open store and its transactions, over tables of plain bytes.
//!
//! Each part imports only from those above it.
//!
//! | Part | Job |
//! |---|---|
//! | `store` | The environment, its tables, its caches and the growth of its map |
//! | `undo` | The earlier values that a savepoint needs |
//! | `open_blocks` | The blocks that a writer is changing in place |
//! | `txn` | Begins a transaction, and gets, puts and deletes in it |
//! | `entries` | Scans a range of a table |
//! | `edit_block` | Opens and closes those blocks |
//! | `find_block` | Finds the block of an id, through a fence where it can |
//! | `use_hints` | Finds and sizes the table of hints |
//! | `savepoint` | Returns a write transaction to an earlier state |
//! | `writer` | The single writer, and the commit |
//! | `shared_commit` | Lets waiting writers share a commit |
//! | `open` | Opens a store's directory once in a process, or removes it |
//! | `files` | Creates or copies a store's directory atomically |

mod edit_block;
mod entries;
pub(crate) mod files;
mod find_block;
pub(crate) mod open;
mod open_blocks;
mod savepoint;
mod shared_commit;
mod store;
mod txn;
mod undo;
mod use_hints;
mod writer;

pub(crate) use entries::{Entries, successor};
pub(crate) use savepoint::Savepoint;
pub(crate) use shared_commit::{Follower, Role};
pub use store::Durability;
pub(crate) use store::{Store, Tuning};
pub(crate) use txn::Txn;
pub(in crate::storage) use writer::ORIGIN_KEY;
pub(crate) use writer::Writer;

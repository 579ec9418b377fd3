//! An open store and its transactions, over tables of plain bytes.
//!
//! Each part imports only from those above it.
//!
//! | Part | Job |
//! |---|---|
//! | `store` | The environment, its tables, its caches and the growth of its map |
//! | `undo` | The earlier values that a savepoint needs |
//! | `open_blocks` | The blocks that a writer is changing in place |
//! | `overlay` | The changes of writes that share a commit, until it is made |
//! | `group` | The writes that share one commit |
//! | `writer_queue` | Gives threads their turns to write, alone or in a group, and keeps groups from showing to readers |
//! | `txn` | Begins a transaction, and gets values in it |
//! | `entries` | Seeks a key, and scans a range of a table |
//! | `change` | Puts and deletes |
//! | `edit_block` | Opens and closes blocks |
//! | `find_block` | Finds the block of an id, through a fence where it can |
//! | `use_hints` | Finds and sizes the table of hints |
//! | `savepoint` | Returns a write transaction to an earlier state |
//! | `writer` | The single writer, and the commit |
//! | `shared_commit` | Lets waiting writers share a commit |
//! | `open` | Opens a store's directory once in a process, or removes it |
//! | `files` | Creates or copies a store's directory atomically |

mod change;
mod edit_block;
mod entries;
pub(crate) mod files;
mod find_block;
mod group;
pub(crate) mod open;
mod open_blocks;
mod overlay;
mod savepoint;
mod shared_commit;
mod store;
mod txn;
mod undo;
mod use_hints;
mod writer;
mod writer_queue;

pub(crate) use entries::{Entries, successor};
pub(crate) use group::Terms;
pub(crate) use savepoint::Savepoint;
pub(crate) use shared_commit::Role;
pub use store::Durability;
pub(crate) use store::{Store, Tuning};
pub(crate) use txn::Txn;
pub(in crate::storage) use writer::ORIGIN_KEY;
pub(crate) use writer::Writer;

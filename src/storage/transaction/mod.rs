//! An open store and its transactions, over tables of plain bytes.
//!
//! Each part imports only from those above it.
//!
//! | Part | Job |
//! |---|---|
//! | `store` | The environment, its tables, its caches and the growth of its map |
//! | `undo` | The earlier values that a savepoint needs |
//! | `txn` | Begins a transaction, and gets, scans, puts and deletes in it |
//! | `find_block` | Finds the block of an id, through a fence where it can |
//! | `savepoint` | Returns a write transaction to an earlier state |
//! | `writer` | The single writer, and the commit |
//! | `open` | Opens a store's directory once in a process, or removes it |
//! | `files` | Creates or copies a store's directory atomically |

pub(crate) mod files;
mod find_block;
pub(crate) mod open;
mod savepoint;
mod store;
mod txn;
mod undo;
mod writer;

pub(crate) use savepoint::Savepoint;
pub use store::Durability;
pub(crate) use store::{Store, Tuning};
pub(crate) use txn::{Entries, Txn, successor};
pub(in crate::storage) use writer::ORIGIN_KEY;
pub(crate) use writer::Writer;

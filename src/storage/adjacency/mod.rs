//! The `out` and `in` tables: who is linked to whom, in blocks.

mod encode;
mod layout;
#[cfg(feature = "algorithms")]
mod list;
mod read;
mod write;

pub(crate) use layout::{Block, Entry, Key, Run};
#[cfg(feature = "algorithms")]
pub(crate) use list::BlockList;
#[cfg(feature = "snapshots")]
pub(crate) use read::for_each_block;
pub(crate) use read::{Expansion, Lane, Lanes, Runs, between};
pub(crate) use write::{insert, insert_all, remove};

//! The `out` and `in` tables: who is linked to whom, in blocks.

mod encode;
mod layout;
mod read;
mod write;

pub(crate) use layout::{Block, Entry, Key, Run};
pub(crate) use read::{Expansion, Lane, Lanes, Runs, between};
pub(crate) use write::{insert, remove};

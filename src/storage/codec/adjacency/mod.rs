//! The blocks of the `out` and `in` tables.
//!
//! Each part imports only from those above it.
//!
//! | Part | Job |
//! |---|---|
//! | `layout` | Entries and keys, and reading a block in place |
//! | `encode` | Writes a block, or changes one entry of it |

mod encode;
mod layout;

pub(in crate::storage) use encode::{extend, splice};
pub(crate) use layout::{Block, Entry, Key, Run};

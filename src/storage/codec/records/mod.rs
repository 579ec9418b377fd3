//! The blocks of the `nodes` and `edges` tables.
//!
//! Each part imports only from those above it.
//!
//! | Part | Job |
//! |---|---|
//! | `layout` | Reads a block in place |
//! | `encode` | Chooses the smallest layout for some records, and writes it |

mod encode;
mod layout;

pub(in crate::storage) use encode::used;
pub(crate) use layout::{Block, Entry};

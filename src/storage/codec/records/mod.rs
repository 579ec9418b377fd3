//! The blocks of the `nodes` and `edges` tables.
//!
//! Each part imports only from those above it.
//!
//! | Part | Job |
//! |---|---|
//! | `layout` | Reads a block in place |
//! | `slots` | Consecutive slots, for tests of many records at once |
//! | `encode` | Chooses the smallest layout for some records, and writes it |
//! | `edit` | Changes one record in place |

mod edit;
mod encode;
mod layout;
mod slots;

pub(in crate::storage) use edit::{append, overwrite};
pub(in crate::storage) use encode::used;
pub(crate) use layout::{Block, Entry};
pub(crate) use slots::{Slots, positions};

//! Vectors, and the links of their search graph, in slabs of a fixed stride.
//!
//! Each vector field has a [`Space`] of numbered slots. A slot's number gives the slab and the
//! offset of its vector and of its links, so following a link takes no search within a slab.
//!
//! Each part imports only from those above it.
//!
//! | Part | Job |
//! |---|---|
//! | `head` | A space's counts, and the keys of its slabs |
//! | `access` | The trait through which slots are read |
//! | `fence` | Implements that trait for many threads |
//! | `reader` | Implements that trait within a transaction |
//! | `edit` | Changes copies of slabs, and stores them together |
//! | `audit` | Checks a space's slots and search graph |
//! | `ids` | Which slots hold each record's vectors |
// Without the feature, slabs are read and checked but never written.
#![cfg_attr(not(feature = "vectors"), allow(dead_code, unused_imports))]

mod access;
pub(crate) mod audit;
mod edit;
mod fence;
mod head;
pub(crate) mod ids;
mod reader;

pub(crate) use access::Slabs;
pub(crate) use edit::{Editor, Edits};
pub(crate) use fence::Fence;
pub(crate) use head::Head;
pub(crate) use reader::SlabReader;

pub(crate) use crate::storage::codec::slabs::{
    MAX_SLOT, ROW_LINKS, Row, SlabArray, SlotOwner, Space, level_of, links,
};

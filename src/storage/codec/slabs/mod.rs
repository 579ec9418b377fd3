//! The slabs of the `vectors` and `vector_links` tables.
//!
//! A slab is one LMDB value that holds an array of vectors, or of their links, with a fixed stride.
//! A slot's number gives its slab and its offset there, so following a link takes no search.
//!
//! Each part imports only from those above it.
//!
//! | Part | Job |
//! |---|---|
//! | `space` | The name of one field's vectors |
//! | `layout` | Where a slot's vector, owner and links lie |
// Without the feature, slabs are read and checked but never written.
#![cfg_attr(not(feature = "vectors"), allow(dead_code, unused_imports))]

mod layout;
mod space;

pub(crate) use layout::{LEVELS, Layout, ROW_LINKS, Row, SlabArray, SlotOwner, level_of, links};
pub(in crate::storage) use layout::{row_span, rows, slot_owner_span};
pub(crate) use space::{MAX_SLOT, Space};

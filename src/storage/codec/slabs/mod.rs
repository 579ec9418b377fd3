//! The slabs of the `vectors` and `vector_links` tables.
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

//! A type's records as Arrow columns, from which the records can be rebuilt exactly. Node files and
//! edge files both store their fields this way.
//!
//! Each part imports only from those above it.
//!
//! | Part | Job |
//! |---|---|
//! | `values` | Compares and measures decoded values |
//! | `shape` | Maps the type of a field to an Arrow type |
//! | `column_set` | Lists a type's columns, and converts between a record and a row |
//! | `encode` | Converts values to Arrow arrays |
//! | `decode` | Converts Arrow arrays to values |

mod column_set;
mod decode;
mod encode;
mod shape;
mod values;

#[cfg(test)]
pub(super) use column_set::Column;
pub(in crate::snapshot) use column_set::{ColumnSet, Content};
pub(super) use decode::{from_arrow, from_ipc};
pub(in crate::snapshot) use encode::to_arrow;
pub(super) use encode::to_ipc;
pub(in crate::snapshot) use shape::Shape;
pub(in crate::snapshot) use values::{is_same, memory_size};

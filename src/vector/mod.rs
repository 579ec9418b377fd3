//! The search graph over a field's vectors: HNSW, with its links in slabs.
//!
//! A build without the `vectors` feature reads stored vectors, and refuses to change them.

#[cfg(all(feature = "vectors", target_endian = "big"))]
compile_error!("the `vectors` feature needs a little-endian target");

#[cfg(feature = "vectors")]
mod beam;
#[cfg(feature = "vectors")]
pub(crate) mod build;
mod change;
#[cfg(feature = "vectors")]
mod insert;
#[cfg(feature = "vectors")]
mod metric;
#[cfg(feature = "vectors")]
mod remove;
#[cfg(feature = "vectors")]
pub(crate) mod search;
#[cfg(feature = "vectors")]
mod select;
#[cfg(feature = "vectors")]
mod write;

pub(crate) use change::VectorChange;

/// Hears how far the linking of vectors has come.
pub(crate) type Report<'r> = &'r mut dyn FnMut(crate::storage::Progress<'_>);

//! The search graph over a field's vectors: HNSW, with its links in slabs.
//!
//! A build without the `vectors` feature reads stored vectors, and refuses to change them.
//!
//! Each part imports only from those above it.
//!
//! | Part | Job |
//! |---|---|
//! | `metric` | Distances |
//! | `beam` | Best-first search on one level |
//! | `select` | Chooses a vector's links |
//! | `insert` | Links a batch of vectors |
//! | `remove` | Unlinks a vector, and repairs its neighbours' links |
//! | `build` | Links any number of vectors, on all cores if they are many |
//! | `search` | Answers a nearest-neighbour query |
//! | `change` | Checks and plans the changes to a record's vector fields |
//! | `write` | Carries out those changes |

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

/// A callback for the progress of linking vectors into the search graph.
pub(crate) type Report<'r> = &'r mut dyn FnMut(crate::storage::Progress<'_>);

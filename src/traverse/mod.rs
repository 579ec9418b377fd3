//! Walks, paths and whole-graph algorithms.

#[cfg(feature = "algorithms")]
pub mod algorithms;
mod budget;
mod cheapest;
mod common;
mod frontier;
mod id_set;
#[cfg(feature = "vectors")]
mod nearest;
#[cfg(any(feature = "algorithms", feature = "petgraph"))]
mod numbering;
mod path_search;
mod paths;
#[cfg(feature = "petgraph")]
pub mod petgraph;
mod shortest;
mod stages;
mod visit;
mod walk;

#[cfg(feature = "snapshots")]
pub(crate) use frontier::dangling;
#[cfg(feature = "vectors")]
pub use nearest::{Hit, Nearest};
pub use paths::{Path, Paths};
pub use visit::Visit;
pub use walk::{Ids, Walk};

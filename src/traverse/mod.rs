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
#[cfg(feature = "fulltext")]
mod text_search;
mod visit;
mod walk;

#[cfg(feature = "snapshots")]
pub(crate) use frontier::dangling;
#[cfg(feature = "vectors")]
pub use nearest::{Hit, Nearest};
pub use paths::{Path, Paths};
#[cfg(all(feature = "fulltext", feature = "vectors"))]
pub use text_search::FusedHit;
#[cfg(all(feature = "fulltext", any(feature = "files", feature = "query")))]
pub(crate) use text_search::TextTarget;
#[cfg(feature = "fulltext")]
pub use text_search::{TextHit, TextSearch, TextSpan};
pub use visit::Visit;
pub use walk::{Ids, Walk};

//! The graph, its transactions, and the one path that every write takes.

pub(crate) mod apply;
pub(crate) mod bulk;
mod find;
mod handle;
mod namespaces;
pub(crate) mod neighbors;
mod options;
mod owned;
pub(crate) mod read;
pub(crate) mod rules;
mod statistics;
mod temporary;
mod types;
mod undeclared;
pub mod via;
mod write;
mod write_edges;
#[cfg(feature = "serde")]
mod write_serde;

pub use bulk::Loader;
pub use find::{Cursor, Find, Matches, Plan};
pub use handle::Graph;
pub use namespaces::Namespaces;
pub use neighbors::{Edges, Link, Neighbors};
pub use options::{Options, Upgraded};
pub use owned::OwnedReadTxn;
pub use read::{GetMany, ReadTxn};
pub use statistics::{Counts, DegreeHistogram, FieldStatistics, Sizes};
pub use types::{FieldDescription, TypeDescription};
pub(crate) use write::infallible;
pub use write::{SourceOf, TargetOf, WriteTxn};

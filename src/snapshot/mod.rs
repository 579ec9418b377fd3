//! Immutable snapshots of a graph in a directory or a bucket, and replicas that follow them.
//!
//! ```
//! use capngraph::Graph;
//! use capngraph::snapshot::Snapshots;
//!
//! # let graph = flights::sample()?;
//! # let folder = tempfile::tempdir()?;
//! # let url = folder.path().to_str().expect("it is UTF-8");
//! # let scratch = tempfile::tempdir()?;
//! # let path = scratch.path().join("replica.db");
//! // On the machine that writes. `url` is a directory, or like `s3://backups/flights`.
//! let snapshots = Snapshots::open(url)?;
//! snapshots.publish(&graph)?;
//!
//! // On each machine that reads, once:
//! snapshots.latest()?.restore(&path)?;
//! let replica = Graph::open_existing(&path)?;
//!
//! // And then periodically:
//! snapshots.latest()?.update(&replica)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Every call blocks. `docs/snapshots.md` describes the files.

// Each part imports only from those above it, and so do the files within each folder.

// The public error, and the damage found in bytes whose file is not yet known.
mod error;

// Reports of progress to the caller.
mod progress;

// The object store: a directory or a bucket, and the HTTP link to the bucket.
mod objects;

// The file formats: manifests, Parquet node files, CSR edge files and bloom filters.
mod format;

// Reading a chain: a full snapshot and the deltas after it.
mod chain;

// Writing a new version from a graph.
mod publish;

// Deleting old versions.
mod prune;

// Making and updating replicas.
mod restore;

// Lookups and searches by ranged reads.
mod in_place;

// `Snapshots` and `Snapshot`, through which users reach all of the above.
mod handles;

#[cfg(feature = "testing")]
pub(crate) mod testing;

pub use error::SnapshotError;
pub use format::manifest::FileKind;
pub use handles::{FileInfo, Published, Snapshot, Snapshots};
pub use in_place::{Find, Row, Rows};
pub use objects::access::Access;
pub use prune::Pruned;

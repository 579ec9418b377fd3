//! Reads a *chain*: a full snapshot and the deltas that follow it, up to some version.
//!
//! Each part imports only from those above it.
//!
//! | Part | Job |
//! |---|---|
//! | `record_type` | A node or edge type, with its columns and counts |
//! | `manifests` | Lists versions, and fetches and validates the manifests of a chain |
//! | `downloads` | Copies a chain's data files to a temporary file, and merges their rows |
//! | `repository` | The connection, the cache of manifests and the progress callback |

mod downloads;
pub(super) mod manifests;
mod record_type;
mod repository;

pub(super) use downloads::Downloads;
pub(super) use manifests::Chain;
pub(super) use record_type::RecordType;
pub(super) use repository::Repository;

//! The public handles. They document each operation, and delegate it to the layers below.
//!
//! Each part imports only from those above it.
//!
//! | Part | Job |
//! |---|---|
//! | `snapshot` | One version, to inspect, restore or read in place |
//! | `snapshots` | All versions at a URL, to list, publish or prune |

mod snapshot;
mod snapshots;

pub use snapshot::{FileInfo, Snapshot};
pub use snapshots::{Published, Snapshots};

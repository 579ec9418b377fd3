//! Typed reads and writes of each table. The entries of `index` belong to `crate::index`.
//!
//! Each part imports only from those above it.
//!
//! | Part | Job |
//! |---|---|
//! | `meta` | Counters, versions and the stored schema |
//! | `dictionary` | Names of types, labels and properties, and their ids |
//! | `cold` | Large values, kept apart from their records |
//! | `labels` | The nodes that have each label |
//! | `blocks` | Copies, splits and merges blocks for the next two |
//! | `records` | Node and edge records by id |
//! | `slot_scan` | Records a group at a time, for conditions |
//! | `adjacency` | The edges of each node, in both directions |
//! | `slabs` | Vectors, and the links of their search graph |
//! | `rollback` | Rolls back to a savepoint |
//! | `verify` | Reads blocks with every check |
//! | `runner` | Runs a long change as resumable commits |
//! | `format` | The format's version, and upgrades |

pub(crate) mod adjacency;
mod blocks;
pub(crate) mod cold;
pub(crate) mod dictionary;
pub(crate) mod format;
pub(crate) mod labels;
pub(crate) mod meta;
pub(crate) mod records;
mod rollback;
pub(crate) mod runner;
pub(crate) mod slabs;
pub(crate) mod slot_scan;
pub(crate) mod verify;

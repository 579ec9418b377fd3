//! The formats of the files in a snapshot. `docs/snapshots.md` gives their bytes.
//!
//! Each part imports only from those above it.
//!
//! | Part | Job |
//! |---|---|
//! | `hex` | Checksums and ids as they are written in JSON |
//! | `compression` | Zstandard with a limit on the output |
//! | `features` | What a reader of a version must know, and the manifest's `format` number |
//! | `state` | The part of a manifest that holds the schema, names, counters and rules |
//! | `manifest` | The JSON file that defines a version, and the paths of all files |
//! | `blob` | Uploads, downloads and ranged reads of a data file, with checksums |
//! | `rows` | Batches of rows, and the merge of several files' rows |
//! | `columns` | Records as Arrow columns |
//! | `key_fields` | Extracts a node's key from its row |
//! | `bloom` | The bloom filter beside a large data file |
//! | `digests` | The digests by which a publish finds what has changed |
//! | `statistics` | The nulls and the bounds of a column |
//! | `select` | Reads chosen rows and columns of a node file or an edge file |
//! | `summary` | The statistics of a data file that its manifest lists |
//! | `nodes` | Node files, in Parquet |
//! | `csr` | Edge files, as compressed sparse rows |

pub(super) mod blob;
pub(super) mod bloom;
pub(super) mod columns;
mod compression;
pub(super) mod csr;
pub(super) mod digests;
pub(super) mod features;
pub(super) mod hex;
pub(super) mod key_fields;
pub(super) mod manifest;
pub(super) mod nodes;
pub(super) mod rows;
pub(super) mod select;
pub(super) mod state;
pub(super) mod statistics;
pub(super) mod summary;

//! Publishes a graph as a new version.
//!
//! Each part imports only from those above it.
//!
//! | Part | Job |
//! |---|---|
//! | `scan` | Reads the graph's records in the order of a data file |
//! | `ranges` | Finds the ranges of keys whose digests have changed |
//! | `previous` | Reads the digests of the previous chain, and its rows in those ranges |
//! | `data_file` | Writes and uploads one data file, with its bloom filter |
//! | `diff` | Compares the graph with the previous chain, and writes the rows that differ |
//! | `commit` | Chooses between a delta and a full snapshot, and commits the manifest |

mod commit;
mod data_file;
mod diff;
mod previous;
mod ranges;
mod scan;

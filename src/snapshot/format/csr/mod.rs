//! Files of edges as compressed sparse rows (CSR). `docs/snapshots.md` gives the bytes.
//!
//! A row is one edge. Its *key* is the node that the file is sorted by, and its *partner* is the
//! node at the other end. Rows come in groups, and each group has its own sections. So a file is
//! written and read one group at a time, and one request fetches all that a node's neighbours need.
//!
//! Each part imports only from those above it.
//!
//! | Part | Job |
//! |---|---|
//! | `layout` | The header, the footer and the kinds of section |
//! | `arrays` | Packs and unpacks the arrays of numbers in a section |
//! | `write` | Writes a file |
//! | `read` | Reads a whole file, or the rows of one node |
//! | `grouped` | Reads chosen groups and columns, and their statistics |

mod arrays;
mod grouped;
mod layout;
mod read;
#[cfg(test)]
mod tests;
mod write;

#[cfg(feature = "testing")]
pub(in crate::snapshot) use layout::recompute_checksums;
pub(in crate::snapshot) use read::Reader;
pub(in crate::snapshot) use write::Writer;

//! Node files, which are Parquet sorted by node id.
//!
//! Each part imports only from those above it.
//!
//! | Part | Job |
//! |---|---|
//! | `layout` | The columns of a file |
//! | `write` | Writes a file |
//! | `statistics` | Converts Parquet's statistics |
//! | `read` | Reads a whole file, one node, or chosen rows and columns |

mod layout;
mod read;
mod statistics;
mod write;

pub(in crate::snapshot) use read::Reader;
pub(in crate::snapshot) use write::Writer;

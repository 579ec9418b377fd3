//! Answers single lookups from the published files by ranged reads, with no restore.
//!
//! Each part imports only from those above it.
//!
//! | Part | Job |
//! |---|---|
//! | `row` | The node or edge that a lookup returns |
//! | `cache` | Keeps the filters and footers of the files that have been opened |
//! | `reader` | Finds a node by id or by key, and finds its edges |

mod cache;
mod reader;
mod row;

pub(super) use reader::InPlaceReader;
pub use row::Row;

//! Answers lookups and searches from the published files by ranged reads, with no restore.
//!
//! Each part imports only from those above it.
//!
//! | Part | Job |
//! |---|---|
//! | `row` | The node or edge that a lookup returns |
//! | `cache` | Keeps the filters and footers of the files that have been opened |
//! | `reader` | Finds a node by id or by key, and finds its edges |
//! | `place` | Finds a named field or property among a type's columns |
//! | `comparison` | Tests one value, or the statistics of many, against an operand |
//! | `predicate` | A whole condition, resolved against a type |
//! | `projection` | The fields that a search returns |
//! | `scan` | Chooses the files and groups that a search must read, and merges their rows |
//! | `from_text` | Resolves the names and conditions of the command line |
//! | `to_text` | Shows ids and rows as the command line does |
//! | `search` | The public builder of a search, and its iterator |

mod cache;
mod comparison;
mod from_text;
mod place;
mod predicate;
mod projection;
mod reader;
mod row;
mod scan;
mod search;
mod to_text;

pub(super) use reader::InPlaceReader;
pub use row::Row;
pub use search::{Find, Rows};
pub(super) use to_text::{id_text, row_json};

//! Import and export of files, schemas inferred from them, and pictures of a graph.
//!
//! [`Import`] reads CSV in its many dialects, edge lists, JSON and, with the `parquet` feature,
//! Parquet. `docs/files.md` describes the formats.

mod cell;
mod clues;
mod draw;
mod error;
mod export;
mod formula;
mod import;
mod infer;
mod input;
pub(crate) mod json;
mod layout;
mod names;
mod query;
mod read;

pub use draw::Drawing;
pub use error::{BadRow, FileError};
pub use export::{Export, Format, record_json, value_json};
pub use import::{Import, Imported, Reading};
pub use infer::Inferred;
pub use input::{Dialect, Epoch, Input};
// It serves the command line, whose version is tied to this crate's.
#[doc(hidden)]
pub use query::Lookup;

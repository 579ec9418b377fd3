//! Import and export of files, schemas inferred from them, and pictures of a graph.
//!
//! [`Import`] reads CSV in its many dialects, edge lists, JSON, GraphML and other graph formats and,
//! with the `parquet` and `excel` features, Parquet and workbooks. `docs/files.md` describes them.

mod cell;
mod draw;
mod ends;
mod error;
mod export;
mod formula;
mod import;
mod infer;
mod input;
pub(crate) mod json;
mod layout;
mod names;
mod notation_scan;

mod query;
mod read;
mod titles;

pub use draw::Drawing;
pub use error::{BadRow, FileError};
pub use export::{Export, Format, record_json, value_json};
#[cfg(feature = "compile")]
pub use import::Created;
pub use import::{Import, Imported, Reading};
pub use infer::Inferred;
pub use input::{Dialect, Epoch, Input};
// It serves the command line, whose version is tied to this crate's.
#[doc(hidden)]
pub use query::Lookup;

//! Import and export of files, schemas inferred from them, and pictures of a graph.
//!
//! [`Import`] reads CSV in its many dialects, edge lists, JSON, GraphML and other graph formats and,
//! with the `parquet` and `excel` features, Parquet and workbooks. `docs/files.md` describes them.

// The parts, from the lowest up:
//
// | Part | Job |
// |---|---|
// | `error`, `progress` | What is reported |
// | `replay`, `input` | A file or a pipe, and what the user says about it |
// | `in_memory` | Inputs whose rows are already in memory |
// | `names`, `titles` | Matches a file's names with the schema's, and reads what a column's title hints at |
// | `number`, `formula`, `json` | Numbers as people write them; cells that a spreadsheet would run; JSON values |
// | `cell` | Converts one cell to its field's type |
// | `read`, `layout` | Turns each format into batches of rows, and finds the role of each column |
// | `notation_scan` | Reads ahead to tell how a column writes its numbers and dates |
// | `ends` | Chooses the two columns that hold the ends of edges |
// | `unproven_header` | Looks beyond a file for evidence that its first row is a header |
// | `label_keys`, `selection` | Which properties name the nodes of a label; the records that a type or label stands for |
// | `import`, `infer` | Loads rows into a store; proposes a schema for them |
// | `propose` | Proposes a schema for what an open graph holds |
// | `export`, `draw` | Writes records as files, and as pictures |
// | `condition` | Reads a typed condition with a schema alone |
// | `results` | Writes the results of queries as JSON and text, and reads their parameters |
// | `lookup` | Resolves the names, keys and conditions that are typed on the command line |
mod cell;
pub(crate) mod condition;
mod draw;
mod ends;
mod error;
mod export;
mod formula;
mod import;
mod in_memory;
mod infer;
mod input;
pub(crate) mod json;
mod label_keys;
mod layout;
mod lookup;
mod names;
mod notation_scan;
mod number;
mod progress;
mod propose;
mod read;
mod replay;
#[cfg(feature = "query")]
mod results;
mod selection;
mod titles;
mod unproven_header;

pub use draw::Drawing;
#[cfg(feature = "query")]
pub use draw::ResultDrawing;
pub use error::{BadRow, FileError};
pub use export::{Export, Format, record_json, value_json};
#[cfg(feature = "compile")]
pub use import::Created;
pub use import::{Import, Imported};
pub use in_memory::NamedValues;
pub use infer::Inferred;
pub use input::{Dialect, Epoch, Input};
pub use progress::Reading;
#[cfg(feature = "query")]
pub use results::{parameter_from_json, result_json, result_text, row_json};
// It serves the command line, whose version is tied to this crate's.
#[doc(hidden)]
pub use lookup::{Listing, Lookup};

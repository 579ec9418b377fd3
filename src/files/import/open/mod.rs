//! What an import into an open graph does in place of a schema.
//!
//! `survey` reads a file once for its label or edge types and the types of its columns. `keys` finds
//! nodes by a label and a property. `choice` decides which of those an end of a file's edges means,
//! and `ends` looks each end up.

mod choice;
mod ends;
mod keys;
mod survey;

pub(super) use choice::EndKeys;
pub(super) use keys::{KeyId, LabelKeys};
pub(super) use survey::{OpenFile, RowDefault};

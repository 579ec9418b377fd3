//! Writes records to files.

mod record;

pub use record::{record_json, value_json};

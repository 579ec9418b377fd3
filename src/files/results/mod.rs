//! The results of queries as JSON and as text, and their parameters from JSON.

mod json;
mod parameter;
mod text;

pub use json::{result_json, row_json};
pub use parameter::parameter_from_json;
pub use text::result_text;

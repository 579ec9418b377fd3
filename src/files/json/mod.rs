//! Values to and from JSON.

mod parse;
mod python;
mod tagged;
mod write;

#[cfg(feature = "snapshots")]
pub(crate) use parse::parse_strictly;
pub(super) use parse::{
    VALUE_BYTES, max_values, parse, parse_cell, string_length, too_many_values,
};
pub(super) use python::parse_python;
pub(crate) use tagged::{tag, untag};
pub(crate) use write::write;
pub(super) use write::{days_in, spelling};

//! Values to and from JSON.

mod parse;
mod tagged;
mod write;

#[cfg(feature = "parquet")]
pub(super) use parse::VALUE_BYTES;
#[cfg(feature = "snapshots")]
pub(crate) use parse::parse_strictly;
pub(super) use parse::{max_values, parse, parse_cell, string_length, too_many_values};
pub(crate) use tagged::{tag, untag};
pub(crate) use write::write;
pub(super) use write::{days_in, spelling};

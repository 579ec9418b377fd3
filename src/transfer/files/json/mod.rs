//! Values to and from JSON.

mod parse;
mod tagged;
mod write;

#[cfg(feature = "parquet")]
pub(super) use parse::VALUE_BYTES;
pub(super) use parse::{max_values, parse, parse_cell, string_length, too_many_values};
pub(super) use tagged::{tag, untag};
pub(super) use write::{days_in, spelling, write};

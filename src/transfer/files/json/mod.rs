//! Values to and from JSON.

mod parse;
mod tagged;
mod write;

pub(super) use parse::{max_values, parse, parse_cell, too_many_values};
pub(super) use tagged::{tag, untag};
pub(super) use write::{spelling, write};

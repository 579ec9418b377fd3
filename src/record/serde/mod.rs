//! Conversions between records and the user's own types, through serde.
//!
//! Reading: `from_record` picks the fields that a type asks for, and `from_value` converts each.
//! Writing: `to_value` turns the user's value into a [`Value`](crate::Value), and `to_fields` fits
//! that to the schema. `output` hands records and values to a format such as JSON.

mod error;
mod from_record;
mod from_value;
mod names;
mod numbers;
mod output;
mod to_fields;
mod to_value;

pub(crate) use to_fields::to_fields;

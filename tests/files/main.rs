//! The tests of import, export and inference.

mod bad_rows;
mod changes;
mod forms;
mod inference;
mod limits;
mod real_data;
mod round_trip;
mod support;

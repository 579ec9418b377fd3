//! The tests of import, export and inference.

mod bad_rows;
mod changes;
mod doubtful_lines;
mod ends;
mod folders;
mod forms;
mod graphs;
mod inference;
mod limits;
mod lines;
mod open_graphs;
mod open_round_trip;
mod real_data;
mod round_trip;
mod support;
mod values;
mod workbooks;

//! Tests of openCypher queries.

mod bad;
mod label_bitmaps;
mod literal;
mod plans;
mod procedures;
mod random;
mod rewrites;
mod seeks;
mod semantics;
mod snb;
mod table;
mod tck;

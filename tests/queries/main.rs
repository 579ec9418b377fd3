//! Tests of openCypher queries.

mod bad;
mod literal;
mod plans;
mod procedures;
mod random;
mod rewrites;
mod semantics;
mod snb;
mod table;
mod tck;

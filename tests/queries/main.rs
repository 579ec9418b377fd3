//! Tests of openCypher queries.

mod literal;
mod procedures;
mod tck;

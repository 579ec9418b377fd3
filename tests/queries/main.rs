//! Tests of openCypher queries.

mod literal;
mod plans;
mod procedures;
mod semantics;
mod tck;

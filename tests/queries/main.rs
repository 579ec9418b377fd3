//! Tests of openCypher queries.

mod literal;
mod tck;

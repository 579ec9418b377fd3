//! Tests of the parser and the checker, through `compile`.

mod graphs;
mod published;

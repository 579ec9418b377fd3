//! The names and signatures of the functions.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AggregateFunction {}

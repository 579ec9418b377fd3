//! Turns the text of an openCypher query into a checked, typed query. It uses no storage.
//!
//! This crate is an internal part of capngraph, and its interface is not stable.
#![allow(missing_docs)]

mod error;
pub mod functions;
pub mod ir;
mod limits;
mod report;
pub mod schema;
pub mod types;

pub use error::{Class, Code, Error, Result, Span, Warning};
pub use limits::{MAX_NESTING, MAX_TEXT_BYTES};
pub use report::{closest, line_and_column, render};

//! Ordered indexes, the constraints that rest on them, and the conditions that they answer.
//!
//! A user's `condition` is resolved against a type into a `filter` of `comparison`s. `plan` picks a
//! set of `ranges` of an index for the filter, and `sort` orders the matches where no index does.

mod comparison;
mod condition;
pub(crate) mod enforce;
mod filter;
pub(crate) mod order;
pub(crate) mod plan;
pub(crate) mod ranges;
pub(crate) mod sort;
pub(crate) mod table;

pub use condition::Condition;
#[cfg(feature = "snapshots")]
pub(crate) use condition::{Op, Term};
pub(crate) use filter::{Filter, Filters};

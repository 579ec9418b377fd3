//! Ordered indexes, the constraints that rest on them, and the conditions that they answer.
//!
//! A user's `condition` is resolved against a type into a `filter` of `comparison`s, each with its
//! `operand`. `plan` picks a set of `ranges` of an index for the filter, and `sort` orders the matches
//! where no index does.
//!
//! Most comparisons have a `direct` form, by which `block_filter` tests many records at a time, and
//! `match_set` remembers the outcomes for a whole type. `unique` finds a key without the index.

mod block_filter;
mod comparison;
mod condition;
mod direct;
pub(crate) mod enforce;
mod filter;
mod match_set;
pub(crate) mod operand;
pub(crate) mod order;
pub(crate) mod plan;
pub(crate) mod ranges;
pub(crate) mod sort;
pub(crate) mod table;
pub(crate) mod unique;

pub use condition::Condition;
#[cfg(any(feature = "query", feature = "snapshots"))]
pub(crate) use condition::{Op, Term};
pub(crate) use filter::{Filter, Filters};
pub(crate) use match_set::LazyMatchSet;

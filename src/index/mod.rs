//! Ordered indexes, the constraints that rest on them, and the conditions that they answer.

mod condition;
pub(crate) mod enforce;
mod filter;
pub(crate) mod order;
mod plan;
pub(crate) mod table;

pub use condition::Condition;
pub(crate) use filter::{Filter, Filters};
pub(crate) use plan::{Hint, choose};

//! Runs the steps of a plan that only read, in batches of rows.
//!
//! | Part | Job |
//! |---|---|
//! | `batch`, `groups`, `memory` | Rows in columns, tables of distinct values, and their memory |
//! | `context` | The state of one run of a statement |
//! | `operator` | What an operator is, and the two common shapes of one |
//! | `records`, `block_test`, `label_set` | Properties and labels of nodes and edges |
//! | `evaluate` | The value of an expression in one row |
//! | `filter`, `project`, `unwind`, `call`, `paging`, `sort`, `aggregate` | Operators on values |
//! | `seek`, `scan` | Operators that find records |
//! | `edges`, `exceptions`, `expand`, `connect`, `degree` | Operators that follow one edge |
//! | `trails`, `reach`, `shortest` | Operators that follow paths |
//! | `join`, `apply`, `parallel` | Operators that run other steps |
//! | `pipeline` | Moves batches through the operators. Subqueries recurse into it |

mod aggregate;
mod apply;
mod batch;
mod block_test;
mod call;
mod connect;
mod context;
mod degree;
mod edges;
mod evaluate;
mod exceptions;
mod expand;
mod filter;
mod groups;
mod join;
mod label_set;
mod memory;
mod operator;
mod paging;
mod parallel;
mod pipeline;
mod project;
mod reach;
mod records;
mod scan;
mod seek;
mod shortest;
mod sort;
mod trails;
mod unwind;

pub(super) use batch::{Batch, Column, MAX_BATCH_ROWS};
pub(super) use context::{Context, Run};
pub(super) use evaluate::Evaluator;
pub(super) use memory::Reservation;
pub(super) use pipeline::Pipeline;
pub(super) use records::{deleted, element_id, wrong_type};

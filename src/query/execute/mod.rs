//! Runs the steps of a plan that only read, in batches of rows.
//!
//! | Part | Job |
//! |---|---|
//! | `column`, `batch`, `node_numbers`, `groups`, `memory` | Rows in columns, tables of distinct values, and their memory |
//! | `context` | The state of one run of a statement |
//! | `operator` | What an operator is, and the two common shapes of one |
//! | `records`, `record_test`, `label_filter` | Properties and labels of nodes and edges |
//! | `evaluate`, `vector` | The value of an expression in one row, or in all |
//! | `filter`, `test_fields`, `project`, `unwind`, `call`, `paging`, `sort`, `distinct`, `combine`, `aggregate` | Operators on values |
//! | `seek`, `point`, `scan`, `count` | Operators that find records |
//! | `node_set`, `adjacent`, `candidates` | Sets of nodes that drop the far ends of edges |
//! | `edges`, `exceptions`, `neighbor_lists`, `expand`, `connect`, `degree` | Operators that follow one edge |
//! | `trails`, `reach`, `shortest` | Operators that follow paths |
//! | `join`, `apply`, `morsels`, `parallel` | Operators that run other steps |
//! | `pipeline` | Moves batches through the operators. Subqueries recurse into it |

mod adjacent;
mod aggregate;
mod apply;
mod batch;
mod call;
mod candidates;
mod column;
mod combine;
mod connect;
mod context;
mod count;
mod degree;
mod distinct;
mod edges;
mod evaluate;
mod exceptions;
mod expand;
mod filter;
mod groups;
mod join;
mod label_filter;
mod memory;
mod morsels;
mod neighbor_lists;
mod node_numbers;
mod node_set;
mod operator;
mod paging;
mod parallel;
mod pipeline;
mod point;
mod project;
mod reach;
mod record_test;
mod records;
mod scan;
mod seek;
mod shortest;
mod sort;
mod test_fields;
mod trails;
mod unwind;
mod vector;

pub(super) use batch::{Batch, Column, MAX_BATCH_ROWS};
pub(super) use context::{Context, Run};
pub(super) use evaluate::Evaluator;
pub(super) use memory::Reservation;
pub(super) use pipeline::Pipeline;
pub(super) use records::{deleted, element_id, wrong_type};

//! From text to a syntax tree, by recursive descent with no backtracking.

mod atoms;
mod calls;
mod clauses;
mod commands;
mod fulltext;
mod labels;
mod lexer;
mod literals;
mod operators;
mod parser;
mod patterns;
pub(crate) mod tree;
mod type_names;
mod updates;

pub use lexer::{is_complete, line_comments, split};
pub(crate) use parser::parse;

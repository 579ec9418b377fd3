//! The tests of `infer`, `import` and `export`.

mod commands;
mod create;
mod kills;
mod other_programs;
#[allow(dead_code)]
#[path = "../cli/support.rs"]
mod support;

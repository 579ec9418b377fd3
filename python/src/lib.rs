//! The native module of the Python package. It converts values, and decides on which thread and under
//! which lock the library's calls run. The Python files beside it make up the public interface.

// Each module imports only from those in the groups above it, and within its own group.

mod failure;

mod convert;
mod row;
mod stream;

mod result;

mod history;
mod task;
mod worker;
mod writers;

mod statement;

mod open_transaction;

mod graph;

mod load;
mod maintain;
mod snapshots;
mod transaction;

use std::ffi::OsString;
use std::io::Write;

use pyo3::prelude::*;

/// Runs the command line, and returns its exit status.
#[pyfunction]
fn run_command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| {
        let status = capngraph_cli::run(arguments);
        // Rust's own `main` would flush this at its end.
        _ = std::io::stdout().flush();
        status
    })
}

/// The native part of capngraph. Use the names in `capngraph` itself.
// The module's locks rely on the GIL: none is held while Python code runs, so none is held at a fork.
#[pymodule(gil_used = true)]
mod _native {
    #[pymodule_export]
    use super::convert::elements::{Edge, Element, Node, Path};
    #[pymodule_export]
    use super::graph::Graph;
    #[pymodule_export]
    use super::load::{create, load};
    #[pymodule_export]
    use super::maintain::{backup, check, draw_schema, evolve, export, schema_text, sync};
    #[pymodule_export]
    use super::result::QueryResult;
    #[pymodule_export]
    use super::row::Row;
    #[pymodule_export]
    use super::run_command;
    #[pymodule_export]
    use super::snapshots::{prune, publish, restore, versions};
    #[pymodule_export]
    use super::transaction::Transaction;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}

//! The `capngraph` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    capngraph_cli::run(std::env::args_os()).into()
}

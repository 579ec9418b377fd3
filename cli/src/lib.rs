//! The `capngraph` command. It parses arguments and prints; the library does the work.
//!
//! The Python package installs the command through this crate, whose Rust interface is not stable.

mod arguments;
mod commands;
mod inputs;
mod output;
mod statements;

use std::ffi::OsString;
use std::io::{self, Write};

use capngraph::files::FileError;
use clap::Parser;

use crate::arguments::Missing;
use crate::commands::Command;
use crate::output::{Output, note};

/// An embedded property graph of Cap'n Proto records
#[derive(Parser)]
#[command(
    name = "capngraph",
    version,
    max_term_width = 100,
    after_help = "\
Examples:
  capngraph demo
  capngraph import flights.db --create --nodes airports.csv --edges routes.csv
  capngraph query flights.db 'MATCH (a:Airport) RETURN a.country, count(*)'
  capngraph path flights.db Airport AUS Airport WLG

Exit status: 0 done, 1 no such node or path, 2 error."
)]
struct Cli {
    /// Print each result as one line of JSON
    #[arg(long, global = true, help_heading = "Global options")]
    json: bool,
    /// Use this named graph under DB
    #[arg(long, global = true, value_name = "NAME", help_heading = "Global options")]
    namespace: Option<String>,
    #[command(subcommand)]
    command: Command,
}

impl Cli {
    fn run(self) -> anyhow::Result<()> {
        let mut out = Output::new(self.json);
        let outcome = self.command.run(&mut out);
        outcome.and(out.flush().map_err(Into::into))
    }
}

/// Runs the command, and returns its exit status. The first argument is the program's name.
///
/// It is meant to be all that a process does: it changes how signals are handled, and ends the
/// process itself after `--help` or a malformed argument.
#[doc(hidden)]
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    survive_file_size_limit();
    match Cli::parse_from(arguments).run() {
        Ok(()) => 0,
        Err(error) if is_closed_pipe(&error) => 0,
        Err(error) if error.is::<Missing>() => {
            note(error);
            1
        }
        Err(error) => {
            note(format_args!("error: {error}"));
            2
        }
    }
}

/// Whether whoever reads the results, such as `head`, has had enough.
fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let cause = match error.downcast_ref() {
        Some(FileError::Output(cause)) => Some(cause),
        _ => error.downcast_ref::<io::Error>(),
    };
    cause.is_some_and(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
}

/// Makes a write past `ulimit -f` fail with an error, instead of killing the process.
#[allow(unsafe_code)]
fn survive_file_size_limit() {
    // SAFETY: ignoring a signal installs no handler.
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
}

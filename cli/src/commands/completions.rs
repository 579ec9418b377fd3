//! `capngraph completions`

use std::io::Write;

use anyhow::Result;
use clap::CommandFactory;

use crate::Cli;
use crate::output::Output;

/// Print a script that completes commands and flags in a shell
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  source <(capngraph completions bash)
  capngraph completions fish > ~/.config/fish/completions/capngraph.fish")]
pub struct Args {
    /// The shell
    shell: clap_complete::Shell,
}

impl Args {
    pub fn run(self, out: &mut Output) -> Result<()> {
        // The generator panics if a write fails, so it is given one that cannot.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "capngraph", &mut script);
        Ok(out.write_all(&script)?)
    }
}

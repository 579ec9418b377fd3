//! `capngraph shell`

mod completion;
mod input;
mod session;

use anyhow::Result;

use self::input::Input;
use self::session::Session;
use crate::arguments::Db;
use crate::output::Output;
use crate::statements::{Runner, Settings};

/// Run openCypher statements as they are typed
#[derive(clap::Args)]
#[command(after_help = "\
A statement ends with ; and is a transaction of its own, unless :begin has started one.
:help lists the shell's commands. History is kept in ~/.capngraph_history, or in the
file that CAPNGRAPH_HISTORY names; set that to nothing to keep none.

Examples:
  capngraph shell flights.db
  capngraph shell flights.db --read-only --timeout 10")]
pub struct Args {
    #[command(flatten)]
    db: Db,
    /// Refuse statements that write
    #[arg(long)]
    read_only: bool,
    #[command(flatten)]
    settings: Settings,
}

impl Args {
    pub fn run(self, out: &mut Output) -> Result<()> {
        let graph = if self.read_only { self.db.open()? } else { self.db.open_writable()? };
        Session::new(&graph, Input::new()?, Runner::new(self.settings), out).run()
    }
}

//! `capngraph backup`

use std::path::PathBuf;

use anyhow::Result;
use capngraph::Namespaces;

use crate::arguments::Db;
use crate::output::{Output, counted, note, object};

/// Make a compact copy of a store, which may be in use
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  capngraph backup flights.db backups/monday.db
  capngraph backup tenants.db --namespace acme backups/acme.db")]
pub struct Args {
    #[command(flatten)]
    db: Db,
    /// The new store's directory, which must be missing or empty
    #[arg(value_name = "DEST", value_hint = clap::ValueHint::DirPath)]
    destination: PathBuf,
}

impl Args {
    pub fn run(self, out: &mut Output) -> Result<()> {
        let directory = self.db.directory()?;
        let left_out = Namespaces::new(&directory).list()?.len() as u64;
        self.db.open()?.backup(&self.destination)?;
        if left_out > 0 {
            let namespaces = counted(left_out, "namespace");
            note(format_args!("warning: left out {namespaces}; copy each with --namespace"));
        }
        let place = self.destination.display().to_string();
        let sentence = format!("copied {} to {place}", directory.display());
        Ok(out.report(sentence, &object([("created", place)]))?)
    }
}

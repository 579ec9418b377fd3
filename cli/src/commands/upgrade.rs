//! `capngraph upgrade`

use anyhow::Result;
use capngraph::{Options, Upgraded};

use crate::arguments::Db;
use crate::output::{Output, ProgressBar, object};

/// Move a store to this release's storage format. It cannot be undone
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cp -R flights.db flights-before.db    # while nothing writes to it
  capngraph upgrade flights.db")]
pub struct Args {
    #[command(flatten)]
    db: Db,
}

impl Args {
    pub fn run(self, out: &mut Output) -> Result<()> {
        let directory = self.db.directory()?;
        let bar = ProgressBar::new();
        let Upgraded { from: old, to: new, .. } =
            Options::new().upgrade(&directory, move |progress| bar.step(progress))?;
        let place = directory.display();
        let sentence = match old == new {
            true => format!("{place} already has the current format, {new}"),
            false => format!("upgraded {place} from format {old} to {new}"),
        };
        Ok(out.report(sentence, &object([("from", old), ("to", new)]))?)
    }
}

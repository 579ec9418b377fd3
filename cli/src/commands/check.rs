//! `capngraph check`

use std::io;

use anyhow::{Result, bail};
use capngraph::{Checked, Value};

use crate::arguments::Db;
use crate::output::{Output, counted, object};

/// Read the whole store and verify it. Damage gives exit status 2
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  capngraph check flights.db
  capngraph check flights.db --repair")]
pub struct Args {
    #[command(flatten)]
    db: Db,
    /// Rebuild adjacency, indexes, vector indexes, labels, names and counts. Records never change
    #[arg(long)]
    repair: bool,
}

impl Args {
    pub fn run(self, out: &mut Output) -> Result<()> {
        let (report, repaired, remedy) = if self.repair {
            let repair = self.db.open_writable()?.repair()?;
            let repaired = total(&repair.before).saturating_sub(total(&repair.after));
            (repair.after, repaired, "a repair cannot mend that, so restore a backup")
        } else {
            (self.db.open()?.read()?.check()?, 0, "try --repair, or restore a backup")
        };
        // Damage decides the exit status even if nobody reads the list.
        let printed = print(out, &report, repaired);
        if !report.is_sound() {
            bail!("the store is damaged, with {}; {remedy}", counted(total(&report), "problem"));
        }
        Ok(printed?)
    }
}

fn total(report: &Checked) -> u64 {
    report.problems.len() as u64 + report.unlisted
}

fn print(out: &mut Output, report: &Checked, repaired: u64) -> io::Result<()> {
    if out.json {
        let problems = report.problems.iter().map(|problem| {
            object([("table", problem.table), ("description", &problem.description)])
        });
        return out.json_line(&object([
            ("ok", Value::from(report.is_sound())),
            ("records", report.records.into()),
            ("problems", problems.collect()),
            ("unlisted", report.unlisted.into()),
            ("repaired", repaired.into()),
        ]));
    }
    if repaired > 0 {
        out.line(format_args!("repaired {}", counted(repaired, "problem")))?;
    }
    report.problems.iter().try_for_each(|problem| out.line(problem))?;
    if report.unlisted > 0 {
        out.line(format_args!("and {} more", report.unlisted))?;
    }
    if report.is_sound() {
        out.line(format_args!("ok: {} checked", counted(report.records, "record")))?;
    }
    Ok(())
}

//! `capngraph namespace`

use std::path::PathBuf;

use anyhow::{Result, bail};
use capngraph::{Error, Namespaces};
use clap::ValueHint;

use super::init;
use crate::arguments::{Db, SchemaArgs};
use crate::output::{Output, object};

/// Create, list or drop the named graphs under a directory
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  capngraph namespace create tenants.db acme --schema flights.capnp
  capngraph stats tenants.db --namespace acme
  capngraph namespace list tenants.db
  capngraph namespace drop tenants.db acme")]
pub struct Args {
    #[command(subcommand)]
    action: Action,
    #[arg(from_global)]
    namespace: Option<String>,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Create a graph, as `init --namespace` does
    Create {
        /// The directory that is to hold it
        #[arg(value_hint = ValueHint::DirPath)]
        db: PathBuf,
        /// Its name: lower-case ASCII letters, digits, - and _
        name: String,
        #[command(flatten)]
        schema: SchemaArgs,
    },
    /// Print the names
    List {
        /// The directory that holds them
        #[arg(value_hint = ValueHint::DirPath)]
        db: PathBuf,
    },
    /// Delete a graph and its data for good. It is refused while the graph is open
    Drop {
        /// The directory that holds it
        #[arg(value_hint = ValueHint::DirPath)]
        db: PathBuf,
        /// Its name
        name: String,
    },
}

impl Args {
    pub fn run(self, out: &mut Output) -> Result<()> {
        if self.namespace.is_some() {
            bail!("this command takes the name after DB; leave out --namespace");
        }
        match self.action {
            Action::Create { db, name, schema } => {
                init::Args { db: Db { root: db, namespace: Some(name) }, schema }.run(out)?;
            }
            Action::List { db } if !db.is_dir() => return Err(Error::NoStore(db).into()),
            Action::List { db } => {
                for name in Namespaces::new(db).list()? {
                    out.report(&name, &object([("name", &name)]))?;
                }
            }
            Action::Drop { db, name } => {
                Namespaces::new(db).drop(&name)?;
                out.report(format_args!("dropped {name}"), &object([("dropped", &name)]))?;
            }
        }
        Ok(())
    }
}

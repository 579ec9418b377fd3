//! The commands. Each module has an `Args`, whose comment is its help, with a `run` method.

use crate::output::Output;

macro_rules! commands {
    ($($(#[$attribute:meta])* $variant:ident => $module:ident,)+) => {
        #[derive(clap::Subcommand)]
        pub enum Command {
            $($(#[$attribute])* $variant($module::Args),)+
        }

        impl Command {
            pub fn run(self, out: &mut Output) -> anyhow::Result<()> {
                match self {
                    $($(#[$attribute])* Self::$variant(args) => args.run(out),)+
                }
            }
        }
    };
}

mod algo;
mod backup;
mod check;
mod completions;
mod delete;
mod demo;
mod draw;
mod evolve;
mod export;
mod find;
mod get;
mod import;
mod infer;
mod init;
mod namespace;
#[cfg(feature = "vectors")]
mod nearest;
mod neighbors;
mod path;
mod query;
mod schema;
#[cfg(feature = "fulltext")]
mod search;
mod shell;
#[cfg(feature = "snapshots")]
mod snapshot;
mod stats;
mod upgrade;

// In the order in which `--help` lists them.
commands! {
    Demo => demo,
    Infer => infer,
    Init => init,
    Import => import,
    Export => export,
    Query => query,
    Shell => shell,
    Get => get,
    Find => find,
    Neighbors => neighbors,
    Path => path,
    Algo => algo,
    Draw => draw,
    #[cfg(feature = "fulltext")]
    Search => search,
    #[cfg(feature = "vectors")]
    Nearest => nearest,
    Delete => delete,
    Schema => schema,
    Stats => stats,
    Check => check,
    Evolve => evolve,
    Upgrade => upgrade,
    Backup => backup,
    #[cfg(feature = "snapshots")]
    Snapshot => snapshot,
    Namespace => namespace,
    Completions => completions,
}

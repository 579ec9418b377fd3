//! `capngraph demo`

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail};
use capngraph::Error;
use clap::Parser;

use crate::Cli;
use crate::arguments::refuse_namespace;
use crate::output::Output;

/// Build a small sample graph, then query, search and draw it, showing each command
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  capngraph demo
  capngraph demo ferries.db")]
pub struct Args {
    /// Keep the store, its source files and a picture in this new directory [default: a temporary one]
    #[arg(value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    directory: Option<PathBuf>,
    #[arg(from_global)]
    namespace: Option<String>,
}

const FILES: [(&str, &str); 3] = [
    ("ferries.capnp", include_str!("../../sample/ferries.capnp")),
    ("ports.csv", include_str!("../../sample/ports.csv")),
    ("ferries.csv", include_str!("../../sample/ferries.csv")),
];

/// The file in the store's directory that the tour's last command draws.
const PICTURE: &str = "ferries.html";

/// Each remark with its command, in which `DB` stands for the directory.
const TOUR: &[(&str, &str)] = &[
    (
        "Create a store for the ports and ferries of some islands",
        "init DB --schema DB/ferries.capnp",
    ),
    ("Load two CSV files", "import DB --nodes Port=DB/ports.csv --edges Ferry=DB/ferries.csv"),
    ("What is known about Skerry?", "get DB Port Skerry"),
    ("Which ports on Norra have 3 berths or more?", "find DB Port island=Norra berths>=3"),
    ("Where can one ferry from Skerry take you?", "neighbors DB Port Skerry"),
    ("The fewest ferries from Skerry to Farlight", "path DB Port Skerry Port Farlight"),
    ("The quickest way there", "path DB Port Skerry Port Farlight --weight minutes"),
    ("Which ports matter most?", "algo DB pagerank --top 3"),
    (
        "In openCypher: how many ferries leave each island for another?",
        "query DB 'MATCH (a:Port)-[f:Ferry]->(b:Port) WHERE a.island <> b.island \
         RETURN a.island AS island, count(f) AS ferries, min(f.minutes) AS quickest ORDER BY island'",
    ),
    #[cfg(feature = "fulltext")]
    (
        "Index the words in the ports' names",
        "query DB 'CREATE FULLTEXT INDEX FOR (p:Port) ON EACH [p.name] \
         OPTIONS {language: \"english\"}'",
    ),
    #[cfg(feature = "fulltext")]
    ("Search for some words, in any of their forms", "search DB Port name 'otters and herrings'"),
    (
        "Draw the ports within two ferries of Midhaven",
        "draw DB Port Midhaven --hops 2 --output DB/ferries.html",
    ),
];

impl Args {
    pub fn run(self, out: &mut Output) -> Result<()> {
        refuse_namespace(self.namespace.as_ref())?;
        let Some(directory) = self.directory else {
            return temporary_tour(out);
        };
        if directory.read_dir().is_ok_and(|mut entries| entries.next().is_some()) {
            bail!(Error::AlreadyExists(directory));
        }
        tour(out, &directory)?;
        point_to_picture(out, &directory.join(PICTURE))?;
        remark(out, "The store is yours to explore: capngraph --help")
    }
}

/// Runs the tour in a directory that is then deleted. Only the picture is kept, for the user to open.
fn temporary_tour(out: &mut Output) -> Result<()> {
    let temporary = tempfile::tempdir()?;
    let picture = tempfile::Builder::new().prefix("ferries-").suffix(".html").tempfile()?;
    std::env::set_current_dir(&temporary)?;
    let directory = Path::new("ferries.db");
    tour(out, directory)?;
    if !out.json {
        fs::rename(directory.join(PICTURE), &picture)?;
        let (_, kept) = picture.keep()?;
        point_to_picture(out, &kept)?;
    }
    remark(out, "To keep this store and ask it more: capngraph demo ferries.db")
}

fn point_to_picture(out: &mut Output, picture: &Path) -> Result<()> {
    remark(out, &format!("Open the picture in a browser: {}", picture.display()))
}

fn tour(out: &mut Output, directory: &Path) -> Result<()> {
    let place = directory.to_str().ok_or_else(|| anyhow!("the directory's name is not UTF-8"))?;
    let failed = |error| anyhow!("{place}: {error}");
    fs::create_dir_all(directory).map_err(failed)?;
    for (name, text) in FILES {
        fs::write(directory.join(name), text).map_err(failed)?;
    }
    for (purpose, command) in TOUR {
        let words = shlex::Shlex::new(command).map(|word| word.replacen("DB", place, 1));
        let words: Vec<_> = ["capngraph".into()].into_iter().chain(words).collect();
        remark(out, purpose)?;
        if !out.json {
            let typed = words.iter().map(|word| quoted(word)).collect::<Result<Vec<_>>>()?;
            out.line(format_args!("$ {}", typed.join(" ")))?;
            out.flush()?;
        }
        Cli::try_parse_from(words)?.command.run(out)?;
        if !out.json {
            out.line("")?;
        }
    }
    if !cfg!(feature = "fulltext") {
        remark(out, "This build has no text search; `--features fulltext` adds it")?;
    }
    Ok(())
}

fn remark(out: &mut Output, text: &str) -> Result<()> {
    Ok(if out.json { Ok(()) } else { out.line(format_args!("# {text}")) }?)
}

/// A word as it is typed into a shell. An `=` needs no quotes after the command's name.
fn quoted(word: &str) -> Result<String> {
    let plain = word.replace('=', "_");
    Ok(if shlex::try_quote(&plain)? == plain {
        word.into()
    } else {
        shlex::try_quote(word)?.into()
    })
}

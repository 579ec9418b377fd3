//! The same people and edges, loaded into capngraph and into SQLite.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use capngraph::{Graph, Id};
use capngraph_benches::dataset::{Dataset, age, key, weight};
use capngraph_benches::sqlite::Sqlite;
use rusqlite::Connection;
use tempfile::TempDir;

use crate::people::{Knows, Person, SCHEMA};

const GRAPH: &str = "graph";
const SQLITE: &str = "sqlite";
/// Exists once both stores are complete.
const LOADED: &str = "loaded";

pub fn name(node: u32) -> String {
    format!("Person number {node}")
}

/// One of 200 cities.
pub fn city(node: u32) -> String {
    format!("City {}", (node.wrapping_mul(0xc2b2_ae35) >> 8) % 200)
}

/// Both stores, open.
pub struct Stores {
    pub data: Dataset,
    pub graph: Graph,
    pub sqlite: Sqlite,
    directory: PathBuf,
    first_id: u64,
}

impl Stores {
    /// Opens the stores of the named graph in `directory`, after loading them if they are not there.
    pub fn open_or_load(directory: &Path, graph: &str) -> Result<Self> {
        let data = match graph {
            "people" => Dataset::correlated(500_000),
            "twitter" => Dataset::twitter()?,
            _ => Dataset::air_routes()?,
        };
        if !directory.join(LOADED).exists() {
            fs::create_dir_all(directory)?;
            load_graph(&directory.join(GRAPH), &data)?;
            load_sqlite(&directory.join(SQLITE), &data)?;
            File::create(directory.join(LOADED))?;
        }
        Self::open(directory, data)
    }

    fn open(directory: &Path, data: Dataset) -> Result<Self> {
        let graph = Graph::open(directory.join(GRAPH), &SCHEMA)?;
        let first_id = graph.read()?.id_of::<Person>(&key(0))?.context("nobody is there")?.raw();
        let sqlite = Sqlite::open(&directory.join(SQLITE))?;
        Ok(Self { data, graph, sqlite, directory: directory.into(), first_id })
    }

    /// Flushed copies, for a row that writes. They are deleted with the returned directory.
    pub fn copy(&self) -> Result<(TempDir, Self)> {
        let copy = tempfile::tempdir_in(&self.directory)?;
        fs::create_dir(copy.path().join(GRAPH))?;
        for file in [&Path::new(GRAPH).join("data.mdb"), Path::new(SQLITE)] {
            fs::copy(self.directory.join(file), copy.path().join(file))?;
            File::open(copy.path().join(file))?.sync_all()?;
        }
        let stores = Self::open(copy.path(), self.data.clone())?;
        Ok((copy, stores))
    }

    /// Closes the stores, and opens them again.
    pub fn reopen(self) -> Result<Self> {
        let Self { data, graph, sqlite, directory, .. } = self;
        drop((graph, sqlite));
        Self::open(&directory, data)
    }

    /// Another connection to SQLite.
    pub fn connect(&self) -> Result<Sqlite> {
        Sqlite::open(&self.directory.join(SQLITE))
    }

    /// The id of a node of the dataset. Its sequence number is its id in SQLite.
    #[inline]
    pub fn id(&self, node: u32) -> Id<Person> {
        Id::from_raw(self.first_id + u64::from(node))
    }
}

/// Sets every field of a person.
pub fn fill(mut person: capngraph::Builder<'_, Person>, node: u32, score: u32) {
    person.set_handle(key(node));
    person.set_name(name(node));
    person.set_city(city(node));
    person.set_age(age(node));
    person.set_score(score);
}

pub const INSERT_NODE: &str = "INSERT INTO node VALUES (?, ?, ?, ?, ?, ?)";
pub const INSERT_EDGE: &str = "INSERT INTO edge VALUES (?, ?, ?, ?)";

/// The parameters of [`INSERT_NODE`].
pub fn node_row(node: u32, score: u32) -> impl rusqlite::Params {
    (node + 1, key(node), name(node), city(node), age(node), score)
}

fn load_graph(path: &Path, data: &Dataset) -> Result<()> {
    Ok(Graph::create(path, &SCHEMA)?.load(|loader| {
        let mut ids = Vec::new();
        for (node, &score) in (0..).zip(&data.scores) {
            ids.push(loader.insert::<Person>(|person| fill(person, node, score))?);
        }
        data.edges.iter().try_for_each(|&edge| {
            let [from, to] = edge.map(|node| ids[node as usize]);
            loader.link::<Knows>(from, to, |mut knows| knows.set_weight(weight(edge)))
        })
    })?)
}

/// The tables and indexes are those of [`Sqlite::load`], with two more columns of text.
fn load_sqlite(path: &Path, data: &Dataset) -> Result<()> {
    let db = Connection::open(path)?;
    db.execute_batch(
        "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; BEGIN;
         CREATE TABLE node (id INTEGER PRIMARY KEY, handle TEXT NOT NULL, name TEXT, city TEXT, age INT, score INT);
         CREATE TABLE edge (src INT, dst INT, id INT, weight INT, PRIMARY KEY (src, dst, id)) WITHOUT ROWID;",
    )?;
    let mut insert = db.prepare(INSERT_NODE)?;
    for (node, &score) in (0..).zip(&data.scores) {
        insert.execute(node_row(node, score))?;
    }
    let mut edges = data.edges.clone();
    edges.sort_unstable();
    let mut insert = db.prepare(INSERT_EDGE)?;
    for (id, edge) in edges.into_iter().enumerate() {
        insert.execute((edge[0] + 1, edge[1] + 1, id, weight(edge)))?;
    }
    db.execute_batch(
        "CREATE UNIQUE INDEX node_handle ON node (handle); CREATE INDEX edge_in ON edge (dst, src);
         ANALYZE; COMMIT;",
    )?;
    Ok(File::open(path)?.sync_all()?)
}

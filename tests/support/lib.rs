//! What the tests share: compiled schemas, and stores in temporary directories.

mod compile_fail;
mod contents;
pub mod damage;
pub mod frozen;
pub mod ledger;
pub mod queued;

use std::path::PathBuf;

use capngraph::testing::Upgrade;
use capngraph::{Durability, Graph, Id, Options, Result, Schema, WriteTxn};
pub use contents::contents;
use tempfile::TempDir;

capngraph::include_schema!(
    /// People, places and dots, with every annotation.
    pub mod town
);
capngraph::include_schema!(
    /// One node type with a field of every Cap'n Proto type.
    pub mod every_type
);
capngraph::include_schema!(
    /// Passages and their authors, with every kind of vector field.
    pub mod library
);
capngraph::include_schema!(
    /// Sales, with a union in every place where one can be.
    pub mod till_1
);
capngraph::include_schema!(
    /// Members and teams, with checked queries.
    pub mod club
);
capngraph::include_schema!(
    /// An open graph, with checked queries.
    pub mod notes
);

/// A graph that is deleted when it is dropped.
pub struct Scratch {
    graph: Graph,
    _directory: TempDir,
}

impl Scratch {
    /// Lets go of the schema that it was opened with, and follows the store's.
    pub fn follow(&mut self) {
        self.graph = quick().open_existing(self.graph.path()).unwrap();
    }
}

impl std::ops::Deref for Scratch {
    type Target = Graph;

    fn deref(&self) -> &Graph {
        &self.graph
    }
}

/// Options for tests that do not need their commits flushed.
pub fn quick() -> Options {
    Options::new().durability(Durability::MayCorruptOnPowerLoss)
}

/// An empty graph.
pub fn scratch_with(options: Options, schema: &Schema) -> Scratch {
    let directory = tempfile::tempdir().unwrap();
    Scratch { graph: options.open(directory.path(), schema).unwrap(), _directory: directory }
}

/// An empty graph of the `town` schema.
pub fn scratch() -> Scratch {
    scratch_with(quick(), &town::SCHEMA)
}

/// Inserts a person with only a name.
pub fn person(txn: &mut WriteTxn<'_>, name: &str) -> Result<Id<town::Person>> {
    txn.insert::<town::Person>(|mut person| person.set_name(name))
}

/// Loads dots numbered from zero, and weighted lines between them.
pub fn dots(graph: &Graph, count: usize, lines: &[(usize, usize, f64)]) -> Vec<Id<town::Dot>> {
    let loaded = graph.load(|loader| {
        let dots =
            (0..count).map(|n| loader.insert::<town::Dot>(|mut dot| dot.set_number(n as u64)));
        let dots = dots.collect::<Result<Vec<_>>>()?;
        for &(from, to, weight) in lines {
            loader.link::<town::Line>(dots[from], dots[to], |mut line| line.set_weight(weight))?;
        }
        Ok(dots)
    });
    loaded.unwrap()
}

/// Compiles the body of a schema file, which may use `G`.
pub fn compile(body: &str) -> Result<Schema> {
    compile_file(&format!("@0xd6a4e5f7b8c91a4b;\nusing G = import \"/capngraph.capnp\";\n{body}"))
}

/// Compiles the whole text of a schema file.
pub fn compile_file(text: &str) -> Result<Schema> {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("schema.capnp");
    std::fs::write(&path, text).unwrap();
    Ok(Schema::compile(path)?)
}

/// Asserts that an operation failed with a message that has all these parts.
#[track_caller]
pub fn assert_fails<T, E: std::fmt::Display>(result: Result<T, E>, parts: &[&str]) {
    let Err(error) = result else { panic!("expected an error with {parts:?}") };
    let message = error.to_string();
    assert!(parts.iter().all(|part| message.contains(part)), "{message:?} lacks one of {parts:?}");
}

/// A file of the public test data.
pub fn data(path: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("CAPNGRAPH_DATA").expect("CAPNGRAPH_DATA is set")).join(path)
}

/// Asserts that `check` finds nothing.
#[track_caller]
pub fn assert_sound(graph: &Graph) {
    assert_eq!(graph.read().unwrap().check().unwrap().problems, []);
}

/// The number of each dot.
pub fn numbers(graph: &Graph) -> Vec<u64> {
    let txn = graph.read().unwrap();
    txn.scan::<town::Dot>()
        .into_iter()
        .map(|dot| dot.unwrap().get(town::Dot::NUMBER).unwrap())
        .collect()
}

/// Two formats that a later release might add, for a store that has only dots.
pub static UPGRADES: &[Upgrade] = &[
    Upgrade { description: "add one", rewrite: |dot| Ok(renumbered(dot, |number| number + 1)) },
    Upgrade { description: "double", rewrite: |dot| Ok(renumbered(dot, |number| number * 2)) },
];

fn renumbered(dot: &[u8], change: fn(u64) -> u64) -> Vec<u8> {
    // A dot is no bytes if it is zero, and otherwise a root pointer and its one word.
    let number = dot.last_chunk().map_or(0, |word| u64::from_le_bytes(*word));
    [1 << 32, change(number)].map(u64::to_le_bytes).concat()
}

/// A copy of the keys and values of the named table.
pub fn table(graph: &Graph, name: &str) -> Vec<(Vec<u8>, Vec<u8>)> {
    let txn = graph.read().unwrap();
    let entries = txn.raw_entries(name).unwrap();
    entries.into_iter().map(|(key, value)| (key.into(), value.into())).collect()
}

//! Files in a temporary directory, and a small schema to import them into.

use std::io::Write;
use std::path::PathBuf;
use std::sync::LazyLock;

use capngraph::files::{Dialect, FileError, Import, Imported, Input};
use capngraph::{AnyEdge, Graph, Record, Schema, Value};
use capngraph_tests::{Scratch, compile, quick, scratch_with};
use tempfile::TempDir;

static PEOPLE: LazyLock<Schema> = LazyLock::new(|| {
    compile(
        r#"enum Role { fullTime @0; guest @1; }
        struct Address { city @0 :Text; floor @1 :Int8; }
        struct Person $G.node {
          name @0 :Text $G.key;
          age @1 :UInt8;
          zip @2 :Text;
          income :union { none @3 :Void; value @4 :Float64; }
          member :union { none @5 :Void; value @6 :Bool; }
          born :union { none @7 :Void; value @8 :Int32 $G.date; }
          seen :union { none @9 :Void; value @10 :Int64 $G.timestamp; }
          visits :union { none @11 :Void; value @12 :Int64; }
          role :union { none @13 :Void; value @14 :Role; }
          tags @15 :List(Text);
          vector @16 :List(Float32);
          address @17 :Address;
        }
        struct Page $G.node { id @0 :UInt64 $G.key; }
        struct Knows $G.edge(from = ["Person"], to = ["Person"]) { weight @0 :Int32 = 1; }
        struct Link $G.edge(from = ["Page"], to = ["Page"]) { weight @0 :Float64 = 1; }"#,
    )
    .unwrap()
});

/// An empty graph of people and pages.
pub fn people() -> Scratch {
    scratch_with(quick(), &PEOPLE)
}

pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn file(&self, name: &str, bytes: impl AsRef<[u8]>) -> Input {
        std::fs::write(self.path(name), bytes).unwrap();
        Input::new(self.path(name))
    }
}

pub fn dialect(change: impl FnOnce(&mut Dialect)) -> Dialect {
    let mut dialect = Dialect::default();
    change(&mut dialect);
    dialect
}

/// Imports one file, `people.csv`, whatever its format.
pub fn import_people(
    graph: &Graph,
    bytes: impl AsRef<[u8]>,
    dialect: Dialect,
) -> Result<Imported, FileError> {
    Import::new().nodes(Folder::new().file("people.csv", bytes).dialect(dialect)).run(graph)
}

/// The people that a file gives in a new graph.
pub fn read_with(bytes: impl AsRef<[u8]>, dialect: Dialect) -> Result<Vec<String>, FileError> {
    let graph = people();
    import_people(&graph, bytes, dialect).map(|_| rows(&graph, "Person"))
}

pub fn read(bytes: impl AsRef<[u8]>) -> Result<Vec<String>, FileError> {
    read_with(bytes, Dialect::default())
}

/// Each record like `name=Ann age=34`, without its nulls, after the keys of any ends.
pub fn rows(graph: &Graph, type_name: &str) -> Vec<String> {
    let txn = graph.read().unwrap();
    let key = |node| txn.get(node).unwrap().unwrap().key().unwrap().to_string();
    let show = |record: Record<'_>| {
        let values = values(&record);
        let ends =
            record.cast::<AnyEdge>().map(|e| format!("{}>{}", key(e.source()), key(e.target())));
        ends.into_iter().chain(values).collect::<Vec<_>>().join(" ")
    };
    txn.scan_by_name(type_name).into_iter().map(|record| show(record.unwrap())).collect()
}

/// The edges of every type, each like `User 1>Movie 2 stars=4`.
pub fn edges(graph: &Graph) -> Vec<String> {
    let txn = graph.read().unwrap();
    let show = |node| {
        let node = txn.get(node).unwrap().unwrap();
        format!("{} {}", node.type_name(), node.key().unwrap())
    };
    let mut all = Vec::new();
    for name in txn.counts().unwrap().edges.keys() {
        for record in txn.scan_by_name(name) {
            let record = record.unwrap();
            let mut parts = values(&record);
            let edge = record.cast::<AnyEdge>().unwrap();
            parts.insert(0, format!("{}>{}", show(edge.source()), show(edge.target())));
            all.push(parts.join(" "));
        }
    }
    all
}

/// A record's values that are not null, each like `age=34`.
fn values(record: &Record<'_>) -> Vec<String> {
    let values = record.fields().unwrap().into_iter().chain(record.properties().unwrap());
    let values = values.filter(|(_, value)| *value != Value::Null);
    values.map(|(name, value)| format!("{name}={value}")).collect()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    packed.write_all(bytes).unwrap();
    packed.finish().unwrap()
}

/// Infers a schema, and imports the same files into a new graph of it.
pub fn infer_and_import(import: &Import) -> (Scratch, Imported) {
    let text = import.infer().unwrap().schema;
    let schema = capngraph_tests::compile_file(&text).unwrap_or_else(|e| panic!("{e}\n{text}"));
    let graph = scratch_with(quick(), &schema);
    let report = import.run(&graph).unwrap_or_else(|error| panic!("{error}\n{text}"));
    (graph, report)
}

//! Infers a schema from a file, or imports it.

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use capngraph::Schema;
use capngraph::files::{Dialect, Import, Input};
use capngraph_tests::{Scratch, assert_sound, every_type, quick, scratch_with, town};
use tempfile::TempDir;

use crate::is_sampled;

static FOLDER: LazyLock<TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());

static SCHEMAS: LazyLock<[Schema; 3]> =
    LazyLock::new(|| [Schema::open_graph(), every_type::SCHEMA.clone(), town::SCHEMA.clone()]);
static GRAPHS: LazyLock<[Scratch; 3]> =
    LazyLock::new(|| SCHEMAS.each_ref().map(|schema| scratch_with(quick(), schema)));

/// A file that every import refuses. Passed last, it rolls back the files before it.
static UNREADABLE: LazyLock<PathBuf> = LazyLock::new(|| save("binary", &[0; 8]));

fn save(name: &str, contents: &[u8]) -> PathBuf {
    let path = FOLDER.path().join(name);
    std::fs::write(&path, contents).unwrap();
    path
}

/// An input that starts with `!` gives a letter for its extension or a flag, and then the file.
fn name_and_dialect(input: &[u8]) -> (&'static str, Dialect, &[u8]) {
    let mut dialect = Dialect::default();
    dialect.max_row_mib = 1;
    let [b'!', letter, contents @ ..] = input else { return ("rows", dialect, input) };
    match letter {
        b's' => return ("rows.sif", dialect, contents),
        b'a' => return ("rows.adjlist", dialect, contents),
        b'h' => dialect.header = Some(true),
        b'n' => dialect.header = Some(false),
        b'q' => dialect.no_quotes = true,
        b'k' => dialect.keep_spaces = true,
        b'b' => dialect.backslash_escapes = true,
        b'r' => dialect.skip_remarks = true,
        b'#' => dialect.comment = Some("#/".into()),
        b',' => dialect.decimal = Some(','),
        b'|' => dialect.delimiter = Some('|'),
        b'1' => dialect.skip_lines = Some(1),
        b'0' => dialect.null = vec!["0".into()],
        b'd' => dialect.date_format = Some("%d/%m/%y".into()),
        b'x' => dialect.epoch = Some(capngraph::files::Epoch::Excel),
        b'e' => dialect.encoding = Some("shift_jis".into()),
        _ => {}
    }
    ("rows", dialect, contents)
}

/// Reads any bytes as a file. Their length chooses what is done with it, so that an input keeps its
/// use while single bytes change.
pub fn read(input: &[u8]) {
    let (name, dialect, contents) = name_and_dialect(input);
    let file = Input::new(save(name, contents)).dialect(dialect);
    let new = Import::new();
    let (schema, import) = match input.len() % 7 {
        0 => return drop(new.graph(file).infer()),
        1 => return drop(new.nodes(file).infer()),
        2 => return drop(new.nodes(file.clone()).edges(file).infer()),
        3 => (0, new.graph(file)),
        4 => (1, new.nodes(file.of_type("Thing"))),
        5 => (2, new.nodes(file.of_type("Person")).upsert(true)),
        _ => (2, new.edges(file.of_type("Knows")).create_nodes(true)),
    };
    if is_sampled(input, 64) {
        commit(import, &SCHEMAS[schema], &FOLDER.path().join("rejects"));
    } else {
        assert!(import.edges(&*UNREADABLE).run(&GRAPHS[schema]).is_err());
    }
}

/// Imports into a new store, which must then be sound, and empty after an error.
fn commit(import: Import, schema: &Schema, rejects: &Path) {
    let graph = scratch_with(quick(), schema);
    let report = import.skip_bad_rows(rejects).run(&graph);
    _ = std::fs::remove_file(rejects);
    assert_sound(&graph);
    let counts = graph.read().unwrap().counts().unwrap();
    assert!(report.is_ok() || counts.nodes.values().all(|count| *count == 0));
}

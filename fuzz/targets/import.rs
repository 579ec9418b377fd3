//! Takes any bytes for a file of nodes or of edges.
#![no_main]

use capngraph::files::{Import, Input};
use capngraph_tests::{every_type, quick, scratch_with, town};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((which, contents)) = input.split_first() else { return };
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("rows");
    std::fs::write(&path, contents).unwrap();
    let file = |type_name: &str| Input::new(&path).of_type(type_name);
    let (schema, import) = match which % 3 {
        0 => (&every_type::SCHEMA, Import::new().nodes(file("Thing"))),
        1 => (&town::SCHEMA, Import::new().nodes(file("Person")).upsert(true)),
        _ => (&town::SCHEMA, Import::new().edges(file("Knows")).create_nodes(true)),
    };
    _ = import.infer();
    let graph = scratch_with(quick(), schema);
    let report = import.skip_bad_rows(directory.path().join("rejects")).run(&graph);
    let txn = graph.read().unwrap();
    assert!(txn.check().unwrap().is_sound());
    assert!(report.is_ok() || txn.counts().unwrap().nodes.values().all(|count| *count == 0));
});

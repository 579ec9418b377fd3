//! Changes bytes of a compiled schema, and uses a store of some of those that are accepted.
#![no_main]

use capngraph::{AnyElement, Fields, Schema, Value};
use capngraph_fuzz::{edits, is_sampled};
use capngraph_schema::model::Model;
use capngraph_tests::{every_type, quick, town};

libfuzzer_sys::fuzz_target!(|recipe: &[u8]| {
    let Some((which, changes)) = recipe.split_first() else { return };
    let original = if which % 2 == 0 { &town::SCHEMA } else { &every_type::SCHEMA };
    let mut compiled = original.compiled().to_vec();
    for (at, byte) in edits(changes, compiled.len()) {
        compiled[at] = byte;
    }
    let schema = Schema::from_parts(compiled, Vec::new());
    if Model::new(&schema).is_err() || !is_sampled(recipe, 32) {
        return;
    }
    let directory = tempfile::tempdir().unwrap();
    let Ok(graph) = quick().create(directory.path(), &schema) else { return };
    _ = graph.write(|txn| {
        _ = txn.insert_by_name("Person", &Fields::new().set("name", "Ada").set("age", 36));
        let words = Value::List(vec!["one".into()]);
        _ = txn.insert_by_name("Thing", &Fields::new().set("id", 1).set("words", words));
        txn.scan::<AnyElement>().into_iter().flatten().for_each(|record| drop(record.fields()));
        txn.check()
    });
    _ = graph.evolve(original).plan();
});

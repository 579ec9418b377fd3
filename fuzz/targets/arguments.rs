//! Takes any text for what is typed on the command line: a condition, a key and a parameter.
#![no_main]

use std::sync::LazyLock;

use capngraph::files::{Lookup, parameter_from_json};
use capngraph_fuzz::graph_of;
use capngraph_tests::{Scratch, every_type, town};

static THINGS: LazyLock<Scratch> =
    LazyLock::new(|| graph_of(&every_type::SCHEMA, &["CREATE (:Thing {id: 1, huge: 7})"]));
static TOWN: LazyLock<Scratch> =
    LazyLock::new(|| graph_of(&town::SCHEMA, &["CREATE (:Person {name: 'Ann', mood: 2.5})"]));

libfuzzer_sys::fuzz_target!(|text: &str| {
    _ = parameter_from_json(text);
    for (graph, searched, keyed) in [(&THINGS, "Thing", "Thing"), (&TOWN, "Person", "Place")] {
        let txn = graph.read().unwrap();
        _ = Lookup::new(&txn).list(searched, &[text]).and_then(|listing| listing.count());
        _ = Lookup::new(&txn).node(keyed, text);
    }
});

//! Runs any text as a statement, on an open graph or on one with a schema.
#![no_main]

use std::sync::LazyLock;

use capngraph::Schema;
use capngraph_fuzz::{graph_of, is_sampled, rolled_back, run_statement};
use capngraph_tests::{Scratch, town};

const CONTENTS: [&str; 2] = [
    "CREATE (a:Person {name: 'Ann', age: 41, city: 'Ulm', score: 1.5, taste: [1.0, 0.0, 0.0]}),
        (b:Person:Admin {name: 'Bo', city: 'Ulm', bio: 'white whale', mood: [1, 2]}),
        (c:Person {name: 'Cy', age: -7, mood: date('2024-03-04')}),
        (p:Place {street: 'Elm', number: 1, owner: 'Ann'}), (d:Dot {number: 3}),
        (a)-[:Knows {since: 2020}]->(b), (b)-[:Knows {since: 1999}]->(c), (c)-[:Knows]->(a),
        (a)-[:Knows]->(a), (a)-[:LivesAt]->(p), (d)-[:Line {weight: 0.5}]->(a)",
    "CREATE FULLTEXT INDEX people FOR (p:Person) ON EACH [p.name, p.bio]",
];

static GRAPHS: LazyLock<[Scratch; 2]> = LazyLock::new(|| {
    [&Schema::open_graph(), &town::SCHEMA].map(|schema| graph_of(schema, &CONTENTS))
});

libfuzzer_sys::fuzz_target!(|text: &str| {
    rolled_back(&GRAPHS[text.len() % 2], |txn| {
        run_statement(txn, text);
        if is_sampled(text.as_bytes(), 64) {
            assert_eq!(txn.check().unwrap().problems, []);
        }
    });
});

//! Compiles any text as a statement, for an open and a closed graph, and checks what comes of it.
#![no_main]

use std::sync::LazyLock;

use capngraph_cypher::ir::Body;
use capngraph_cypher::{compile, render, split, writes};

#[allow(dead_code)]
#[path = "../../cypher/tests/compile/graphs.rs"]
mod graphs;
#[path = "../../cypher/tests/compile/invariants.rs"]
mod invariants;

static GRAPHS: LazyLock<[graphs::Graph; 2]> = LazyLock::new(|| [true, false].map(graphs::social));

libfuzzer_sys::fuzz_target!(|text: &str| {
    assert!(split(text).into_iter().all(|bytes| text.get(bytes).is_some()));
    for graph in &*GRAPHS {
        match compile(text, graph) {
            Ok(statement) => {
                invariants::check(&statement, text);
                assert!(writes(text).is_ok());
                if let Body::Query(clauses) = &statement.body {
                    for clause in clauses {
                        clause.for_each_expr(|expr| drop(statement.describe(expr)));
                    }
                }
            }
            Err(error) => {
                assert!(text.get(error.span.start as usize..error.span.end as usize).is_some());
                render(text, error.span, &error.message, error.suggestion.as_deref());
            }
        }
    }
});

//! Queries that are wrong, too large or too costly.

mod errors;
mod limits;
mod resources;
mod transactions;

use capngraph::query::{QueryError, QueryOptions};
use capngraph::{Error, Graph, Result, Schema};
use capngraph_tests::{Scratch, compile, quick, scratch_with};

use crate::table::{Row, Table};

fn open_graph() -> Scratch {
    scratch_with(quick(), &Schema::open_graph())
}

/// A typed graph in which Ann knows Bo.
fn people() -> Scratch {
    static SCHEMA: std::sync::LazyLock<Schema> = std::sync::LazyLock::new(|| {
        let text = r#"
            struct Person $G.node { name @0 :Text $G.key; age @1 :UInt8; }
            struct City $G.node { name @0 :Text $G.required; }
            struct Knows $G.edge(from = ["Person"], to = ["Person"]) { since @0 :Int32; }
            struct LivesIn $G.edge(from = ["Person"], to = ["City"]) {}
        "#;
        compile(text).unwrap()
    });
    let graph = scratch_with(quick(), &SCHEMA);
    let text = "CREATE (:Person {name: 'Ann', age: 30})-[:Knows]->(:Person {name: 'Bo'})";
    run(&graph, text).unwrap();
    graph
}

fn run(graph: &Graph, text: &str) -> Result<Vec<Row>> {
    run_with(graph, text, &QueryOptions::new())
}

/// Runs a statement in a write transaction, which commits even if the statement fails.
fn run_with(graph: &Graph, text: &str, options: &QueryOptions) -> Result<Vec<Row>> {
    let table = graph.write(|txn| Ok(txn.query_with(text, (), options).and_then(Table::read)))?;
    Ok(table?.rows)
}

#[track_caller]
fn query_error<T>(text: &str, result: Result<T>) -> Box<QueryError> {
    match result {
        Err(Error::Query(error)) => error,
        Err(other) => panic!("{text:.200} gave {other:?}"),
        Ok(_) => panic!("{text:.200} gave no error"),
    }
}

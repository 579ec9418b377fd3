//! The built-in procedures, a program's own, and the commands for indexes and constraints.

mod algorithms;
mod own;
mod rules;
mod schema;
mod vectors;

use capngraph::query::{Changes, Code, QueryOptions, Row};
use capngraph::{Error, Graph, Result, Schema};
use capngraph_tests::{Scratch, quick, scratch_with};

/// An open graph, after these statements.
fn open_graph(statements: &[&str]) -> Scratch {
    let graph = scratch_with(quick(), &Schema::open_graph());
    for statement in statements {
        write(&graph, statement).unwrap();
    }
    graph
}

fn write(graph: &Graph, text: &str) -> Result<Changes> {
    graph.write(|txn| Ok(*txn.query(text, ())?.changes()))
}

/// Each row as its literals, with spaces between them.
fn read_with(graph: &Graph, text: &str, options: &QueryOptions) -> Result<Vec<String>> {
    let line =
        |row: Row<'_>| Vec::from_iter(row.values().iter().map(ToString::to_string)).join(" ");
    let txn = graph.read()?;
    txn.query_with(text, (), options)?.map(|row| row.map(line)).collect()
}

fn try_read(graph: &Graph, text: &str) -> Result<Vec<String>> {
    read_with(graph, text, &QueryOptions::new())
}

#[track_caller]
fn read(graph: &Graph, text: &str) -> Vec<String> {
    try_read(graph, text).unwrap_or_else(|error| panic!("{error}"))
}

#[track_caller]
fn code_of(outcome: Result<Vec<String>>) -> Code {
    match outcome {
        Err(Error::Query(error)) => error.code(),
        other => panic!("expected a query's error, not {other:?}"),
    }
}

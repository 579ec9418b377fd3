//! Tests of the parser and the checker, through `compile`.

mod clauses;
mod errors;
mod expressions;
mod graphs;
mod invariants;
mod limits;
mod mutations;
mod names;
mod published;

use capngraph_cypher::ir::{Body, Clause, Pattern, Statement};
use capngraph_cypher::{Error, compile, render};

use graphs::Graph;

#[track_caller]
fn compiled(graph: &Graph, text: &str) -> Statement {
    match compile(text, graph) {
        Ok(statement) => {
            invariants::check(&statement, text);
            statement
        }
        Err(error) => panic!("{}", render(text, error.span, &error.message, None)),
    }
}

#[track_caller]
fn refused(graph: &Graph, text: &str) -> Error {
    compile(text, graph).err().unwrap_or_else(|| panic!("this compiled: {text}"))
}

fn clauses_of(statement: &Statement) -> &[Clause] {
    match &statement.body {
        Body::Query(clauses) => clauses,
        Body::Command(command) => panic!("not a query: {command:?}"),
    }
}

fn first_pattern(statement: &Statement) -> &Pattern {
    match &clauses_of(statement)[0] {
        Clause::Match { pattern, .. } => pattern,
        other => panic!("not a match: {other:?}"),
    }
}

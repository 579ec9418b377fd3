//! Expected values are from the openCypher TCK, Neo4j's manual, Java's `RoundingMode` table, ISO 8601
//! and the IANA database.

mod aggregates;
mod extremes;
mod scalars;
mod temporal;

use capngraph_cypher::Code;
use capngraph_cypher::functions::Function;
use capngraph_cypher::ir::Operator;

use super::{Clock, Scope, call};
use crate::query::budget::Budget;
use crate::query::failure::Outcome;
use crate::query::value::{Value, operators};
use crate::{Graph, Schema};

type V = Value<'static>;

thread_local! {
    static GRAPH: Graph = Graph::temporary(&Schema::open_graph()).unwrap();
}

fn budget() -> Budget {
    Budget::new(1 << 20, None, None)
}

fn run(name: &str, arguments: &[V]) -> Outcome<V> {
    GRAPH.with(|graph| {
        let txn = graph.read().unwrap();
        let scope = Scope { txn: &txn, budget: &budget(), clock: &Clock::default() };
        call(Function::named(name).unwrap(), arguments, &scope).map(Value::into_owned)
    })
}

fn apply(a: impl Into<V>, operator: Operator, b: impl Into<V>) -> Outcome<V> {
    operators::arithmetic(operator, a.into(), b.into(), &budget())
}

/// Calls a function with arguments of any types that convert into values.
macro_rules! try_call {
    ($name:expr $(, $argument:expr)*) => { run($name, &[$(V::from($argument)),*]) };
}

macro_rules! value {
    ($($call:tt)*) => { try_call!($($call)*).unwrap() };
}

macro_rules! map {
    ($($key:ident: $value:expr),*) => { V::map([$((stringify!($key), V::from($value))),*]) };
}

use {map, try_call, value};

#[track_caller]
fn shows(outcome: Outcome<V>, expected: &str) {
    assert_eq!(outcome.unwrap().to_string(), expected);
}

#[track_caller]
fn fails(outcome: Outcome<V>, expected: Code) {
    assert_eq!(outcome.unwrap_err().code(), expected);
}

//! The arguments of one call, taken by type.

use capngraph_cypher::functions::Function;
use capngraph_cypher::{Class, Code};

use crate::id::EdgeId;
use crate::query::failure::{Failure, Outcome};
use crate::query::value::temporal::Parts;
use crate::query::value::{List, Map, Path, Text, Value};
use crate::value::Point;

#[derive(Clone, Copy)]
pub(super) struct Arguments<'a, 't> {
    pub function: Function,
    values: &'a [Value<'t>],
}

/// The error for an argument of the wrong type. openCypher gives it this code, not `InvalidArgumentType`.
#[cold]
pub(super) fn wrong_argument(function: &str, expected: &str, found: &Value<'_>) -> Failure {
    let message = format!("{function}() expected {expected}, but found {}", found.described());
    Failure::new(Class::TypeError, Code::InvalidArgumentValue, message)
}

impl<'a, 't> Arguments<'a, 't> {
    pub fn new(function: Function, values: &'a [Value<'t>]) -> Self {
        Self { function, values }
    }

    pub fn has(self, position: usize) -> bool {
        position < self.values.len()
    }

    /// An argument that was left out is null.
    pub fn get(self, position: usize) -> &'a Value<'t> {
        self.values.get(position).unwrap_or(&Value::Null)
    }

    #[cold]
    pub fn wrong(self, position: usize, expected: &str) -> Failure {
        wrong_argument(self.function.name(), expected, self.get(position))
    }

    pub fn integer(self, position: usize) -> Outcome<i128> {
        self.get(position).as_i128().ok_or_else(|| self.wrong(position, "an integer"))
    }

    /// An integer that may not be negative.
    pub fn count(self, position: usize) -> Outcome<usize> {
        match self.integer(position)? {
            count @ ..0 => Err(Failure::out_of_range(format!(
                "{}() expected a position or length of 0 or more, but found {count}",
                self.function.name()
            ))),
            count => Ok(count.try_into().unwrap_or(usize::MAX)),
        }
    }

    pub fn number(self, position: usize) -> Outcome<f64> {
        self.get(position).as_f64().ok_or_else(|| self.wrong(position, "a number"))
    }

    /// Applies a function of floats to the first argument.
    pub fn map_number(self, apply: fn(f64) -> f64) -> Outcome<Value<'t>> {
        Ok(apply(self.number(0)?).into())
    }

    pub fn text(self, position: usize) -> Outcome<&'a Text<'t>> {
        match self.get(position) {
            Value::Text(text) => Ok(text),
            _ => Err(self.wrong(position, "a string")),
        }
    }

    pub fn list(self, position: usize) -> Outcome<&'a List<'t>> {
        self.get(position).as_list().ok_or_else(|| self.wrong(position, "a list"))
    }

    pub fn map(self, position: usize) -> Outcome<&'a Map<'t>> {
        self.get(position).as_map().ok_or_else(|| self.wrong(position, "a map"))
    }

    pub fn path(self, position: usize) -> Outcome<&'a Path> {
        self.get(position).as_path().ok_or_else(|| self.wrong(position, "a path"))
    }

    pub fn edge(self, position: usize) -> Outcome<EdgeId> {
        self.get(position).as_edge().ok_or_else(|| self.wrong(position, "a relationship"))
    }

    /// The raw id of a node or an edge.
    pub fn element(self, position: usize) -> Outcome<u64> {
        match self.get(position) {
            Value::Node(id) => Ok(id.raw()),
            Value::Edge(id) => Ok(id.raw()),
            _ => Err(self.wrong(position, "a node or a relationship")),
        }
    }

    pub fn point(self, position: usize) -> Outcome<&'a Point> {
        match self.get(position) {
            Value::Point(point) => Ok(point),
            _ => Err(self.wrong(position, "a point")),
        }
    }

    pub fn temporal(self, position: usize) -> Outcome<Parts> {
        Parts::of(self.get(position))
            .ok_or_else(|| self.wrong(position, "a date, time or datetime"))
    }
}

//! The state of a query that is being generated. Each part of a query is made as its text together
//! with a closure that evaluates it on the model.

use std::collections::BTreeMap;
use std::fmt;

use fastrand::Rng;

use super::model::Model;
use crate::literal::Literal;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Node,
    Edge,
    Number,
    Text,
    /// A named path, of which only the length is used.
    Path,
    /// The edges of a hop of variable length, of which only the number is used.
    Edges,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Variable {
    pub number: usize,
    pub kind: Kind,
}

impl fmt::Display for Variable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "v{}", self.number)
    }
}

/// The value of each variable, by its number. A node or edge is its position in the model, and a
/// path or a list of edges is its length.
pub type Bindings = BTreeMap<usize, Literal>;

type Evaluate<T> = Box<dyn Fn(&Model, &Bindings) -> T>;

/// A part of a query.
pub struct Part<T> {
    pub text: String,
    evaluate: Evaluate<T>,
}

pub type Expression = Part<Literal>;

/// A pattern or a clause, which gives any number of rows for one.
pub type Matcher = Part<Vec<Bindings>>;

impl<T> Part<T> {
    pub fn new(text: String, evaluate: impl Fn(&Model, &Bindings) -> T + 'static) -> Self {
        Self { text, evaluate: Box::new(evaluate) }
    }

    pub fn on(&self, model: &Model, row: &Bindings) -> T {
        (self.evaluate)(model, row)
    }
}

impl<T> fmt::Display for Part<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

pub struct Generator {
    pub rng: Rng,
    /// The variables that the next part may use.
    pub scope: Vec<Variable>,
    pub params: Vec<(String, Literal)>,
    /// How many subqueries enclose the next part.
    pub nesting: usize,
    /// Whether each chain starts at a bound node, if there is one.
    pub avoids_products: bool,
    variables: usize,
}

impl Generator {
    pub fn new(rng: Rng) -> Self {
        Self {
            rng,
            scope: Vec::new(),
            params: Vec::new(),
            nesting: 0,
            avoids_products: false,
            variables: 0,
        }
    }

    pub fn one_in(&mut self, times: u32) -> bool {
        self.rng.u32(..times) == 0
    }

    pub fn choose<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())]
    }

    /// A new variable, which is not yet in scope.
    pub fn fresh(&mut self, kind: Kind) -> Variable {
        self.variables += 1;
        Variable { number: self.variables, kind }
    }

    /// A new variable in scope.
    pub fn declare(&mut self, kind: Kind) -> Variable {
        let variable = self.fresh(kind);
        self.scope.push(variable);
        variable
    }

    /// A variable in scope, of one of these kinds.
    pub fn existing(&mut self, kinds: &[Kind]) -> Option<Variable> {
        let found = self.scope.iter().filter(|variable| kinds.contains(&variable.kind));
        self.rng.choice(found.copied().collect::<Vec<_>>())
    }

    /// Generates a subquery, whose variables then go out of scope.
    pub fn nested<T>(&mut self, generate: impl FnOnce(&mut Self) -> T) -> T {
        let scope = self.scope.clone();
        self.nesting += 1;
        let generated = generate(self);
        self.nesting -= 1;
        self.scope = scope;
        generated
    }

    /// A literal or a parameter.
    pub fn constant(&mut self, value: Literal) -> Expression {
        let mut text = format!("{value:?}");
        if self.one_in(4) {
            let name = format!("p{}", self.params.len());
            text = format!("${name}");
            self.params.push((name, value.clone()));
        }
        Part::new(text, move |_, _| value.clone())
    }
}

pub fn join(parts: impl IntoIterator<Item = impl ToString>, separator: &str) -> String {
    parts.into_iter().map(|part| part.to_string()).collect::<Vec<_>>().join(separator)
}

/// The node or edge that a variable holds, unless it is null.
pub fn position(row: &Bindings, variable: Variable) -> Option<usize> {
    match row[&variable.number] {
        Literal::Int(position) => Some(position as usize),
        _ => None,
    }
}

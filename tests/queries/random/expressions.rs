//! Random values and predicates.

use std::cmp::Ordering;

use super::generator::{Expression, Generator, Kind, Part, Variable, position};
use super::model::{EDGE_TYPES, random_value};
use crate::literal::Literal;

const ELEMENTS: &[Kind] = &[Kind::Node, Kind::Edge];

fn number(value: &Literal) -> Option<f64> {
    match value {
        Literal::Int(int) => Some(*int as f64),
        Literal::Float(bits) => Some(f64::from_bits(*bits)),
        _ => None,
    }
}

/// Compares two numbers or two texts.
pub fn compare(a: &Literal, b: &Literal) -> Option<Ordering> {
    match (a, b) {
        (Literal::Text(a), Literal::Text(b)) => Some(a.cmp(b)),
        _ => number(a)?.partial_cmp(&number(b)?),
    }
}

pub fn equals(a: &Literal, b: &Literal) -> Option<bool> {
    (*a != Literal::Null && *b != Literal::Null).then(|| compare(a, b) == Some(Ordering::Equal))
}

fn truth(value: &Literal) -> Option<bool> {
    (*value != Literal::Null).then(|| *value == Literal::Bool(true))
}

fn or(a: Option<bool>, b: Option<bool>) -> Option<bool> {
    if a == Some(true) || b == Some(true) { Some(true) } else { a.and(b) }
}

fn and(a: Option<bool>, b: Option<bool>) -> Option<bool> {
    if a == Some(false) || b == Some(false) { Some(false) } else { a.and(b) }
}

fn binary<T: Into<Literal>>(
    a: Expression,
    operator: &str,
    b: Expression,
    apply: impl Fn(&Literal, &Literal) -> Option<T> + 'static,
) -> Expression {
    Part::new(format!("({a} {operator} {b})"), move |model, row| {
        apply(&a.on(model, row), &b.on(model, row)).map_or(Literal::Null, Into::into)
    })
}

fn negated(inner: Expression) -> Expression {
    Part::new(format!("(NOT {inner})"), move |model, row| {
        truth(&inner.on(model, row)).map_or(Literal::Null, |truth| (!truth).into())
    })
}

pub fn variable(variable: Variable) -> Expression {
    let text = match variable.kind {
        Kind::Path => format!("length({variable})"),
        Kind::Edges => format!("size({variable})"),
        _ => variable.to_string(),
    };
    Part::new(text, move |_, row| row[&variable.number].clone())
}

pub fn property(variable: Variable, name: &'static str) -> Expression {
    Part::new(format!("{variable}.{name}"), move |model, row| {
        position(row, variable).map_or(Literal::Null, |found| model.elements[found].get(name))
    })
}

impl Generator {
    /// A value that the property could have, or now and then null.
    pub fn value_for(&mut self, property: &str) -> Literal {
        if self.one_in(15) { Literal::Null } else { random_value(&mut self.rng, property) }
    }

    fn property_or_constant(&mut self, name: &'static str) -> Expression {
        match self.existing(if name == "f" { &[Kind::Node] } else { ELEMENTS }) {
            Some(element) => property(element, name),
            None => self.constant_for(name),
        }
    }

    fn constant_for(&mut self, property: &str) -> Expression {
        let value = self.value_for(property);
        self.constant(value)
    }

    pub fn integer(&mut self) -> Expression {
        let bound = self.existing(&[Kind::Number, Kind::Path, Kind::Edges]);
        match (self.rng.u8(..16), bound) {
            (0..=4, Some(bound)) => variable(bound),
            (5, _) => {
                let a = self.integer();
                binary(a, "+", self.integer(), |a, b| Some((number(a)? + number(b)?) as i64))
            }
            (6, _) => {
                let first = self.integer();
                let second = self.constant_for("n");
                Part::new(format!("coalesce({first}, {second})"), move |model, row| {
                    match first.on(model, row) {
                        Literal::Null => second.on(model, row),
                        value => value,
                    }
                })
            }
            (7, _) => {
                let test = self.comparison();
                let [yes, no] = ["k", "n"].map(|name| self.property_or_constant(name));
                Part::new(
                    format!("CASE WHEN {test} THEN {yes} ELSE {no} END"),
                    move |model, row| {
                        if test.on(model, row) == true.into() { &yes } else { &no }.on(model, row)
                    },
                )
            }
            (8, _) if self.nesting < 2 => self.count_of_matches(),
            _ => {
                let name = self.choose(&["uid", "k", "n", "n"]);
                self.property_or_constant(name)
            }
        }
    }

    pub fn text(&mut self) -> Expression {
        match self.existing(&[Kind::Text, Kind::Edge]) {
            Some(text) if text.kind == Kind::Text => variable(text),
            Some(edge) if self.one_in(3) => {
                Part::new(format!("type({edge})"), move |model, row| {
                    let name = position(row, edge).map(|edge| model.elements[edge].type_name);
                    name.map_or(Literal::Null, Literal::from)
                })
            }
            _ => self.property_or_constant("s"),
        }
    }

    fn count_of_matches(&mut self) -> Expression {
        let is_comprehension = self.one_in(2);
        let pattern = self.nested(|inner| inner.subquery_pattern(is_comprehension));
        let text = match is_comprehension {
            true => format!("size([{pattern} | 1])"),
            false => format!("COUNT {{ {pattern} }}"),
        };
        Part::new(text, move |model, row| pattern.on(model, row).len().into())
    }

    fn existence(&mut self) -> Expression {
        let bare = if self.one_in(2) { self.nested(Self::bare_pattern) } else { None };
        let (text, pattern) = match bare {
            Some(pattern) => (pattern.to_string(), pattern),
            None => {
                let pattern = self.nested(|inner| inner.subquery_pattern(false));
                (format!("EXISTS {{ MATCH {pattern} }}"), pattern)
            }
        };
        Part::new(text, move |model, row| (!pattern.on(model, row).is_empty()).into())
    }

    fn comparison(&mut self) -> Expression {
        let name = self.choose(&["uid", "k", "n", "n", "f", "s"]);
        let (a, b) = match self.rng.u8(..10) {
            0 | 1 => (self.integer(), self.integer()),
            2 => (self.text(), self.text()),
            3 => (self.constant_for(name), self.property_or_constant(name)),
            4 => {
                // The constant may be of another type than the property.
                let other = self.choose(&["n", "f", "f", "s"]);
                (self.property_or_constant(name), self.constant_for(other))
            }
            5 => (self.property_or_constant(name), self.property_or_constant(name)),
            _ => (self.property_or_constant(name), self.constant_for(name)),
        };
        match self.rng.u8(..8) {
            0 => binary(a, "<", b, |a, b| compare(a, b).map(Ordering::is_lt)),
            1 => binary(a, "<=", b, |a, b| compare(a, b).map(Ordering::is_le)),
            2 => binary(a, ">", b, |a, b| compare(a, b).map(Ordering::is_gt)),
            3 => binary(a, ">=", b, |a, b| compare(a, b).map(Ordering::is_ge)),
            4 | 5 => binary(a, "<>", b, |a, b| equals(a, b).map(|equal| !equal)),
            _ => binary(a, "=", b, equals),
        }
    }

    fn membership(&mut self) -> Expression {
        let name = self.choose(&["uid", "k", "n", "f", "s"]);
        let items: Vec<_> = (0..self.rng.u8(..5)).map(|_| self.value_for(name)).collect();
        let list = self.constant(Literal::List(items.clone()));
        binary(self.property_or_constant(name), "IN", list, move |value, _| {
            items.iter().map(|item| equals(value, item)).fold(Some(false), or)
        })
    }

    fn text_test(&mut self) -> Expression {
        let operator = self.choose(&["STARTS WITH", "STARTS WITH", "ENDS WITH", "CONTAINS"]);
        let text = self.text();
        binary(text, operator, self.constant_for("s"), move |text, part| {
            let (Literal::Text(text), Literal::Text(part)) = (text, part) else { return None };
            Some(match operator {
                "STARTS WITH" => text.starts_with(part),
                "ENDS WITH" => text.ends_with(part),
                _ => text.contains(part),
            })
        })
    }

    fn null_test(&mut self) -> Expression {
        let name = self.choose(&["k", "n", "f", "s"]);
        let value = match self.existing(ELEMENTS) {
            Some(element) if self.one_in(3) => variable(element),
            _ => self.property_or_constant(name),
        };
        let wants_null = self.rng.bool();
        let text = format!("({value} IS {}NULL)", if wants_null { "" } else { "NOT " });
        Part::new(text, move |model, row| {
            ((value.on(model, row) == Literal::Null) == wants_null).into()
        })
    }

    fn label_test(&mut self, element: Variable) -> Expression {
        let label = match element.kind {
            Kind::Node => self.choose(&["A", "B", "C", "Shared", "Hot"]),
            _ => self.choose(&EDGE_TYPES),
        };
        Part::new(format!("({element}:{label})"), move |model, row| {
            let labels = position(row, element).map(|found| model.elements[found].labels());
            labels.map_or(Literal::Null, |labels| labels.contains(&label).into())
        })
    }

    pub fn predicate(&mut self) -> Expression {
        let element = self.existing(ELEMENTS);
        match (self.rng.u8(..24), element) {
            (0..=2, _) => self.connective("AND", and),
            (3 | 4, _) => self.connective("OR", or),
            (5, _) => self.connective("XOR", |a, b| Some(a? != b?)),
            (6 | 7, _) => negated(self.predicate()),
            (8, _) => self.membership(),
            (9, _) => self.text_test(),
            (10, _) => self.null_test(),
            (11, Some(element)) => self.label_test(element),
            (12 | 13, Some(element)) => {
                let other = variable(self.existing(&[element.kind]).unwrap());
                match self.one_in(3) {
                    true => binary(variable(element), "=", other, equals),
                    false => binary(variable(element), "<>", other, |a, b| Some(!equals(a, b)?)),
                }
            }
            (14 | 15, _) if self.nesting < 2 => self.existence(),
            (16, _) if self.nesting < 2 => negated(self.existence()),
            _ => self.comparison(),
        }
    }

    fn connective(
        &mut self,
        operator: &str,
        apply: fn(Option<bool>, Option<bool>) -> Option<bool>,
    ) -> Expression {
        let a = self.predicate();
        binary(a, operator, self.predicate(), move |a, b| apply(truth(a), truth(b)))
    }
}

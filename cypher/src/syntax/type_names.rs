//! Reads the types that follow `IS ::`.

use super::lexer::Kind;
use super::parser::{Parser, unsupported};
use crate::error::Result;
use crate::types::Type;

/// A spelling comes before any other that it starts with.
const SPELLINGS: &[(&[&str], Type)] = &[
    (&["BOOLEAN"], Type::Bool),
    (&["BOOL"], Type::Bool),
    (&["STRING"], Type::Text),
    (&["VARCHAR"], Type::Text),
    (&["INTEGER"], Type::Int),
    (&["INT"], Type::Int),
    (&["SIGNED", "INTEGER"], Type::Int),
    (&["FLOAT"], Type::Float),
    (&["NUMBER"], Type::Number),
    (&["BYTES"], Type::Bytes),
    (&["DATE"], Type::Date),
    (&["LOCAL", "TIME"], Type::LocalTime),
    (&["TIME", "WITHOUT", "TIME", "ZONE"], Type::LocalTime),
    (&["TIME", "WITHOUT", "TIMEZONE"], Type::LocalTime),
    (&["ZONED", "TIME"], Type::Time),
    (&["TIME", "WITH", "TIME", "ZONE"], Type::Time),
    (&["TIME", "WITH", "TIMEZONE"], Type::Time),
    (&["LOCAL", "DATETIME"], Type::LocalDateTime),
    (&["TIMESTAMP", "WITHOUT", "TIME", "ZONE"], Type::LocalDateTime),
    (&["TIMESTAMP", "WITHOUT", "TIMEZONE"], Type::LocalDateTime),
    (&["ZONED", "DATETIME"], Type::DateTime),
    (&["TIMESTAMP", "WITH", "TIME", "ZONE"], Type::DateTime),
    (&["TIMESTAMP", "WITH", "TIMEZONE"], Type::DateTime),
    (&["DURATION"], Type::Duration),
    (&["POINT"], Type::Point),
    (&["MAP"], Type::Map),
    (&["NODE"], Type::Node(None)),
    (&["VERTEX"], Type::Node(None)),
    (&["RELATIONSHIP"], Type::Edge(None)),
    (&["EDGE"], Type::Edge(None)),
    (&["PATH"], Type::Path),
    (&["NULL"], Type::Null),
    (&["ANY", "VALUE"], Type::Any),
    (&["ANY"], Type::Any),
];

/// The deepest that lists may be nested in a type.
const MAX_LIST_DEPTH: usize = 16;

/// Where a type stands.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Test,
    /// In a constraint. The items of a stored list are never null, so `NOT NULL` adds nothing.
    Constraint,
}

impl Parser<'_> {
    /// Reads a union of types, and says whether null is among its values.
    pub fn tested_types(&mut self) -> Result<(Vec<Type>, bool)> {
        self.type_union(Place::Test, 0)
    }

    /// Reads the type of a constraint.
    pub fn constrained_type(&mut self) -> Result<Type> {
        let start = self.span();
        let (types, nullable) = self.type_union(Place::Constraint, 0)?;
        match one_type(types) {
            Some(ty) if nullable => Ok(ty),
            _ => {
                let message = "a constraint takes one type, without NOT NULL";
                Err(unsupported(message, self.since(start)))
            }
        }
    }

    fn type_union(&mut self, place: Place, lists: usize) -> Result<(Vec<Type>, bool)> {
        let mut types = Vec::new();
        let mut nullable = false;
        loop {
            if !self.eat_word("NOTHING") {
                types.push(self.type_name(place, lists)?);
                nullable |= !self.eat_words(&["NOT", "NULL"]) && !self.eat(Kind::Bang);
            }
            let ends_here = lists == 0 && self.is_before_pipe && !self.token(0).has_pipe;
            if ends_here || !self.eat(Kind::Pipe) {
                return Ok((types, nullable));
            }
        }
    }

    fn type_name(&mut self, place: Place, lists: usize) -> Result<Type> {
        let start = self.span();
        if self.eat_any_word(&["LIST", "ARRAY"]) {
            if lists == MAX_LIST_DEPTH {
                let message = format!("a type can have at most {MAX_LIST_DEPTH} levels of lists");
                return Err(crate::limits::exceeded(message, start));
            }
            self.expect(Kind::Less, "`<`")?;
            let (types, nullable) = self.type_union(place, lists + 1)?;
            self.expect(Kind::Greater, "`>`")?;
            let item = one_type(types).filter(|_| nullable || place == Place::Constraint);
            return item.map(|item| Type::List(Box::new(item))).ok_or_else(|| {
                let message = "the items of a list can be tested for one type only, without NOT \
                    NULL; use all(x IN list WHERE x IS :: ...)";
                unsupported(message, self.since(start))
            });
        }
        if self.at_word("ANY")
            && self.is_any_word(1, &["NODE", "VERTEX", "RELATIONSHIP", "EDGE", "MAP"])
        {
            self.skip(1);
        }
        match SPELLINGS.iter().find(|(words, _)| self.eat_words(words)) {
            Some((_, ty)) => Ok(ty.clone()),
            None => {
                let names = SPELLINGS.iter().map(|(words, _)| words.join(" "));
                let suggestion = crate::report::closest(self.source(start), names);
                Err(self
                    .unexpected("a type, such as INTEGER or LIST<STRING>")
                    .suggesting(suggestion))
            }
        }
    }
}

/// The one type that stands for a union, if there is one.
fn one_type(mut types: Vec<Type>) -> Option<Type> {
    match types[..] {
        [Type::Int, Type::Float] | [Type::Float, Type::Int] => Some(Type::Number),
        [_] => types.pop(),
        _ => None,
    }
}
